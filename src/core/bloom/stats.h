/* What a filter's bits say of it: how full it is, how often it errs, and whether it is whole. */
#ifndef NIXBLOOM_STATS_H
#define NIXBLOOM_STATS_H

#include "filter.h"

/* No shorter run of zero bytes is ever called a hole. */
#define SHORTEST_HOLE 64

/* Starts zeroed, and takes the bytes in order. */
struct stats {
    uint64_t bytes, bits_set;
    uint64_t zeros;                /* bytes at the end so far */
    uint64_t longest, longest_end; /* run of zero bytes; short ones are not all seen */

    /* A sample of the distances from each set bit to the next. */
    struct gaps {
        uint64_t last_position, last;
        uint64_t count, repeats;         /* a repeat equals the gap before it */
        uint64_t short_count, short_sum; /* of those too short to hold a hole */
    } gaps;
};

void stats_add(struct stats *stats, const uint8_t *bytes, size_t size);

/* For a filter whose bits are in memory. */
uint64_t stats_count_bits(const struct filter *filter);

/* Fails if a run of zeros is too long to be chance, as a failed copy leaves. */
bool stats_check_holes(const struct stats *stats, const struct filter *filter);

double stats_fill(const struct filter *filter, uint64_t bits_set);
double stats_expected_fill(const struct filter *filter, uint64_t n);
/* Infinite for a full filter. */
double stats_estimated_count(const struct filter *filter, double fill);
double stats_rate(const struct filter *filter, double fill);

/* Fails if the rate is above the limit of --max-rate. */
bool stats_check_rate(const struct filter *filter, uint64_t bits_set, double limit);

#endif
