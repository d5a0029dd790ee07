/* Reading a filter, as a stream. */
#include "private.h"

#include <stdlib.h>
#include <unistd.h>

bool reader_fail(const struct reader *reader, const char *format, ...)
{
    char fault[ERROR_SIZE];

    FORMAT_INTO(fault, format);
    return fail("%s: %s", reader->source.name, fault);
}

static bool cut_short(const struct reader *reader, uint64_t expected, uint64_t found)
{
    return reader_fail(reader,
                       "cut short: expected %s%" PRIu64 " bytes, found %" PRIu64
                       "; copy or build it again",
                       reader->expected_size == 0 ? "at least " : "", expected, found);
}

bool reader_take(struct reader *reader, void *into, size_t size)
{
    const uint64_t needed = reader->source.taken + size;
    size_t got = 0;

    TRY(source_read(&reader->source, into, size, &got));
    if (got != size)
        return cut_short(reader, needed > reader->expected_size ? needed : reader->expected_size,
                         reader->source.taken);
    return true;
}

bool reader_expect_end(struct reader *reader, uint64_t trailer)
{
    const uint64_t end = reader->expected_size, before = reader->source.taken;

    TRY(source_skip(&reader->source,
                    source_is_file(&reader->source) ? UINT64_MAX : READER_MOST_DISCARDED));

    const uint64_t extra = reader->source.taken - end;
    if (extra != 0 && extra != trailer)
        return reader_fail(
            reader,
            "trailing bytes: expected %" PRIu64 " bytes, found %s%" PRIu64
            "; filters are joined by nixbloom-merge, each as an operand",
            end, reader->source.taken - before == READER_MOST_DISCARDED ? "at least " : "",
            end + extra);
    return true;
}

bool reader_start(struct reader *reader, const struct format *wanted)
{
    struct filter *const filter = &reader->filter;
    const struct format *format = NULL;

    TRY(source_peek(&reader->source));
    TRY(format_detect(&reader->source, wanted, &format));
    *filter = (struct filter){.scheme = &format->scheme, .key_size = KEY_SIZE};
    TRY(format->read_head(reader));
    if (!filter_check(filter))
        return fail_in(reader->source.name);
    if (reader->expected_size == 0)
        reader->expected_size = format->file_size(filter);
    reader->bits_at = reader->source.taken;
    if (reader->source.size < reader->expected_size)
        return cut_short(reader, reader->expected_size, reader->source.size);
    return true;
}

bool reader_open(struct reader *reader, const char *path, const struct format *wanted)
{
    *reader = (struct reader){.path = path_format("%s", path)};
    TRY(source_open(&reader->source, reader->path.text));
    if (isatty(reader->source.fd))
        return reader_fail(reader, "is a terminal; name a filter, or pipe one in");
    source_prevent_reuse(&reader->source);
    return reader_start(reader, wanted);
}

bool reader_open_target(struct reader *reader, const struct target *target,
                        const struct format *wanted)
{
    *reader = (struct reader){.path = target->name};
    TRY(target_read(target, &reader->source));
    return reader_start(reader, wanted);
}

bool reader_read(struct reader *reader, const char *path, const struct format *wanted,
                 bool (*take_rest)(struct reader *reader))
{
    struct reread reread = {.path = path};

    while (!reader_open(reader, path, wanted) || (take_rest != NULL && !take_rest(reader))) {
        reader_close(reader);
        TRY(reread_prepare(&reread));
        filter_free(&reader->filter);
    }
    if (reader->filter.fetch == NULL)
        reader_close(reader);
    return true;
}

void reader_free(struct reader *reader)
{
    reader_close(reader);
    filter_free(&reader->filter);
}

void reader_take_filter(struct reader *reader, struct filter *filter)
{
    reader_close(reader);
    *filter = reader->filter;
    reader->filter = (struct filter){0};
}

void reader_close(struct reader *reader)
{
    prefault_finish(&reader->prefault);
    source_close(&reader->source);
    free(reader->format_state);
    free(reader->chunk);
    reader->format_state = reader->chunk = NULL;
}

static bool read_tail(struct reader *reader)
{
    const struct format *const format = format_of(&reader->filter);

    if (format->read_tail != NULL)
        TRY(format->read_tail(reader));
    else
        TRY(reader_expect_end(reader, 0));
    return source_check_unchanged(&reader->source);
}

static bool read_chunk(struct reader *reader, uint8_t *into, size_t *size)
{
    const struct filter *const filter = &reader->filter;

    *size = min_size(READER_CHUNK, filter_bytes(filter) - reader->bytes_read);
    if (*size == 0)
        return read_tail(reader);
    if (reader->read_bits != NULL)
        TRY(reader->read_bits(reader, into, *size));
    else
        TRY(reader_take(reader, into, *size));
    reader->bytes_read += *size;

    /* Bits past m mean nothing, and must not be counted. */
    const unsigned spare = (unsigned)(-filter->m % 8);
    if (reader->bytes_read == filter_bytes(filter))
        into[*size - 1] &=
            (uint8_t)(filter->scheme->high_bit_first ? 0xff << spare : 0xff >> spare);
    stats_add(&reader->stats, into, *size);
    return true;
}

bool reader_next(struct reader *reader, struct span *chunk)
{
    if (reader->chunk == NULL && (reader->chunk = memory_allocate(READER_CHUNK, 1)) == NULL)
        return false;
    chunk->at = reader->chunk;
    return read_chunk(reader, reader->chunk, &chunk->size);
}

bool reader_gather_stats(struct reader *reader)
{
    for (struct span chunk = {.size = 1}; chunk.size > 0;)
        TRY(reader_next(reader, &chunk));
    return true;
}

bool reader_allocate(struct reader *reader, struct filter *filter)
{
    struct source *const source = &reader->source;
    const uint64_t before = source->taken;

    if (filter_allocate(filter)) {
        if (source->size != SIZE_UNKNOWN)
            prefault_start(&reader->prefault, filter->bits, filter_bytes(filter));
        return true;
    }
    /* The fault may lie with a header that claims more than the pipe holds. */
    if (source->size == SIZE_UNKNOWN && source_skip(source, READER_MOST_DISCARDED) &&
        source->taken - before < READER_MOST_DISCARDED && source->taken < reader->expected_size)
        return cut_short(reader, reader->expected_size, source->taken);
    return fail_in(source->name);
}

bool reader_load(struct reader *reader)
{
    TRY(reader_allocate(reader, &reader->filter));
    for (size_t size = 1; size > 0;)
        TRY(read_chunk(reader, reader->filter.bits + reader->bytes_read, &size));
    return true;
}

static bool can_seek(const struct reader *reader)
{
    return source_is_file(&reader->source) && reader->read_bits == NULL;
}

bool reader_skip(struct reader *reader)
{
    if (!can_seek(reader))
        return reader_gather_stats(reader);
    TRY(source_skip(&reader->source, filter_bytes(&reader->filter)));
    return read_tail(reader);
}

bool reader_check_holes(const struct reader *reader)
{
    if (format_of(&reader->filter)->skips_hole_check)
        return true;
    if (!stats_check_holes(&reader->stats, &reader->filter))
        return fail_in(reader->source.name);
    return true;
}

/*
 * Reads one byte of the bits from the file. If it lies in a long run of zeros, that may be a hole,
 * and only the stats of the whole file can tell; so those are then gathered, once.
 */
static bool fetch_byte(void *context, uint64_t offset, uint8_t *byte)
{
    struct reader *const reader = context;
    const size_t at = min_size(SHORTEST_HOLE, offset);
    const size_t size = at + min_size(SHORTEST_HOLE, filter_bytes(&reader->filter) - offset);
    uint8_t around[2 * SHORTEST_HOLE];
    size_t start = at, end = at;

    TRY(source_read_at(&reader->source, reader->bits_at + offset - at, around, size));
    *byte = around[at];
    if (*byte != 0)
        return true;
    while (start > 0 && around[start - 1] == 0)
        start--;
    while (end < size && around[end] == 0)
        end++;
    if (end - start < SHORTEST_HOLE || reader->bytes_read > 0)
        return true;
    TRY(source_seek(&reader->source, reader->bits_at));
    TRY(reader_gather_stats(reader));
    return reader_check_holes(reader);
}

bool reader_load_lazily(struct reader *reader)
{
    if (!can_seek(reader))
        return reader_load(reader);
    reader->filter.fetch = fetch_byte;
    reader->filter.fetch_context = reader;
    return reader_skip(reader);
}

void reader_warn_of_doubt(const struct reader *reader)
{
    const struct format *const format = format_of(&reader->filter);

    if (format->doubt != NULL && format->doubt(&reader->filter) != NULL)
        notice_warn("%s: %s", reader->source.name, format->doubt(&reader->filter));
}

bool reader_allows_keys(const struct reader *reader)
{
    const struct format *const format = format_of(&reader->filter);

    if (format->check_keys != NULL && !format->check_keys(&reader->filter))
        return fail_in(reader->source.name);
    reader_warn_of_doubt(reader);
    return true;
}

bool reader_allows_rewrite(const struct reader *reader)
{
    const struct format *const format = format_of(&reader->filter);

    TRY(reader_allows_keys(reader));
    if (format->check_rewrite != NULL && !format->check_rewrite(&reader->filter))
        return fail_in(reader->source.name);
    return reader_check_holes(reader);
}
