/* What the bits of a filter say about it. */
#include "bloom.h"
#include "core/base/bits.h"

#include <math.h>

/* Looking at one word in this many bytes is enough to meet every hole. */
#define HOLE_STRIDE (SHORTEST_HOLE - 8)
/* The odds at which we call a sound filter damaged. */
#define FALSE_ALARM 1e-12

/* So many gaps are enough to tell whether the bits are random. */
#define SAMPLED_GAPS 4096

/* Notes the run that starts at or passes through `at`, and returns its end. */
static size_t measure_run(struct stats *stats, const uint8_t *bytes, size_t size, size_t at)
{
    size_t start = at, end = at;

    while (start > 0 && bytes[start - 1] == 0)
        start--;
    while (end + 8 <= size && load_le64(bytes + end) == 0)
        end += 8;
    while (end < size && bytes[end] == 0)
        end++;

    const uint64_t run = end - start + (start == 0 ? stats->zeros : 0);
    if (run > stats->longest) {
        stats->longest = run;
        stats->longest_end = stats->bytes + end;
    }
    if (end == size)
        stats->zeros = run;
    return end;
}

static void note_set_bit(struct gaps *gaps, uint64_t position)
{
    const uint64_t gap = position - gaps->last_position;

    gaps->count++;
    gaps->repeats += gap == gaps->last;
    if (gap < 8 * SHORTEST_HOLE) {
        gaps->short_count++;
        gaps->short_sum += gap;
    }
    gaps->last = gap;
    gaps->last_position = position;
}

static void sample_gaps(struct stats *stats, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at + 8 <= size && stats->gaps.count < SAMPLED_GAPS; at += 8)
        for (uint64_t word = load_le64(bytes + at); word != 0; word &= word - 1)
            note_set_bit(&stats->gaps, 8 * (stats->bytes + at) + lowest_bit(word));
}

void stats_add(struct stats *stats, const uint8_t *bytes, size_t size)
{
    const uint64_t bits_set = kernel->count_bits(bytes, size);

    stats->bits_set += bits_set;
    if (bits_set > 0)
        sample_gaps(stats, bytes, size);

    size_t reached = measure_run(stats, bytes, size, 0);
    for (size_t at = reached; at + 8 <= size; at += HOLE_STRIDE)
        if (load_le64(bytes + at) == 0)
            at = reached = measure_run(stats, bytes, size, at);
    if (reached < size)
        measure_run(stats, bytes, size, size);
    stats->bytes += size;
}

uint64_t stats_count_bits(const struct filter *filter)
{
    return kernel->count_bits(filter->bits, (size_t)filter_bytes(filter));
}

/*
 * Made-up hash parts that count up set bits at even distances, and leave long runs of zeros. Among
 * random bits of density d, a gap equals the one before with odds of d / (2 - d). The density is
 * taken from the short gaps alone, so that no hole can change the verdict.
 */
static bool is_evenly_spaced(const struct gaps *gaps, double fill)
{
    const double count = (double)gaps->count;
    const double density = (double)gaps->short_count / ((double)gaps->short_sum + 1);
    const double by_chance = density / (2 - density);

    /* Counting in all 32 digits sets one solid block, which is a small part of the filter. */
    if (density > 0.99 && fill < 0.25)
        return true;
    return (double)gaps->repeats > count * (by_chance + (1 - by_chance) / 5) + 2 * sqrt(count);
}

/*
 * The log of the odds that random keys leave a run of zeros this long. The k bits of a key are only
 * independent in pairs, so by the second moment a key touches a run of L bits with odds of at least
 * (kL / m) / (1 + (k - 1) L / m). The run could start at any byte.
 */
static double log_odds_of_run(const struct stats *stats, const struct filter *filter)
{
    const double bits = 8 * (double)stats->longest;
    const double overlap = 1 + (double)(filter->k - 1) * bits / (double)filter->m;

    return bits * log1p(-stats_fill(filter, stats->bits_set)) / overlap + log((double)stats->bytes);
}

bool stats_check_holes(const struct stats *stats, const struct filter *filter)
{
    if (stats->longest < SHORTEST_HOLE || log_odds_of_run(stats, filter) > log(FALSE_ALARM) ||
        is_evenly_spaced(&stats->gaps, stats_fill(filter, stats->bits_set)))
        return true;
    return fail("has a hole, %" PRIu64 " zero bytes from byte %" PRIu64 " of its bits, and so "
                "denies keys that it was given, unless those were made-up hashes and not random; "
                "copy or build it again",
                stats->longest, stats->longest_end - stats->longest);
}

double stats_fill(const struct filter *filter, uint64_t bits_set)
{
    return bits_set == 0 ? 0 : (double)bits_set / (double)filter->m;
}

double stats_expected_fill(const struct filter *filter, uint64_t n)
{
    return n == 0 ? 0 : -expm1(-(double)filter->k * (double)n / (double)filter->m);
}

double stats_capacity(const struct filter *filter)
{
    return round((double)filter->m / (double)filter->k * LN2);
}

/* Swamidass and Baldi's estimate, the inverse of stats_expected_fill. */
double stats_estimated_count(const struct filter *filter, double fill)
{
    return fill <= 0 ? 0 : round(-(double)filter->m / (double)filter->k * log1p(-fill));
}

double stats_rate(const struct filter *filter, double fill)
{
    return fill <= 0 ? 0 : fill >= 1 ? 1 : fmin(1, filter->scheme->rate(filter, fill));
}

bool stats_check_rate(const struct filter *filter, uint64_t bits_set, double limit)
{
    const double rate = stats_rate(filter, stats_fill(filter, bits_set));

    if (rate > limit)
        return fail("its false-positive rate, %g, is above %g", rate, limit);
    return true;
}
