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
    {'o', "output", "=FILE", "replace FILE safely"},
    {'u', "update", "=FILTER", "add the paths to FILTER safely"},
    {CACHE, "cache", "=DIR", "publish the filter of the file:// cache in DIR"},
    {MIN_PATHS, "min-paths", "=N", "fail on fewer than N paths"},
    {STRICT, "strict", "", "allow nothing but one path a line"},
    {LENIENT, "lenient", "", "skip damaged paths, with a warning"},
    {'F', "format", "=NAME", "nixbloom, idbl, nori, vercel or steakknife"},
    {KEYS, "keys", "=KIND", "line, raw or u64, for formats of text keys"},
    {'v', "verbose", "", "print a summary"},
    {'q', "quiet", "", "print no warnings or progress"},
    {0},
};

static const struct program program = {
    "nixbloom-build",
    "[LIST...]",
    "Write the Bloom filter of the store paths in each LIST, or on standard input.",
    "ls /nix/store | nixbloom-build -p 0.01 > bloom",
    option_table,
};

struct options {
    struct build build;
    const char *output, *update, *cache;
    unsigned destinations; /* how many of those three were given */
};

static bool take_option(void *context, int key, const char *value)
{
    struct options *const o = context;
    struct build *const b = &o->build;

    o->destinations += key == 'o' || key == 'u' || key == CACHE;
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
    case MIN_PATHS:
        b->has_min_paths = true;
        return number_parse_count(value, &b->min_paths);
    case STRICT:
    case LENIENT:
        return key_options_set_strictness(&b->key_options,
                                          key == STRICT ? STRICTNESS_STRICT : STRICTNESS_LENIENT);
    case 'F':
        return format_named(value, &b->format);
    case KEYS:
        return key_options_set_kind(&b->key_options, value);
    case LIKE:
        b->like = value;
        break;
    case 'o':
        o->output = value;
        break;
    case 'u':
        o->update = value;
        break;
    case CACHE:
        o->cache = value;
        break;
    case 'v':
        b->reports_count = true;
        break;
    default:
        notice_listen(NULL);
    }
    return true;
}

static void check_options(const struct options *o, struct strings lists)
{
    const struct sizing *const s = &o->build.sizing;
    const char *const like = o->build.like;

    if (o->destinations > 1)
        cli_usage_error("give only one of -o, -u and --cache");
    if ((s->rate > 0) + (s->bits_per_key > 0) + (s->m != 0) + (like != NULL) > 1)
        cli_usage_error("give only one of -p, -b, -m and --like");
    if (like != NULL && (s->capacity != 0 || s->k != 0))
        cli_usage_error("--like gives the whole shape, so leave out -n and -k");
    if (o->cache != NULL && lists.count > 0)
        cli_usage_error("--cache lists the directory itself, and takes no LIST");
    if (like != NULL && o->cache == NULL && strcmp(like, "-") == 0 &&
        cli_names_stdin(cli_or_stdin(lists)))
        cli_usage_error("standard input cannot be both the --like filter and a LIST");
}

static void report(const struct build *b)
{
    const struct filter *const filter = &b->builder.filter;
    const double fill = stats_fill(filter, stats_count_bits(filter));

    if (b->kept_shape)
        advice_on_fill(filter, fill);
    else
        advice_on_sizing(filter, fill, &b->sizing, b->builder.count);
    advice_on_shape(filter);
    if (b->reports_count)
        message_say("%" PRIu64 " %s, m = %" PRIu64 ", k = %" PRIu64 ", %" PRIu64
                    " bytes, %.0f%% full, false-positive rate %.2g",
                    b->builder.count, format_key_noun(b->format), filter->m, filter->k,
                    b->format->file_size(filter), 100 * fill, stats_rate(filter, fill));
}

int main(int argc, char **argv)
{
    static struct options o;
    const struct strings lists = cli_start(&program, argc, argv, take_option, &o);

    check_options(&o, lists);
    o.build.lists = cli_or_stdin(lists);
    if (o.cache != NULL)
        must(build_cache(&o.build, o.cache));
    else if (o.update != NULL)
        must(build_update(&o.build, o.update));
    else if (o.output != NULL)
        must(build_replace(&o.build, o.output));
    else
        must(build_stream(&o.build));
    /* An update with no paths makes no filter. */
    if (o.build.builder.filter.bits != NULL)
        report(&o.build);
    cli_exit(STATUS_YES);
}
