/*
 * The union of filters. Where a position is x mod m, a filter folds onto any divisor of m and
 * repeats up to any multiple; and the first j of its k positions are those of a filter with k = j.
 */
#include "jobs.h"

#include <stdlib.h>

static bool divide_one_way(uint64_t a, uint64_t b)
{
    return a % b == 0 || b % a == 0;
}

static bool shapes_differ(const struct merger *merger, const struct reader *reader)
{
    const struct filter *const a = &merger->result, *const b = &reader->filter;
    char remedy[100] = "";

    if (format_of(a)->folds && divide_one_way(a->m, b->m))
        snprintf(remedy, sizeof remedy, "merge them with -m %" PRIu64 " -k %" PRIu64 ", or ",
                 merger->m != 0 || a->m > b->m ? a->m : b->m, a->k < b->k ? a->k : b->k);
    return reader_fail(reader,
                       "has m = %" PRIu64 " and k = %" PRIu64 ", but %s has m = %" PRIu64
                       " and k = %" PRIu64 "; %sbuild them alike, with --like %s or one -n for all",
                       b->m, b->k, merger->first.text, a->m, a->k, remedy, merger->first.text);
}

static bool check_format(const struct merger *merger, const struct reader *reader)
{
    const struct format *const format = format_of(&reader->filter);

    if (merger->result.scheme != NULL && format_of(&merger->result) != format)
        return reader_fail(reader,
                           "is in the %s format, but %s is in the %s format; no filter converts "
                           "to another, so build one again from its keys",
                           format->name, merger->first.text, format_of(&merger->result)->name);
    if ((merger->m != 0 || merger->k != 0) && !format->folds)
        return reader_fail(reader,
                           "-m and -k cannot reshape the %s format; use --like to build "
                           "filters of one shape",
                           format->name);
    return true;
}

static bool adopt_shape(struct merger *merger, const struct reader *reader)
{
    filter_free(&merger->result);
    TRY(filter_copy_shape(&merger->result, &reader->filter));
    if (merger->m != 0)
        merger->result.m = merger->m;
    if (merger->k != 0)
        merger->result.k = merger->k;
    merger->first = path_format("%s", reader->source.name);
    return true;
}

static bool hash_alike(const struct filter *a, const struct filter *b)
{
    const struct format *const format = format_of(a);

    return a->key_size == b->key_size && format_seed(a) == format_seed(b) &&
           (format->hashes_alike == NULL || format->hashes_alike(a, b));
}

static bool admit(struct merger *merger, struct reader *reader)
{
    const struct filter *const input = &reader->filter;
    struct filter *const result = &merger->result;

    if (merger->m != 0 && !divide_one_way(merger->m, input->m))
        return reader_fail(reader,
                           "its m, %" PRIu64 ", is neither a multiple nor a divisor of -m "
                           "%" PRIu64,
                           input->m, merger->m);
    if (merger->k > input->k)
        return reader_fail(reader,
                           "its k is %" PRIu64 ", so -k %" PRIu64 " would lose its keys; "
                           "-k can only lower it",
                           input->k, merger->k);
    if (result->bits == NULL) {
        TRY(adopt_shape(merger, reader));
        TRY(filter_check(result));
        return reader_allocate(reader, result);
    }
    if ((merger->m == 0 && input->m != result->m) || (merger->k == 0 && input->k != result->k))
        return shapes_differ(merger, reader);
    return hash_alike(result, input) ||
           reader_fail(reader,
                       "maps keys to bits in another way than %s (another hash, seed or masks); "
                       "build them alike, with --like %s",
                       merger->first.text, merger->first.text);
}

/* `offset` is where the chunk lies in an input of `input_size` bytes. */
static void add_chunk(struct filter *result, uint64_t input_size, uint64_t offset,
                      struct span chunk)
{
    const uint64_t result_size = filter_bytes(result);

    while (chunk.size > 0) {
        const size_t size = min_size(chunk.size, result_size - offset % result_size);

        for (uint64_t at = offset % result_size; at < result_size; at += input_size)
            filter_or_bytes(result->bits + at, chunk.at, size);
        offset += size;
        chunk = span_after(chunk, size);
    }
}

static bool add_bits(struct merger *merger, struct reader *reader)
{
    _Alignas(64) uint8_t chunk[READER_CHUNK];
    /* An empty filter of a format that folds may have any shape, so wait for a bit to be set. */
    bool admitted = !format_of(&reader->filter)->folds;

    if (admitted && !admit(merger, reader))
        return false;
    for (size_t size = 1; size > 0;) {
        const uint64_t offset = reader->bytes_read;

        TRY(reader_next(reader, chunk, &size));
        if (reader->stats.bits_set == 0)
            continue;
        if (!admitted && !admit(merger, reader))
            return false;
        admitted = true;
        add_chunk(&merger->result, filter_bytes(&reader->filter), offset,
                  (struct span){chunk, size});
    }
    /* If all prove empty, the largest gives the shape. */
    if (merger->result.bits == NULL && reader->filter.m > merger->result.m)
        return adopt_shape(merger, reader);
    return true;
}

static bool add_filter(struct merger *merger, struct reader *reader, const char *operand)
{
    TRY(check_format(merger, reader));
    TRY(add_bits(merger, reader));
    TRY(reader_allows_rewrite(reader));
    if (reader->stats.bits_set == 0)
        notice_warn("%s: is an empty filter", source_name(operand));
    merger->insertions += reader->filter.insertions;
    return true;
}

static void take_format_data(struct filter *result, struct filter *input)
{
    free(result->format_data);
    result->format_data = input->format_data;
    result->format_data_size = input->format_data_size;
    input->format_data = NULL;
}

bool merger_add(struct merger *merger, const char *operand, const struct target *target, bool leads)
{
    struct reader reader;
    const bool is_open = target != NULL ? reader_open_target(&reader, target, merger->format)
                                        : cache_open_filter(&reader, operand, merger->format);
    const bool added = is_open && add_filter(merger, &reader, operand);

    if (added && leads)
        take_format_data(&merger->result, &reader.filter);
    reader_close(&reader);
    filter_free(&reader.filter);
    return added;
}

bool merger_finish(struct merger *merger)
{
    struct filter *const result = &merger->result;

    result->insertions = merger->insertions;
    if (result->bits != NULL)
        return true;
    TRY(filter_check(result));
    return filter_allocate(result);
}
