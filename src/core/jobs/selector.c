/* The sieve of nixbloom-test. */
#include "selector.h"

#include "core/base/error.h"
#include "core/base/memory.h"
#include "core/base/notice.h"
#include "core/cache/cache.h"

static bool take_same_keys(const struct selector *selector, const struct reader *other)
{
    const struct format *const a = format_of(&selector->readers->filter);
    const struct format *const b = format_of(&other->filter);

    return (a->keying.kind == b->keying.kind && a->keying.digest == b->keying.digest) ||
           reader_fail(other,
                       "its %s format takes other keys than the %s format of %s; test them "
                       "apart",
                       b->name, a->name, *selector->names);
}

bool selector_open(struct selector *selector, const struct format *format, bool lazily)
{
    selector->printer.out = &standard_output;
    selector->readers = memory_allocate(selector->filter_count, sizeof *selector->readers);
    selector->held = memory_allocate(selector->with_names ? selector->filter_count : 0, BATCH_KEYS);
    if (selector->readers == NULL || selector->held == NULL)
        return false;
    for (size_t i = 0; i < selector->filter_count; i++) {
        struct reader *const reader = &selector->readers[i];

        TRY(cache_open_filter(reader, selector->names[i], format));
        TRY(reader_allows_keys(reader));
        TRY(take_same_keys(selector, reader));
        TRY(lazily ? reader_load_lazily(reader) : reader_load(reader));
        TRY(reader_check_holes(reader));
        if (reader->notice != NULL)
            notice_warn("%s: %s", reader->source.name, reader->notice);
        if (reader->filter.bits != NULL)
            reader_close(reader);
    }
    return true;
}

static void print_ended(struct printer *printer, struct span text, const char *end)
{
    printer_add(printer, text);
    printer_add(printer, span_of(end));
}

static void print_names(struct selector *selector, size_t key, struct span text)
{
    for (size_t i = 0; i < selector->filter_count; i++) {
        if (selector->held[i * BATCH_KEYS + key]) {
            print_ended(&selector->printer, span_of(selector->names[i]), "\t");
            print_ended(&selector->printer, text, "\n");
        }
    }
}

static bool print_selected(struct selector *selector, const struct keys *keys, const uint8_t *any)
{
    for (size_t key = 0; key < keys->count; key++) {
        if (any[key] == selector->invert)
            continue;
        if (selector->with_names)
            print_names(selector, key, keys->text[key]);
        else
            print_ended(&selector->printer, keys->text[key], "\n");
    }
    return printer_flush(&selector->printer);
}

/* Returns how many are new to the row. */
static size_t note_matches(uint8_t *row, const struct matches *matches)
{
    size_t fresh = 0;

    for (size_t i = 0; i < matches->count; i++) {
        fresh += !row[matches->index[i]];
        row[matches->index[i]] = 1;
    }
    return fresh;
}

bool selector_take(void *context, const struct keys *keys)
{
    struct selector *const selector = context;
    uint8_t any[BATCH_KEYS];
    size_t held_by_any = 0;
    struct matches matches;

    memset(any, 0, keys->count);
    for (size_t i = 0; i < selector->filter_count; i++) {
        const struct reader *const reader = &selector->readers[i];

        TRY(filter_probe(&reader->filter, keys, &matches));
        if (reader->filter.bits == NULL)
            TRY(source_check_unchanged(&reader->source));
        held_by_any += note_matches(any, &matches);
        if (selector->with_names && keys->text != NULL)
            note_matches(memset(selector->held + i * BATCH_KEYS, 0, keys->count), &matches);
    }
    selector->selected += selector->invert ? keys->count - held_by_any : held_by_any;
    return keys->text == NULL || print_selected(selector, keys, any);
}
