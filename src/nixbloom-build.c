/* nixbloom-build: reads store paths and writes their Bloom filter. */
#include "core/cli/cli.h"
#include "core/jobs/jobs.h"

enum { LIKE = LONG_ONLY, CACHE, MIN_PATHS, STRICT, LENIENT, KEYS };

static const struct cli_option option_table[] = {
    {'p', "false-positive-rate", "=P", "size for this rate (default 0.01)"},
    {'b', "bits-per-key", "=B", "size by bits a key instead"},
    {'n', "capacity", "=N", "size for N paths, whatever arrives"},
    {'m', "bits", "=M", "make exactly M bits"},
    {'k', "hashes", "=K", "set K bits for each path"},
    {LIKE, "like", "=FILTER", "take FILTER's shape, so that the two merge"},
    {'o', "output", "=FILE", "replace FILE safely; a cache's paths are added"},
    {'u', "update", "=FILTER", "add the paths to FILTER safely"},
    {CACHE, "cache", "=DIR", "publish the filter of the file:// cache in DIR"},
    {MIN_PATHS, "min-paths", "=N", "fail on fewer than N paths"},
    {STRICT, "strict", "", "allow nothing but one path a line"},
    {LENIENT, "lenient", "", "skip damaged paths, with a warning"},
    {'F', "format", "=NAME", FORMAT_NAMES},
    {KEYS, "keys", "=KIND", "line, raw or u64, for formats of text keys"},
    {'v', "verbose", "", "print a summary"},
    {'q', "quiet", "", "print no warnings or progress"},
    CLI_LAST_OPTIONS,
};

static const struct program program = {
    "nixbloom-build",
    "[LIST...]",
    "Write the Bloom filter of the store paths in each LIST, or on standard input.",
    "ls /nix/store | nixbloom-build -p 0.01 > bloom",
    option_table,
};

struct options {
    struct build_options build;
    unsigned destinations; /* how many of -o, -u and --cache were given */
};

static bool set_destination(struct options *o, enum build_mode mode, const char *operand)
{
    o->build.mode = mode;
    o->build.operand = operand;
    o->destinations++;
    return true;
}

static bool take_option(void *context, int key, const char *value)
{
    struct options *const o = context;
    struct build_options *const b = &o->build;

    switch (key) {
    case 'p':
        return number_parse_rate(value, &b->sizing.rate);
    case 'b':
        return number_parse_positive(value, &b->sizing.bits_per_key);
    case 'n':
        return number_parse_size(value, MAX_M, &b->sizing.capacity);
    case 'm':
        return number_parse_size(value, MAX_M, &b->sizing.m);
    case 'k':
        return number_parse_size(value, MAX_K, &b->sizing.k);
    case 'o':
        return set_destination(o, BUILD_REPLACE, value);
    case 'u':
        return set_destination(o, BUILD_UPDATE, value);
    case CACHE:
        return set_destination(o, BUILD_CACHE, value);
    case MIN_PATHS:
        b->has_min_paths = true;
        return number_parse_count(value, &b->min_paths);
    case STRICT:
        return key_options_set_strictness(&b->keys, STRICTNESS_STRICT);
    case LENIENT:
        return key_options_set_strictness(&b->keys, STRICTNESS_LENIENT);
    case 'F':
        return format_named(value, &b->format);
    case KEYS:
        return key_options_set_kind(&b->keys, value);
    case LIKE:
        b->like = value;
        break;
    case 'v':
        b->wants_count = true;
        break;
    case 'q':
        notice_listen(NULL);
        break;
    }
    return true;
}

static void check_options(const struct options *o, struct strings lists)
{
    const struct sizing *const s = &o->build.sizing;
    const char *const like = o->build.like;
    const bool is_cache = o->build.mode == BUILD_CACHE;

    if (o->destinations > 1)
        cli_usage_error("give only one of -o, -u and --cache");
    if ((s->rate > 0) + (s->bits_per_key > 0) + (s->m != 0) + (like != NULL) > 1)
        cli_usage_error("give only one of -p, -b, -m and --like");
    if (like != NULL && (s->capacity != 0 || s->k != 0))
        cli_usage_error("--like gives the whole shape, so leave out -n and -k");
    if (is_cache && lists.count > 0)
        cli_usage_error("--cache lists the directory itself, and takes no LIST");
    if (like != NULL && !is_cache && strcmp(like, "-") == 0 && cli_names_stdin(cli_or_stdin(lists)))
        cli_usage_error("standard input cannot be both the --like filter and a LIST");
}

static void report(const struct build_options *options, const struct build_result *result)
{
    const struct filter *const filter = &result->filter;
    const double fill = stats_fill(filter, stats_count_bits(filter));
    const struct rebuild rebuild = {.location = &result->location,
                                    .filter = filter,
                                    .fill = fill,
                                    .count = result->has_counted_all ? result->count : 0,
                                    .capacity = options->sizing.capacity,
                                    .rate = options->sizing.rate,
                                    .keys = &options->keys,
                                    .has_given_keys = options->mode == BUILD_REPLACE};

    if (result->has_copied_shape)
        advice_on_fill(&rebuild);
    else
        advice_on_sizing(&rebuild, &options->sizing, result->count);
    advice_on_shape(filter);
    if (options->wants_count)
        message_say("%" PRIu64 " %s, m = %" PRIu64 ", k = %" PRIu64 ", %" PRIu64
                    " bytes, %.0f%% full, false-positive rate %.2g",
                    result->count, format_key_noun(format_of(filter)), filter->m, filter->k,
                    format_of(filter)->file_size(filter), 100 * fill, stats_rate(filter, fill));
}

int main(int argc, char **argv)
{
    struct options o = {.build = {.mode = BUILD_REPLACE, .operand = "-"}};
    struct build_result result;

    cli_start(&program);

    const struct strings lists = cli_parse(argc, argv, take_option, &o);
    check_options(&o, lists);
    o.build.lists = cli_or_stdin(lists);

    const bool ok = build_run(&o.build, &result);
    /* An update with no paths does not read the old filter. */
    if (ok && result.filter.bits != NULL)
        report(&o.build, &result);
    filter_free(&result.filter);
    must(ok);
    cli_exit(STATUS_YES);
}
