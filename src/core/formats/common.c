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
    return output_write(out, head, head_size) &&
           output_write(out, filter->bits, (size_t)filter_bytes(filter));
}

bool common_expect_version(const struct reader *reader, uint64_t version)
{
    const struct format *const format = format_of(&reader->filter);

    return version == format->version ||
           reader_fail(reader,
                       "unknown version %" PRIu64 " of the %s format; this program knows %u",
                       version, format->name, format->version);
}
