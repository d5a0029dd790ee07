/* Warnings about a filter that is sound, but will serve worse than was meant. */
#include "cli.h"

#include <math.h>

/* A filter at its capacity is half full. */
#define OVERFULL 0.6
/* How far the rate of a small filter may be from its formula. */
#define RATE_MARGIN 3

void advice_on_fill(const struct rebuild *rebuild)
{
    if (rebuild->fill > OVERFULL)
        notice_warn("the filter is overfull, with %.0f%% of its bits set and a false-positive rate "
                    "of %.2g; only a rebuild makes it larger: %s",
                    100 * rebuild->fill, stats_rate(rebuild->filter, rebuild->fill),
                    rebuild_command(rebuild).text);
}

void advice_on_shape(const struct filter *filter)
{
    const char *const caveat = format_of(filter)->caveat ? format_of(filter)->caveat(filter) : NULL;

    if (caveat != NULL)
        notice_warn("%s", caveat);
}

static double expected_rate(const struct filter *filter, uint64_t n)
{
    return stats_rate(filter, stats_expected_fill(filter, n));
}

/* Tries ever more bits a key, and for each the lowest k that will do. */
static bool find_shape(const struct filter *model, uint64_t n, double rate, struct filter *found)
{
    struct sizing sizing = {.bits_per_key = 1, .k = 1};

    for (bool possible = true; possible;) {
        possible = sizing_apply(&sizing, model->scheme, n, model->key_size, found);
        filter_free(found);
        for (; possible && found->k <= 64 && filter_check(found); found->k++)
            if (expected_rate(found, n) <= rate)
                return true;
        sizing.bits_per_key *= 1.1;
    }
    return false;
}

static void advise_on_floor(const struct filter *filter, double rate, double target, uint64_t n)
{
    struct filter better;

    if (find_shape(filter, n, target / RATE_MARGIN, &better) ||
        find_shape(filter, n, target, &better))
        notice_warn("at this size the false-positive rate is about %.2g, not %g; -m %" PRIu64
                    " -k %" PRIu64 " would reach it",
                    rate, target, better.m, better.k);
    else
        notice_warn("at this size the false-positive rate is about %.2g, and no size reaches %g",
                    rate, target);
}

void advice_on_sizing(const struct rebuild *rebuild, const struct sizing *sizing, uint64_t count)
{
    const struct filter *const filter = rebuild->filter;
    const double fill = rebuild->fill;
    const uint64_t capacity = sizing->capacity;
    const double rate = stats_rate(filter, fill);
    const double target =
        sizing->bits_per_key > 0 ? expected_rate(filter, capacity) : sizing_rate(sizing);
    /* A stream's count may have repeats; the estimate has none. Neither is fit to be shown. */
    const double distinct = fmin((double)count, stats_estimated_count(filter, fill));

    if (sizing->m != 0)
        advice_on_fill(rebuild);
    else if (rate <= 2 * target)
        return;
    else if (capacity != 0 && distinct > (double)capacity)
        notice_warn("too many %s went into a filter for %" PRIu64
                    ", so its false-positive rate is %.2g, not %.2g; give a larger -n: %s",
                    format_key_noun(format_of(filter)), capacity, rate, target,
                    rebuild_command(rebuild).text);
    else if (sizing->rate > 0 && sizing->rate < DEFAULT_RATE)
        advise_on_floor(filter, rate, target, capacity != 0 ? capacity : count);
}
