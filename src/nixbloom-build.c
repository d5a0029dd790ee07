/* nixbloom-build: reads store paths and writes their Bloom filter. */
#include "core/advice.h"
#include "core/builder.h"
#include "core/cli.h"
#include "core/input/input.h"
#include "core/message.h"
#include "core/number.h"
#include "core/publish.h"
#include "core/reader.h"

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
    struct sizing sizing;
    struct input_options input;
    const char *like;
    int mode; /* 'o', 'u', CACHE, or 0 for standard output */
    const char *destination;
    uint64_t min_paths;
    bool has_min_paths, verbose;
};

static bool take_option(void *context, int key, const char *value)
{
    struct options *const o = context;

    switch (key) {
    case 'p':
        return parse_rate(value, &o->sizing.rate);
    case 'b':
        return parse_positive(value, &o->sizing.bits_per_key);
    case 'n':
        return parse_size(value, MAX_M, &o->sizing.capacity);
    case 'm':
        return parse_size(value, MAX_M, &o->sizing.m);
    case 'k':
        return parse_size(value, MAX_K, &o->sizing.k);
    case LIKE:
        o->like = value;
        return true;
    case MIN_PATHS:
        o->has_min_paths = true;
        return parse_count(value, &o->min_paths);
    case STRICT:
    case LENIENT:
        return input_set_rigour(&o->input, key == STRICT ? RIGOUR_STRICT : RIGOUR_LENIENT);
    case 'F':
        return format_named(value, &o->sizing.format);
    case KEYS:
        return input_set_kind(&o->input, value);
    case 'v':
        o->verbose = true;
        return true;
    case 'q':
        message_quiet();
        return true;
    default:
        if (o->mode != 0)
            cli_usage_error("give only one of -o, -u and --cache");
        o->mode = key;
        o->destination = value;
        return true;
    }
}

static void check_options(const struct options *o, struct operands lists)
{
    const struct sizing *const s = &o->sizing;

    if ((s->rate > 0) + (s->bits_per_key > 0) + (s->m != 0) + (o->like != NULL) > 1)
        cli_usage_error("give only one of -p, -b, -m and --like");
    if (o->like != NULL && (s->capacity != 0 || s->k != 0))
        cli_usage_error("--like gives the whole shape, so leave out -n and -k");
    if (o->mode == CACHE && lists.count > 0)
        cli_usage_error("--cache lists the directory itself, and takes no LIST");
    if (o->like != NULL && o->mode != CACHE && strcmp(o->like, "-") == 0 &&
        names_standard_input(or_standard_input(lists)))
        cli_usage_error("standard input cannot be both the --like filter and a LIST");
}

/* The format comes from -F, --like or the filter to update, and says how to read the keys. */
static void settle_format(struct options *o, const struct target *target)
{
    static struct reader like;

    if (o->like != NULL) {
        must(reader_open(&like, o->like, o->sizing.format) && reader_allows_keys(&like) &&
             reader_skip(&like));
        reader_close(&like);
        o->sizing.like = &like.filter;
        o->sizing.format = like.filter.format;
    }
    if (o->mode == 'u')
        must(update_prepare(target, &o->sizing));
    if (o->sizing.format == NULL)
        o->sizing.format = default_format();
    if (o->mode == CACHE && o->sizing.format != default_format())
        cli_usage_error("Nix reads only the nixbloom format, so --cache writes no other");
    must(sizing_check(&o->sizing));
}

static void read_keys(const struct options *o, struct operands lists, struct builder *builder)
{
    struct input *const input = input_new(o->sizing.format, o->input, builder_sink(builder), false);
    const char *const noun = key_noun(o->sizing.format);

    must(input != NULL);
    for (size_t i = 0; i < lists.count; i++) {
        const uint64_t before = input_count(input);

        must((o->mode == CACHE ? input_read_cache : input_read_list)(input, lists.at[i]));
        if (input_count(input) == before)
            warning("%s: has no %s", source_name(lists.at[i]), noun);
    }
    input_warn_of_skipped_lines(input);
    input_free(input);
    must(builder_count(builder));
    if (builder->count < o->min_paths)
        must(fail("found %" PRIu64 " %s, but --min-paths is %" PRIu64 "; nothing was written",
                  builder->count, noun, o->min_paths));
}

static void report(const struct options *o, const struct builder *builder, bool kept_shape)
{
    const struct filter *const filter = &builder->filter;
    const double fill = fill_of(filter, count_bits_set(filter));

    if (kept_shape)
        advise_on_fill(filter, fill);
    else
        advise_on_sizing(filter, fill, &o->sizing, builder->count);
    advise_on_shape(filter);
    if (o->verbose)
        say("%" PRIu64 " %s, m = %" PRIu64 ", k = %" PRIu64 ", %" PRIu64
            " bytes, %.0f%% full, false-positive rate %.2g",
            builder->count, key_noun(filter->format), filter->m, filter->k,
            filter->format->file_size(filter), 100 * fill, rate_of(filter, fill));
}

int main(int argc, char **argv)
{
    static struct options o;
    static struct builder builder;
    struct target target;
    const struct operands operands = cli_start(&program, argc, argv, take_option, &o);
    const struct operands cache = {&o.destination, 1};

    check_options(&o, operands);
    must((o.mode == CACHE ? cache_open_target : target_open)(&target, o.destination));
    settle_format(&o, &target);

    /* A cache is listed under the lock, so that no update falls between listing and writing. */
    if (o.mode == CACHE)
        must(target_lock(&target));
    must(builder_start(&builder, &o.sizing, o.mode == 'u'));
    read_keys(&o, o.mode == CACHE ? cache : or_standard_input(operands), &builder);

    if (o.mode == 'u' && builder.count == 0)
        cli_exit(STATUS_YES);
    if (o.mode == 'u')
        must(update_load(&target, &o.sizing, &builder.filter));
    if (builder.count == 0 && !o.has_min_paths)
        must(refuse_to_empty(&target, "if that is meant, give --min-paths 0"));

    const bool kept_shape = builder.filter.format != NULL && o.mode == 'u';
    must(builder_finish(&builder) && write_filter_to(&target, &builder.filter));
    target_close(&target);
    if (o.mode == CACHE)
        must(cache_announce(o.destination));
    report(&o, &builder, kept_shape);
    cli_exit(STATUS_YES);
}
