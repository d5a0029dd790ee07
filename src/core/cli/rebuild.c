/* The command that replaces a full or damaged filter by one with room to grow. */
#include "cli.h"

#include <math.h>

/* Says whether the filter is a cache's, even if it was named by its file. */
static bool find_cache(const struct location *location, struct location *cache)
{
    const struct path directory = path_directory(location->file.text);

    *cache = *location;
    if (location->is_cache)
        return true;
    return cache_is_at(directory.text) && cache_locate(directory.text, cache) &&
           path_is_same(cache->file.text, location->file.text);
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
 * Room for twice the keys, and no less than it had. A small filter misses a low rate, by about
 * fill / m, so that sets a least size too. `counted` is their number, or 0, for when the bits do
 * not tell it.
 */
static struct path sizing_options(const struct rebuild *rebuild, uint64_t counted)
{
    const struct filter *const filter = rebuild->filter;
    const double rate = fmin(intended_rate(filter), rebuild->rate > 0 ? rebuild->rate : 1);
    const double asked = (double)rebuild->capacity;
    const double had = floor((double)filter->m / sizing_bits_for_rate(intended_rate(filter)));
    const double for_rate = fmin(1e6, 1 / rate / sizing_bits_for_rate(rate));
    const double count =
        rebuild->fill < 1 ? stats_estimated_count(filter, rebuild->fill) + (double)rebuild->denied
                          : (double)counted;
    const double capacity = asked >= 2 * count && asked > 2 * had
                                ? asked
                                : round_up(fmax(fmax(2 * count, had), for_rate));

    /* Twice the bits for each key give the same room, whatever their number. */
    if (rebuild->fill >= 1 && counted == 0 && asked <= 2 * had)
        return path_format(" -b %.4g -k %.0f", 2 * sizing_bits_for_rate(rate), round(-log2(rate)));
    if (rate < DEFAULT_RATE)
        return path_format(" -n %.0f -p %.2g", capacity, rate);
    return path_format(" -n %.0f", capacity);
}

static struct path command_for_cache(const struct rebuild *rebuild, const char *cache)
{
    const struct survey survey = listing_survey(cache);

    return path_format("nixbloom-build --cache %s%s%s", path_quote(cache).text, survey.options,
                       sizing_options(rebuild, survey.count).text);
}

static struct path command_for_list(const struct rebuild *rebuild)
{
    const struct location *const location = rebuild->location;
    const struct format *const format = format_of(rebuild->filter);
    const struct key_options keys = rebuild->keys != NULL ? *rebuild->keys : format->key_options;
    const bool may_lack_kind = rebuild->keys == NULL && keys.kind == KEYS_LINE;
    struct path options = sizing_options(rebuild, rebuild->count);

    if (keys.strictness == STRICTNESS_LENIENT)
        options = path_format(" --lenient%s", options.text);
    if (keys.kind == KEYS_RAW || keys.kind == KEYS_U64)
        options = path_format(" --keys %s%s", keys.kind == KEYS_RAW ? "raw" : "u64", options.text);
    if (format != &nixbloom_format)
        options = path_format(" -F %s%s", format->name, options.text);
    if (location != NULL && strcmp(location->file.text, "-") != 0 &&
        path_descriptor(location->file.text) < 0)
        options = path_format("%s -o %s", options.text, path_quote(location->file.text).text);
    return path_format("nixbloom-build%s FULL-LIST%s", options.text,
                       may_lack_kind ? " # add the --keys that it was built with, if any: the file "
                                       "does not record that, and another kind denies every key"
                                     : "");
}

struct path rebuild_command(const struct rebuild *rebuild)
{
    char reason[ERROR_SIZE];
    struct location cache;

    snprintf(reason, sizeof reason, "%s", error_text());

    const bool is_cache = rebuild->location != NULL && !rebuild->has_given_keys &&
                          find_cache(rebuild->location, &cache);
    const struct path command =
        is_cache ? command_for_cache(rebuild, cache.cache.text) : command_for_list(rebuild);
    error_set("%s", reason);
    return command;
}
