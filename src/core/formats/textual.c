/* What the three formats of text keys have in common. */
#include "private.h"

void textual_digest(const struct span *texts, size_t count, uint64_t seed, uint64_t (*hashes)[2])
{
    for (size_t i = 0; i < count; i++)
        xxh64_pair(texts[i], seed, hashes[i]);
}

bool textual_sizes_add_up(const struct format *format, const struct source *source,
                          size_t head_size,
                          void (*parse_head)(const uint8_t *head, struct filter *filter))
{
    struct filter shape = {.scheme = &format->scheme};

    if (source->ahead.size < head_size)
        return false;
    parse_head(source->ahead.at, &shape);
    /* A long pipe gets the benefit of the doubt, until it has been read to its end. */
    return filter_check(&shape) &&
           (source->size == SIZE_UNKNOWN || source->size == format->file_size(&shape));
}
