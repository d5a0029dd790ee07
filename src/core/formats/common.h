/* What the formats build on, and what several of them have in common. */
#ifndef NIXBLOOM_COMMON_H
#define NIXBLOOM_COMMON_H

#include "core/base/bits.h"
#include "core/base/error.h"
#include "core/bloom/sizing.h"
#include "core/cli/fields.h"
#include "core/io/output.h"

/* Kirsch and Mitzenmacher: position i is ((h1 + i * h2) mod 2^64) mod m. A key starts h1, h2. */
void common_locate(const struct filter *filter, struct query query, uint64_t *positions);
double common_rate(const struct filter *filter, double fill);

/* h1 and h2 are the text's XXH64 with seeds 0 and 1. */
void common_digest(const struct span *texts, size_t count, uint64_t (*hashes)[2]);

/* For a format with no magic: is the header possible, and does it give the size of the file? */
bool common_sizes_add_up(const struct format *format, const struct source *source, size_t head_size,
                         void (*parse_head)(const uint8_t *head, struct filter *filter));

bool common_expect_version(const struct reader *reader, uint64_t version);

bool common_write(const struct filter *filter, const struct output *out, const void *head,
                  size_t head_size);

#endif
