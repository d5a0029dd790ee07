/*
 * The union of filters. Where a position is x mod m, a filter folds onto any divisor of m and
 * repeats up to any multiple; and the first j of its k positions are those of a filter with k = j.
 */
#include "private.h"

#include <stdlib.h>
#include <unistd.h>

struct merge {
    const struct merge_options *options;
    struct destination destination;
    struct filter result; /* has bits once an input has given it its shape */
    struct path first;    /* the name of that input */
    uint64_t insertions;
};

/* Adding one input. */

static bool either_divides(uint64_t a, uint64_t b)
{
    return a % b == 0 || b % a == 0;
}

static bool shapes_differ(const struct merge *merge, const struct reader *reader)
{
    const struct filter *const a = &merge->result, *const b = &reader->filter;
    char remedy[100] = "";

    if (format_of(a)->folds && either_divides(a->m, b->m))
        snprintf(remedy, sizeof remedy, "merge them with -m %" PRIu64 " -k %" PRIu64 ", or ",
                 merge->options->m != 0 || a->m > b->m ? a->m : b->m, a->k < b->k ? a->k : b->k);
    return reader_fail(reader,
                       "has m = %" PRIu64 " and k = %" PRIu64 ", but %s has m = %" PRIu64
                       " and k = %" PRIu64 "; %sbuild them alike, with --like %s, or with the "
                       "same -n and -p",
                       b->m, b->k, merge->first.text, a->m, a->k, remedy, merge->first.text);
}

static bool check_format(const struct merge *merge, const struct reader *reader)
{
    const struct format *const format = format_of(&reader->filter);

    if (merge->result.scheme != NULL && format_of(&merge->result) != format)
        return reader_fail(reader,
                           "is in the %s format, but %s is in the %s format; no filter converts "
                           "to another, so build one again from its keys",
                           format->name, merge->first.text, format_of(&merge->result)->name);
    if ((merge->options->m != 0 || merge->options->k != 0) && !format->folds)
        return reader_fail(reader,
                           "-m and -k cannot reshape the %s format; use --like to build "
                           "filters of one shape",
                           format->name);
    return true;
}

static bool adopt_shape(struct merge *merge, const struct reader *reader)
{
    filter_free(&merge->result);
    TRY(filter_copy_shape(&merge->result, &reader->filter));
    if (merge->options->m != 0)
        merge->result.m = merge->options->m;
    if (merge->options->k != 0)
        merge->result.k = merge->options->k;
    merge->first = path_format("%s", reader->source.name);
    return true;
}

static bool hash_alike(const struct filter *a, const struct filter *b)
{
    const struct format *const format = format_of(a);

    return a->key_size == b->key_size && format_seed(a) == format_seed(b) &&
           (format->hashes_alike == NULL || format->hashes_alike(a, b));
}

/* Fails unless the input fits the result. The first input to come here gives that its shape. */
static bool accept_shape(struct merge *merge, struct reader *reader)
{
    const struct filter *const input = &reader->filter;
    struct filter *const result = &merge->result;

    if (merge->options->m != 0 && !either_divides(merge->options->m, input->m))
        return reader_fail(reader,
                           "its m, %" PRIu64 ", is neither a multiple nor a divisor of -m "
                           "%" PRIu64,
                           input->m, merge->options->m);
    if (merge->options->k > input->k)
        return reader_fail(reader,
                           "its k is %" PRIu64 ", so -k %" PRIu64 " would lose its keys; "
                           "-k can only lower it",
                           input->k, merge->options->k);
    if (result->bits == NULL) {
        TRY(adopt_shape(merge, reader));
        TRY(filter_check(result));
        return reader_allocate(reader, result);
    }
    if ((merge->options->m == 0 && input->m != result->m) ||
        (merge->options->k == 0 && input->k != result->k))
        return shapes_differ(merge, reader);
    if (!hash_alike(result, input))
        return reader_fail(
            reader,
            "maps keys to bits in another way than %s (another hash, seed or masks); "
            "build them alike, with --like %s",
            merge->first.text, merge->first.text);
    return true;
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

static bool add_bits(struct merge *merge, struct reader *reader)
{
    /* An empty filter of a format that folds may have any shape, so wait for a bit to be set. */
    bool is_accepted = !format_of(&reader->filter)->folds;

    if (is_accepted)
        TRY(accept_shape(merge, reader));
    for (struct span chunk = {.size = 1}; chunk.size > 0;) {
        const uint64_t offset = reader->bytes_read;

        TRY(reader_next(reader, &chunk));
        if (reader->stats.bits_set == 0)
            continue;
        if (!is_accepted)
            TRY(accept_shape(merge, reader));
        is_accepted = true;
        add_chunk(&merge->result, filter_bytes(&reader->filter), offset, chunk);
    }
    /* If all prove empty, the largest gives the shape. */
    if (merge->result.bits == NULL && reader->filter.m > merge->result.m)
        return adopt_shape(merge, reader);
    return true;
}

static bool add_filter(struct merge *merge, struct reader *reader)
{
    TRY(check_format(merge, reader));
    TRY(add_bits(merge, reader));
    TRY(reader_allows_rewrite(reader));
    if (reader->stats.bits_set == 0)
        notice_warn("%s: is an empty filter", reader->source.name);
    merge->insertions += reader->filter.insertions;
    return true;
}

/* The order of reading, locking and writing. */

/* How to read one operand. In doubt, it is read both before the lock and as the target. */
struct timing {
    bool before_lock, under_lock, as_target;
};

/*
 * Files may be updated until we hold the lock, so they are read under it; but a pipe's writer may
 * be waiting for the lock. The file that is to be replaced is read through the locked directory.
 */
static bool find_timing(const struct target *target, const char *operand, struct timing *timing)
{
    int fd = STDIN_FILENO;
    struct stat status;
    struct location location;
    bool is_target, may_be_target;

    *timing = (struct timing){.before_lock = true};
    if (target->kind != TARGET_FILE)
        return true;
    if (strcmp(operand, "-") != 0)
        TRY(path_descriptor(operand, &fd));
    /* A descriptor would keep to the old file, and miss an update that replaces it meanwhile. */
    if (fd >= 0) {
        TRY(target_was_opened_as(target, fd, source_name(operand), &is_target, &may_be_target));
        timing->before_lock = !is_target;
        timing->as_target = is_target || may_be_target;
        return true;
    }
    TRY(path_stat(operand, 0, &status));
    if (status.st_mode != 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
        return true;
    TRY(cache_locate(operand, &location));
    TRY(target_is(target, location.file.text, &is_target));
    *timing = (struct timing){.under_lock = !is_target, .as_target = is_target};
    return true;
}

/* `file` is NULL for the file that is to be replaced. */
static bool try_input(struct merge *merge, const char *file, bool is_first)
{
    const struct format *const format = merge->options->format;
    const bool had_bits = merge->result.bits != NULL;
    struct reader reader;
    bool ok = file != NULL ? reader_open(&reader, file, format)
                           : reader_open_target(&reader, &merge->destination.target, format);

    ok = ok && add_filter(merge, &reader);
    /* The result keeps the header of the first operand, whenever that is read. */
    if (ok && is_first)
        ok = filter_set_format_data(&merge->result, reader.filter.format_data,
                                    reader.filter.format_data_size);
    reader_free(&reader);
    /* The file that has taken this one's place may have another shape. */
    if (!ok && !had_bits) {
        filter_free(&merge->result);
        merge->result = (struct filter){0};
    }
    return ok;
}

/* A try that fails may leave bits of the earlier file in the result. Those lose no path. */
static bool add_input(struct merge *merge, size_t index)
{
    struct location location;
    struct reread reread = {.path = location.file.text};

    TRY(cache_locate(merge->options->inputs.at[index], &location));
    if (merge->destination.target.is_locked)
        TRY(target_refresh_other(&merge->destination.target, location.file.text));
    while (!try_input(merge, location.file.text, index == 0))
        TRY(reread_prepare(&reread));
    return true;
}

/* `timings` has room for each input's. Leaves the destination locked. */
static bool add_inputs(struct merge *merge, struct timing *timings)
{
    const struct strings inputs = merge->options->inputs;

    for (size_t i = 0; i < inputs.count; i++)
        TRY(find_timing(&merge->destination.target, inputs.at[i], &timings[i]));
    for (size_t i = 0; i < inputs.count; i++)
        if (timings[i].before_lock)
            TRY(add_input(merge, i));
    for (size_t i = 0; i < inputs.count && merge->destination.target.kind == TARGET_FILE; i++)
        TRY(path_close_descriptor(inputs.at[i]));
    TRY(destination_lock(&merge->destination));
    for (size_t i = 0; i < inputs.count; i++) {
        if (timings[i].under_lock)
            TRY(add_input(merge, i));
        if (timings[i].as_target)
            TRY(try_input(merge, NULL, i == 0));
    }
    return true;
}

static bool make_union(struct merge *merge)
{
    struct filter *const filter = &merge->result;
    struct timing *const timings = memory_allocate(merge->options->inputs.count, sizeof *timings);
    const bool is_added = timings != NULL && add_inputs(merge, timings);

    free(timings);
    TRY(is_added);
    filter->insertions = merge->insertions;
    /* If all the inputs were empty, it has only a shape so far. */
    if (filter->bits == NULL) {
        TRY(filter_check(filter));
        TRY(filter_allocate(filter));
    }
    TRY(publish_check(&merge->destination, filter));
    return publish_list_caches(&merge->destination, STRICTNESS_LENIENT, filter_sink(filter));
}

static bool merge_and_write(struct merge *merge, struct merge_result *result)
{
    const struct merge_options *const options = merge->options;

    TRY(destination_open(&merge->destination, options->output != NULL ? options->output : "-"));
    TRY(make_union(merge));
    result->bits_set = stats_count_bits(&merge->result);
    if (options->max_rate > 0 &&
        !stats_check_rate(&merge->result, result->bits_set, options->max_rate))
        return true;
    TRY(publish_compare(&merge->destination, &merge->result, "if that is meant, remove it first",
                        NULL));
    TRY(publish_write(&merge->destination, &merge->result));
    result->is_written = true;
    return true;
}

bool merge_run(const struct merge_options *options, struct merge_result *result)
{
    struct merge *const merge = memory_allocate(1, sizeof *merge);

    *result = (struct merge_result){0};
    if (merge == NULL)
        return false;
    merge->options = options;

    const bool ok = merge_and_write(merge, result);
    result->filter = merge->result;
    result->location = merge->destination.named;
    destination_close(&merge->destination);
    free(merge);
    return ok;
}
