/* What a filter's bits say of it: how full it is, how often it errs, and whether it is whole. */
#ifndef NIXBLOOM_CENSUS_H
#define NIXBLOOM_CENSUS_H

#include "filter.h"

/* No shorter run of zero bytes is ever called a hole. */
#define SHORTEST_HOLE 64

/* Starts zeroed, and takes the bytes in order. */
struct census {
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

void census_add(struct census *census, const uint8_t *bytes, size_t size);

/* For a filter whose bits are in memory. */
uint64_t census_count_bits(const struct filter *filter);

/* Fails if a run of zeros is too long to be chance, as a failed copy leaves. */
bool census_check_holes(const struct census *census, const struct filter *filter);

double census_fill(const struct filter *filter, uint64_t bits_set);
double census_expected_fill(const struct filter *filter, uint64_t n);
/* Infinite for a full filter. */
double census_estimated_count(const struct filter *filter, double fill);
double census_rate(const struct filter *filter, double fill);

/* Fails if the rate is above the limit of --max-rate. */
bool census_check_rate(const struct filter *filter, uint64_t bits_set, double limit);

#endif
