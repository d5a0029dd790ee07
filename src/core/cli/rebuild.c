/* The command that replaces a full or damaged filter by one with room to grow. */
#include "cli.h"
#include "core/base/chars.h"

#include <math.h>

/* A name as one word for the shell. */
static struct path quote_name(const char *name)
{
    struct path word = path_format("'");
    size_t size = 1;
    bool is_plain = true;

    for (const char *c = name; *c != '\0' && size + 6 < sizeof word.text; c++) {
        is_plain = is_plain && (char_is((uint8_t)*c, CHAR_ALNUM) || strchr("/._-+", *c) != NULL);
        if (*c == '\'')
            size += (size_t)sprintf(word.text + size, "'\\'");
        word.text[size++] = *c;
    }
    memcpy(word.text + size, "'", 2);
    return is_plain ? path_format("%s", name) : word;
}

/* Says whether the filter is a cache's, even if it was named by its file. */
static bool find_cache(const struct location *location, struct location *cache)
{
    const struct path directory = path_directory(location->file.text);

    *cache = *location;
    return location->is_cache ||
           (cache_is_at(directory.text) && cache_locate(directory.text, cache) &&
            path_is_same(cache->file.text, location->file.text));
}

/* The rate that was asked for, or else the one that the old shape was made for if that is lower. */
static double choose_rate(const struct rebuild *rebuild)
{
    const struct filter *const filter = rebuild->filter;
    double rate = DEFAULT_RATE;

    if (format_of(filter) == &nixbloom_format && filter->k > 7 && filter->k <= 32)
        rate = ldexp(1, -(int)filter->k);
    return rebuild->rate > 0 ? fmin(rate, rebuild->rate) : rate;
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
    const double asked = (double)rebuild->capacity, had = stats_capacity(rebuild->filter);
    const double for_rate = fmin(1e6, LN2 * LN2 / -log(rate) / rate);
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
    const double rate = choose_rate(rebuild), capacity = choose_capacity(rebuild, rate);
    struct path options = path_format("%s", "");
    struct location cache;

    if (isfinite(capacity))
        options = path_format(" -n %.0f", capacity);
    if (rate < DEFAULT_RATE)
        options = path_format("%s -p %.2g", options.text, rate);
    if (location != NULL && find_cache(location, &cache))
        return path_format("nixbloom-build --cache %s%s", quote_name(cache.cache.text).text,
                           options.text);
    if (format != &nixbloom_format)
        options = path_format(" -F %s%s", format->name, options.text);
    if (location != NULL && strcmp(location->file.text, "-") != 0 &&
        path_descriptor(location->file.text) < 0)
        options = path_format("%s -o %s", options.text, quote_name(location->file.text).text);
    return path_format("nixbloom-build%s FULL-LIST", options.text);
}
