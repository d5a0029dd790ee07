/* The sieve of nixbloom-test. */
#include "selector.h"

#include "error.h"
#include "memory.h"
#include "message.h"

static bool take_same_keys(const struct selector *selector, const struct reader *other)
{
    const struct format *const a = selector->readers->filter.format, *const b =
                                                                         other->filter.format;

    return (a->keys == b->keys && a->digest == b->digest) ||
           reader_fail(other,
                       "its %s format takes other keys than the %s format of %s; test them "
                       "apart",
                       b->name, a->name, *selector->names);
}

bool selector_open(struct selector *selector, const struct format *format, bool lazily)
{
    selector->readers = allocate(selector->filter_count, sizeof *selector->readers);
    selector->held = allocate(selector->with_names ? selector->filter_count : 1, BATCH_KEYS);
    if (selector->readers == NULL || selector->held == NULL)
        return false;
    for (size_t i = 0; i < selector->filter_count; i++) {
        struct reader *const reader = &selector->readers[i];

        if (!reader_open(reader, selector->names[i], format) || !reader_allows_keys(reader) ||
            !take_same_keys(selector, reader) ||
            !(lazily ? reader_load_lazily : reader_load)(reader))
            return false;
        if (reader->notice != NULL)
            warning("%s: %s", reader->source.name, reader->notice);
        if (reader->filter.bits != NULL)
            reader_close(reader);
    }
    return true;
}

static bool print_names(struct selector *selector, size_t key, struct span text)
{
    for (size_t i = 0; i < selector->filter_count; i++)
        if (selector->held[i * BATCH_KEYS + key] &&
            !(print_span(&selector->printer, span_of(selector->names[i]), '\t') &&
              print_span(&selector->printer, text, '\n')))
            return false;
    return true;
}

static bool print_selected(struct selector *selector, const struct keys *keys, const uint8_t *any)
{
    for (size_t key = 0; key < keys->count; key++) {
        if (any[key] == selector->invert)
            continue;
        if (!(selector->with_names ? print_names(selector, key, keys->text[key])
                                   : print_span(&selector->printer, keys->text[key], '\n')))
            return false;
    }
    return print_flush(&selector->printer);
}

bool selector_take(void *context, const struct keys *keys)
{
    struct selector *const selector = context;
    uint8_t any[BATCH_KEYS];
    size_t held_by_any = 0;
    struct matches matches;

    memset(any, 0, keys->count);
    for (size_t i = 0; i < selector->filter_count; i++) {
        uint8_t *const held = selector->held + (selector->with_names ? i * BATCH_KEYS : 0);

        if (!filter_probe(&selector->readers[i].filter, keys, &matches))
            return false;
        memset(held, 0, keys->count);
        for (size_t match = 0; match < matches.count; match++) {
            const size_t key = matches.index[match];

            held_by_any += !any[key];
            any[key] = held[key] = 1;
        }
    }
    selector->selected += selector->invert ? keys->count - held_by_any : held_by_any;
    return keys->text == NULL || print_selected(selector, keys, any);
}
