/* What the bits of a filter say about it. */
#include "census.h"

#include "core/base/bits.h"
#include "core/base/error.h"
#include "core/kernels/kernel.h"

#include <math.h>

/* Any hole then holds one of the words that we look at. */
#define HOLE_STRIDE (SHORTEST_HOLE - 8)
/* The odds at which we call a sound filter damaged. */
#define FALSE_ALARM 1e-12

/* Notes the run that starts at or passes through `at`, and returns its end. */
static size_t measure_run(struct census *census, const uint8_t *bytes, size_t size, size_t at)
{
    size_t start = at, end = at;

    while (start > 0 && bytes[start - 1] == 0)
        start--;
    while (end + 8 <= size && load_le64(bytes + end) == 0)
        end += 8;
    while (end < size && bytes[end] == 0)
        end++;

    const uint64_t run = end - start + (start == 0 ? census->zeros : 0);
    if (run > census->longest) {
        census->longest = run;
        census->longest_end = census->bytes + end;
    }
    if (end == size)
        census->zeros = run;
    return end;
}

void census_add(struct census *census, const uint8_t *bytes, size_t size)
{
    census->bits_set += kernel->count_bits(bytes, size);

    size_t reached = measure_run(census, bytes, size, 0);
    for (size_t at = reached; at + 8 <= size; at += HOLE_STRIDE)
        if (load_le64(bytes + at) == 0)
            at = reached = measure_run(census, bytes, size, at);
    if (reached < size)
        measure_run(census, bytes, size, size);
    census->bytes += size;
}

uint64_t census_count_bits(const struct filter *filter)
{
    return kernel->count_bits(filter->bits, (size_t)filter_bytes(filter));
}

/*
 * At worst all k bits of a key fall together, so L bits are all clear with odds of at most
 * (1 - fill)^(L / k); and a run could start at any byte.
 */
bool census_check_holes(const struct census *census, const struct filter *filter)
{
    const double fill = census_fill(filter, census->bits_set);
    const double log_odds = 8 * (double)census->longest / (double)filter->k * log1p(-fill);

    if (census->longest < SHORTEST_HOLE || log_odds + log((double)census->bytes) > log(FALSE_ALARM))
        return true;
    return fail("has a hole, %" PRIu64 " zero bytes from byte %" PRIu64 " of its bits, and so "
                "denies keys that it was given; copy or build it again",
                census->longest, census->longest_end - census->longest);
}

double census_fill(const struct filter *filter, uint64_t bits_set)
{
    return bits_set == 0 ? 0 : (double)bits_set / (double)filter->m;
}

double census_expected_fill(const struct filter *filter, uint64_t n)
{
    return n == 0 ? 0 : -expm1(-(double)filter->k * (double)n / (double)filter->m);
}

/* Swamidass and Baldi's estimate, the inverse of census_expected_fill. */
double census_estimated_count(const struct filter *filter, double fill)
{
    return fill <= 0 ? 0 : round(-(double)filter->m / (double)filter->k * log1p(-fill));
}

double census_rate(const struct filter *filter, double fill)
{
    return fill <= 0 ? 0 : fill >= 1 ? 1 : fmin(1, filter->scheme->rate(filter, fill));
}

bool census_check_rate(const struct filter *filter, uint64_t bits_set, double limit)
{
    const double rate = census_rate(filter, census_fill(filter, bits_set));

    return rate <= limit ||
           fail("its false-positive rate, %g, is above %g; build a larger filter", rate, limit);
}
