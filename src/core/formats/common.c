/* What several formats have in common. */
#include "private.h"

#include <math.h>

void common_locate(const struct filter *filter, struct query query, uint64_t *positions)
{
    kernel->double_hash(query, filter->m, positions);
}

/*
 * fill^k is the textbook rate. But about one key in m has an h2 that keeps its positions together,
 * which sets a floor that small filters meet. With it the figure is within a factor of three of
 * measured rates from m = 96 up.
 */
double common_rate(const struct filter *filter, double fill)
{
    return filter->k == 1 ? fill : pow(fill, (double)filter->k) + fill / (double)filter->m;
}

bool common_write(const struct filter *filter, const struct output *out, const void *head,
                  size_t head_size)
{
    TRY(output_write(out, head, head_size));
    return output_write(out, filter->bits, (size_t)filter_bytes(filter));
}

bool common_expect_version(const struct reader *reader, uint64_t version)
{
    const struct format *const format = format_of(&reader->filter);

    if (version != format->version)
        return reader_fail(reader,
                           "unknown version %" PRIu64 " of the %s format; this program knows %u",
                           version, format->name, format->version);
    return true;
}

#ifdef OTHER_FORMATS

void common_digest(const struct span *texts, size_t count, uint64_t seed, uint64_t (*hashes)[2])
{
    for (size_t i = 0; i < count; i++)
        xxh64_pair(texts[i], seed, hashes[i]);
}

bool common_sizes_add_up(const struct format *format, const struct source *source, size_t head_size,
                         void (*parse_head)(const uint8_t *head, struct filter *filter))
{
    struct filter shape = {.scheme = &format->scheme};

    if (source->ahead.size < head_size)
        return false;
    parse_head(source->ahead.at, &shape);
    /* The size of a long pipe is not known yet, so it is checked only once it has been read. */
    return filter_check(&shape) &&
           (source->size == SIZE_UNKNOWN || source->size == format->file_size(&shape));
}

bool common_start_checksum(struct reader *reader, size_t size, struct span head)
{
    reader->format_state = memory_allocate(1, sizeof(struct sha));
    TRY(reader->format_state != NULL);
    sha_start(reader->format_state, size);
    sha_add(reader->format_state, head.at, head.size);
    reader->read_bits = common_take_summed;
    return true;
}

bool common_take_summed(struct reader *reader, uint8_t *into, size_t size)
{
    TRY(reader_take(reader, into, size));
    sha_add(reader->format_state, into, size);
    return true;
}

#endif
