/* What the formats build on, and what several of them have in common. */
#ifndef NIXBLOOM_COMMON_H
#define NIXBLOOM_COMMON_H

#include "core/base/bits.h"
#include "core/base/error.h"
#include "core/bloom/sizing.h"
#include "reader.h"

/* Kirsch and Mitzenmacher: position i is ((h1 + i * h2) mod 2^64) mod m. A key starts h1, h2. */
void common_locate(const struct filter *filter, struct query query, uint64_t *positions);
double common_rate(const struct filter *filter, double fill);

bool common_expect_version(const struct reader *reader, uint64_t version);

bool common_write(const struct filter *filter, const struct output *out, const void *head,
                  size_t head_size);

#endif
