/* The command that replaces a full or damaged filter by one with room to grow. */
#include "cli.h"
#include "core/codecs/codecs.h"

#include <math.h>

PRINTF_LIKE(2) static void add_words(struct command *command, const char *format, ...)
{
    const size_t used = strlen(command->text);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(command->text + used, sizeof command->text - used, format, arguments);
    va_end(arguments);
}

/* Says whether the filter is a cache's, even if it was named by its file. */
static bool find_cache(const struct location *location, struct location *cache)
{
    const struct path directory = path_directory(location->file.text);
    bool is_cache, is_same;

    *cache = *location;
    if (location->is_cache)
        return true;
    return cache_is_at(directory.text, &is_cache) && is_cache &&
           cache_locate(directory.text, cache) &&
           path_is_same(cache->file.text, location->file.text, &is_same) && is_same;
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
 * Room for twice the keys, and no less than it had. `counted` is their number, or 0, for when the
 * bits do not tell it.
 */
static void add_sizing(struct command *command, const struct rebuild *rebuild, uint64_t counted)
{
    const struct filter *const filter = rebuild->filter;
    const double rate = fmin(intended_rate(filter), rebuild->rate > 0 ? rebuild->rate : 1);
    const double asked = (double)rebuild->capacity;
    const double had = floor((double)filter->m / sizing_bits_for_rate(intended_rate(filter)));
    /*
     * A small filter misses a low rate, by about fill / m, so it needs 1 / rate bits. For a tiny
     * rate those would be gigabytes, so this asks for no more than a million keys.
     */
    const double for_rate = fmin(1e6, 1 / rate / sizing_bits_for_rate(rate));
    const double count =
        rebuild->fill < 1 ? stats_estimated_count(filter, rebuild->fill) + (double)rebuild->denied
                          : (double)counted;
    /* `had` is an estimate. Within twice that, -n may be what this very filter was sized by. */
    const bool asks_for_more = asked > 2 * had;
    const double capacity = asks_for_more && asked >= 2 * count
                                ? asked
                                : round_up(fmax(fmax(2 * count, had), for_rate));

    /* Twice the bits for each key give the same room, whatever their number. */
    if (rebuild->fill >= 1 && counted == 0 && !asks_for_more)
        add_words(command, " -b %.4g -k %.0f", 2 * sizing_bits_for_rate(rate), round(-log2(rate)));
    else if (rate < DEFAULT_RATE)
        add_words(command, " -n %.0f -p %.2g", capacity, rate);
    else
        add_words(command, " -n %.0f", capacity);
}

static void add_words_for_cache(struct command *command, const struct rebuild *rebuild,
                                const char *cache)
{
    const struct survey survey = listing_survey(cache);

    add_words(command, " --cache %s%s", shell_word(cache, "DIRECTORY").text, survey.options);
    add_sizing(command, rebuild, survey.count);
}

static void add_words_for_list(struct command *command, const struct rebuild *rebuild)
{
    const struct location *const location = rebuild->location;
    const struct format *const format = format_of(rebuild->filter);
    const struct key_options keys = rebuild->keys != NULL ? *rebuild->keys : format->key_options;

    if (format != &nixbloom_format)
        add_words(command, " -F %s", format->name);
    if (keys.kind == KEYS_RAW || keys.kind == KEYS_U64)
        add_words(command, " --keys %s", keys.kind == KEYS_RAW ? "raw" : "u64");
    if (keys.strictness == STRICTNESS_LENIENT)
        add_words(command, " --lenient");
    add_sizing(command, rebuild, rebuild->count);

    int fd;
    if (location != NULL && strcmp(location->file.text, "-") != 0 &&
        path_descriptor(location->file.text, &fd) && fd < 0)
        add_words(command, " -o %s", shell_word(location->file.text, "FILE").text);
    add_words(command, " FULL-LIST");
    if (rebuild->keys == NULL && keys.kind == KEYS_LINE)
        add_words(command, " # add the --keys that it was built with, if any: the file does not "
                           "record that, and another kind denies every key");
}

struct command rebuild_command(const struct rebuild *rebuild)
{
    struct command command = {"nixbloom-build"};
    char reason[ERROR_SIZE];
    struct location cache;

    snprintf(reason, sizeof reason, "%s", error_text());
    if (rebuild->location != NULL && !rebuild->has_given_keys &&
        find_cache(rebuild->location, &cache))
        add_words_for_cache(&command, rebuild, cache.cache.text);
    else
        add_words_for_list(&command, rebuild);
    error_set("%s", reason);
    return command;
}

void rebuild_add_to_reason(struct rebuild rebuild)
{
    const struct filter none = {.scheme = &nixbloom_format.scheme};

    /* Its header may still tell its size, unless that is damaged too. */
    if (rebuild.filter->scheme == NULL || nixbloom_format.caveat(rebuild.filter) != NULL)
        rebuild.filter = &none;
    rebuild.fill = 1;

    const struct command command = rebuild_command(&rebuild);
    error_set("%s; to make it anew: %s", error_text(), command.text);
}
