/* The sieve of nixbloom-test. */
#include "jobs.h"

#include <stdlib.h>

static bool take_same_keys(const struct selector *selector, const struct reader *other)
{
    const struct format *const a = format_of(&selector->readers->filter);
    const struct format *const b = format_of(&other->filter);

    return (a->key_options.kind == b->key_options.kind &&
            a->key_options.digest == b->key_options.digest) ||
           reader_fail(other,
                       "its %s format takes other keys than the %s format of %s; test them "
                       "apart",
                       b->name, a->name, *selector->names);
}

bool selector_open(struct selector *selector, const struct format *format, bool lazily)
{
    selector->printer.out = &standard_output;
    selector->readers = memory_allocate(selector->filter_count, sizeof *selector->readers);
    if (selector->readers == NULL)
        return false;
    for (size_t i = 0; i < selector->filter_count; i++) {
        struct reader *const reader = &selector->readers[i];

        TRY(cache_open_filter(reader, selector->names[i], format));
        TRY(reader_allows_keys(reader));
        TRY(take_same_keys(selector, reader));
        if (format_seed(&reader->filter) != format_seed(&selector->readers->filter))
            return reader_fail(reader, "has another seed than %s; test them apart",
                               *selector->names);
        TRY(lazily ? reader_load_lazily(reader) : reader_load(reader));
        TRY(reader_check_holes(reader));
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

static void print_with_names(struct selector *selector, const struct keys *keys,
                             const uint8_t *held)
{
    for (size_t key = 0; key < keys->count; key++) {
        for (size_t i = 0; i < selector->filter_count; i++) {
            if (held[i * keys->count + key]) {
                print_ended(&selector->printer, span_of(selector->names[i]), "\t");
                print_ended(&selector->printer, keys->text[key], "\n");
            }
        }
    }
}

/* Lines that are neighbours in the input are printed as one text. */
static void print_selected(struct selector *selector, const struct keys *keys, const uint8_t *any)
{
    const bool invert = selector->invert;

    for (size_t key = 0; key < keys->count; key++) {
        if (any[key] == invert)
            continue;

        const uint8_t *const start = keys->text[key].at, *end = start + keys->text[key].size;
        while (key + 1 < keys->count && any[key + 1] != invert &&
               keys->text[key + 1].at == end + 1 && *end == '\n')
            end += 1 + keys->text[++key].size;
        print_ended(&selector->printer, span_between(start, end), "\n");
    }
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

/* `held` is NULL, or zeros for each filter's own row of answers. */
static bool select_keys(struct selector *selector, const struct keys *keys, uint8_t *held)
{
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
        if (held != NULL)
            note_matches(held + i * keys->count, &matches);
    }
    selector->selected += selector->invert ? keys->count - held_by_any : held_by_any;
    if (keys->text == NULL)
        return true;

    TRY(turn_wait(keys->turn));
    if (held != NULL)
        print_with_names(selector, keys, held);
    else
        print_selected(selector, keys, any);
    return printer_flush(&selector->printer);
}

bool selector_take(void *context, const struct keys *keys)
{
    struct selector *const selector = context;

    if (!selector->with_names)
        return select_keys(selector, keys, NULL);

    uint8_t *const held = memory_allocate(selector->filter_count, keys->count);
    const bool done = held != NULL && select_keys(selector, keys, held);
    free(held);
    return done;
}
