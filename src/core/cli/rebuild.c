/* The command that replaces a full or damaged filter by one with room to grow. */
#include "cli.h"

#include <math.h>

/* Says whether the filter is a cache's, even if it was named by its file. */
static bool find_cache(const struct location *location, struct location *cache)
{
    const struct path directory = path_directory(location->file.text);
    char reason[ERROR_SIZE];

    *cache = *location;
    if (location->is_cache)
        return true;

    /* A cache with no filter is no failure here, and the caller has yet to print its own reason. */
    snprintf(reason, sizeof reason, "%s", error_text());
    const bool has_filter = cache_is_at(directory.text) && cache_locate(directory.text, cache);
    error_set("%s", reason);
    return has_filter && path_is_same(cache->file.text, location->file.text);
}

/* The rate that its shape was made for, where that shows and is lower than the default. */
static double intended_rate(const struct filter *filter)
{
    if (format_of(filter) == &nixbloom_format && filter->k > 7 && filter->k <= 32)
        return ldexp(1, -(int)filter->k);
    return DEFAULT_RATE;
}

/* Rounds up to two significant digits. */
static double round_up(double count)
{
    const double unit = pow(10, fmax(0, floor(log10(count)) - 1));

    return ceil(count / unit) * unit;
}

/*
 * Twice the keys, and no less than it had. A small filter misses a low rate, by about fill / m, so
 * that sets a least size too. Infinite if the filter is too full to tell how many keys it has.
 */
static double choose_capacity(const struct rebuild *rebuild, double rate)
{
    const double asked = (double)rebuild->capacity;
    const double had =
        floor((double)rebuild->filter->m / sizing_bits_for_rate(intended_rate(rebuild->filter)));
    const double for_rate = fmin(1e6, 1 / rate / sizing_bits_for_rate(rate));
    const double count = rebuild->fill < 1 ? stats_estimated_count(rebuild->filter, rebuild->fill) +
                                                 (double)rebuild->denied
                                           : (double)rebuild->count;

    if (asked >= 2 * count && asked > 2 * had)
        return asked;
    if (rebuild->fill >= 1 && rebuild->count == 0)
        return HUGE_VAL;
    return round_up(fmax(fmax(2 * count, had), for_rate));
}

struct path rebuild_command(const struct rebuild *rebuild)
{
    const struct location *const location = rebuild->location;
    const struct format *const format = format_of(rebuild->filter);
    const double rate = fmin(intended_rate(rebuild->filter), rebuild->rate > 0 ? rebuild->rate : 1);
    const double capacity = choose_capacity(rebuild, rate);
    struct path options = path_format("%s", "");
    struct location cache;

    if (isfinite(capacity))
        options = path_format(" -n %.0f", capacity);
    if (rate < DEFAULT_RATE)
        options = path_format("%s -p %.2g", options.text, rate);
    if (location != NULL && !rebuild->has_given_keys && find_cache(location, &cache))
        return path_format("nixbloom-build --cache %s%s", path_quote(cache.cache.text).text,
                           options.text);
    if (rebuild->kind == KEYS_RAW || rebuild->kind == KEYS_U64)
        options =
            path_format(" --keys %s%s", rebuild->kind == KEYS_RAW ? "raw" : "u64", options.text);
    if (format != &nixbloom_format)
        options = path_format(" -F %s%s", format->name, options.text);
    if (location != NULL && strcmp(location->file.text, "-") != 0 &&
        path_descriptor(location->file.text) < 0)
        options = path_format("%s -o %s", options.text, path_quote(location->file.text).text);
    return path_format("nixbloom-build%s FULL-LIST", options.text);
}
