/* The work of nixbloom-test: probing the filters, and printing the keys that are selected. */
#include "jobs.h"

#include <stdlib.h>

/* The keys are found and hashed once, for all the filters. */
static bool check_same_keys(const struct selector *selector, const struct reader *other)
{
    const struct format *const a = selector->key_format, *const b = format_of(&other->filter);
    const char *const first_name = *selector->names.at;

    if (a->key_options.kind != b->key_options.kind ||
        a->key_options.digest != b->key_options.digest)
        return reader_fail(other,
                           "its %s format takes other keys than the %s format of %s; test them "
                           "apart",
                           b->name, a->name, first_name);
    if (format_seed(&other->filter) != selector->seed)
        return reader_fail(other, "has another seed than %s; test them apart", first_name);
    return true;
}

static bool open_filter(struct selector *selector, size_t index)
{
    struct reader *const reader = &selector->filters[index].reader;

    TRY(cache_read_filter(reader, selector->names.at[index], selector->format,
                          selector->is_lazy ? reader_load_lazily : reader_load));
    if (selector->key_format == NULL) {
        selector->key_format = format_of(&reader->filter);
        selector->seed = format_seed(&reader->filter);
    }
    TRY(reader_allows_keys(reader));
    TRY(check_same_keys(selector, reader));
    return reader_check_holes(reader);
}

bool selector_open(struct selector *selector)
{
    selector->filters = memory_allocate(selector->names.count, sizeof *selector->filters);
    if (selector->filters == NULL)
        return false;
    for (size_t i = 0; i < selector->names.count; i++)
        TRY(open_filter(selector, i));
    return true;
}

void selector_close(struct selector *selector)
{
    for (size_t i = 0; selector->filters != NULL && i < selector->names.count; i++)
        reader_free(&selector->filters[i].reader);
    free(selector->filters);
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
        for (size_t i = 0; i < selector->names.count; i++) {
            if (held[i * keys->count + key]) {
                print_ended(selector->printer, span_of(selector->names.at[i]), "\t");
                print_ended(selector->printer, keys->text[key], "\n");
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
        print_ended(selector->printer, span_between(start, end), "\n");
    }
}

/* Sets row[i] for each key i that matched, and returns how many of those were not yet set. */
static size_t note_matches(uint8_t *row, const struct matches *matches)
{
    size_t fresh = 0;

    for (size_t i = 0; i < matches->count; i++) {
        fresh += !row[matches->index[i]];
        row[matches->index[i]] = 1;
    }
    return fresh;
}

/* A file that still has the bits may be replaced on a share at any time. Then we open the new one.
 */
static bool probe(struct selector *selector, size_t index, const struct keys *keys,
                  struct matches *matches)
{
    struct reader *const reader = &selector->filters[index].reader;
    struct reread reread = {.path = reader->path.text};

    if (reader->filter.bits != NULL)
        return filter_probe(&reader->filter, keys, matches);
    while (!filter_probe(&reader->filter, keys, matches) ||
           !source_check_unchanged(&reader->source)) {
        reader_free(reader);
        TRY(reread_prepare(&reread));
        TRY(open_filter(selector, index));
    }
    return true;
}

/* For -H, `held` is a zeroed table with a row for each filter, and a column for each key. */
static bool select_keys(struct selector *selector, const struct keys *keys, uint8_t *held)
{
    uint8_t any[BATCH_KEYS];
    size_t held_by_any = 0;
    struct matches matches;

    memset(any, 0, keys->count);
    for (size_t i = 0; i < selector->names.count; i++) {
        TRY(probe(selector, i, keys, &matches));
        selector->filters[i].matched += matches.count;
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
    return printer_flush(selector->printer);
}

static bool take_keys(void *context, const struct keys *keys)
{
    struct selector *const selector = context;

    if (!selector->with_names || keys->text == NULL)
        return select_keys(selector, keys, NULL);

    uint8_t *const held = memory_allocate(selector->names.count, keys->count);
    const bool ok = held != NULL && select_keys(selector, keys, held);
    free(held);
    return ok;
}

struct sink selector_sink(struct selector *selector)
{
    return (struct sink){take_keys, selector, true};
}
