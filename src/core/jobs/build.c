/*
 * The three ways to build, which are the last functions before build_run.
 *
 * The LIST operands are read before the lock is taken, since a pipe's writer may be waiting for the
 * lock. What other jobs can change is read under it: the old filter, and the names in a cache's
 * directory.
 */
#include "private.h"

#include <stdlib.h>
#include <unistd.h>

/* A filter that fits a few dozen paths misses its rate by far. This much room takes 1.2 kB. */
#define LEAST_CACHE_CAPACITY 1000

/* Not for the stack. That starts with 128 KiB, and under ulimit -v its growth may be a crash. */
struct build {
    const struct build_options *options;
    /* As in the options, but with what the defaults, --like and the old filter add. */
    const struct format *format;
    struct sizing sizing;
    struct key_options key_options;

    struct destination destination;
    struct filter like;
    bool has_old_filter;   /* for an update */
    bool may_have_no_keys; /* a list */

    struct collector collector;
    struct filter filter; /* has no scheme until it has a shape */
};

/* Before any key is read. */

static bool read_like(struct build *b)
{
    struct reader reader;

    if (b->options->like == NULL)
        return true;

    const bool ok = cache_read_filter(&reader, b->options->like, b->format, reader_skip) &&
                    reader_allows_keys(&reader);
    reader_take_filter(&reader, &b->like);
    TRY(ok);
    b->sizing.like = &b->like;
    b->format = format_of(&b->like);
    if (b->format->keep_shape != NULL)
        b->format->keep_shape(&b->like);
    return true;
}

/* Sizes a filter for no keys, so that bad options fail before a long input is read for nothing. */
static bool try_shape(struct build *b, struct filter *trial)
{
    TRY(sizing_apply(&b->sizing, &b->format->scheme, 0, WIDE_KEY_SIZE, trial));
    if (b->has_old_filter)
        return true;
    TRY(publish_check(&b->destination, trial));
    return format_complete_key_options(trial, &b->key_options);
}

/* With `keeps_keys`, they are kept in a set even if the shape is known. */
static bool prepare(struct build *b, bool keeps_keys)
{
    struct filter trial = {0};

    if (b->format == NULL)
        b->format = &nixbloom_format;

    const bool streams = !keeps_keys && sizing_is_fixed(&b->sizing);
    const bool ok = try_shape(b, &trial) && collector_start(&b->collector, b->format, &b->sizing,
                                                            &b->filter, streams ? &trial : NULL);
    filter_free(&trial);
    return ok;
}

/* The lists. */

static bool check_min_paths(const struct build *b)
{
    if (b->collector.count < b->options->min_paths)
        return fail("found %" PRIu64 " %s, but --min-paths is %" PRIu64 "; nothing was written",
                    b->collector.count, format_key_noun(b->format), b->options->min_paths);
    return true;
}

static bool read_index(struct build *b, struct source *source)
{
    if (b->options->lists.count > 1 || b->options->mode == BUILD_UPDATE)
        return fail("%s: is a pack index, which must be the only input, and cannot go with -u; to "
                    "add its IDs to others, pipe it through git show-index",
                    source->name);
    /* Its checksum shows that it is whole. */
    b->may_have_no_keys = true;
    return collector_read_index(&b->collector, source);
}

static bool read_list_or_index(struct build *b, struct finder *finder, struct source *source)
{
    /* A peek at a terminal would use up the end of its input. */
    if (!isatty(source->fd))
        TRY(source_peek(source));
    if (b->format->is_index(source))
        return read_index(b, source);
    return finder_read_source(finder, source);
}

static bool read_list(struct build *b, struct finder *finder, const char *path)
{
    struct source source;
    bool is_directory = false;

    if (strcmp(path, "-") != 0)
        TRY(path_is_directory(path, &is_directory));
    if (b->format->is_index == NULL || is_directory)
        return finder_read_list(finder, path);

    const bool ok = source_open(&source, path) && read_list_or_index(b, finder, &source);
    source_close(&source);
    return ok;
}

static bool is_dev_null(const char *path)
{
    struct stat list, null;

    if ((strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, &list) : stat(path, &list)) != 0)
        return false;
    return stat("/dev/null", &null) == 0 && S_ISCHR(list.st_mode) && list.st_rdev == null.st_rdev;
}

static bool read_each_list(struct build *b, struct finder *finder)
{
    const struct strings lists = b->options->lists;

    for (size_t i = 0; i < lists.count; i++) {
        const uint64_t before = b->collector.taken;

        TRY(read_list(b, finder, lists.at[i]));
        if (b->collector.taken > before || b->may_have_no_keys || is_dev_null(lists.at[i]))
            continue;
        return fail("%s: has no %s; did its producer fail? If it may be empty, give --min-paths 0",
                    source_name(lists.at[i]), format_key_noun(b->format));
    }
    finder_warn_of_skipped_lines(finder);
    return true;
}

static bool read_lists(struct build *b)
{
    struct finder *const finder = finder_new(&b->key_options, collector_sink(&b->collector), false);
    const bool ok = finder != NULL && read_each_list(b, finder);

    finder_free(finder);
    TRY(ok);
    TRY(collector_count(&b->collector));
    return check_min_paths(b);
}

/* The old filter. */

static bool replace_old_filter(struct build *b)
{
    const char *const remedy =
        b->options->has_min_paths ? NULL : "if that is meant, give --min-paths 0";

    if (b->destination.cache_count > 0)
        b->sizing.least_capacity = LEAST_CACHE_CAPACITY;
    TRY(collector_finish(&b->collector));
    TRY(publish_check(&b->destination, &b->filter));
    TRY(publish_compare(&b->destination, &b->filter, remedy, &b->sizing));
    return publish_write(&b->destination, &b->filter);
}

/* Sets has_old_filter. If there is no filter to update, checks that one may be created. */
static bool find_old_filter(struct build *b)
{
    const struct target *const target = &b->destination.target;

    if (target->kind != TARGET_FILE)
        return fail("-u needs a regular file; to add to a filter in a pipeline, use "
                    "nixbloom-merge");
    TRY(format_check_target(target));
    b->has_old_filter = target_exists(target);
    if (b->has_old_filter)
        return true;
    TRY(destination_refuse_any_cache(&b->destination));
    if (!sizing_is_fixed(&b->sizing))
        return fail("%s: does not exist; to create it, give its size with -n, --like, or -m and -k",
                    target->name.text);
    return true;
}

/*
 * Before the lock: takes the format and the options on keys from the old filter's header. Its shape
 * stays as it is, whatever the options say.
 */
static bool adopt_old_format(struct build *b)
{
    struct reader old;

    TRY(find_old_filter(b));
    if (!b->has_old_filter)
        return true;

    const bool ok = reader_read(&old, b->destination.target.name.text, b->format, NULL) &&
                    format_complete_key_options(&old.filter, &b->key_options);
    const struct compressor *const compressor = sniff_compressor(old.source.ahead);

    /* The usual advice is a pipe, which -u cannot take. */
    if (!ok && compressor != NULL)
        error_set("%s: is compressed, so -u cannot add to it; unpack it with %s -d, update that "
                  "file, and compress it again",
                  old.source.name, compressor->name);
    b->format = format_of(&old.filter);
    reader_free(&old);
    return ok;
}

/* Under the lock: the old filter, as it is now, becomes the one to which the keys are added. */
static bool load_old_filter(struct build *b)
{
    struct reader old;

    TRY(find_old_filter(b));
    if (!b->has_old_filter)
        return true;

    const bool ok = reader_open_target(&old, &b->destination.target, b->format) &&
                    reader_load(&old) && reader_allows_rewrite(&old);
    reader_take_filter(&old, &b->filter);
    return ok;
}

/* The three ways. */

/* The descriptor of --like stays open until now, since it may be a list's too. */
static bool take_lock(struct build *b)
{
    if (b->options->like != NULL && b->destination.target.kind == TARGET_FILE)
        TRY(path_close_descriptor(b->options->like));
    return destination_lock(&b->destination);
}

static bool build_replace(struct build *b)
{
    TRY(destination_open(&b->destination, b->options->operand));
    TRY(read_like(b));
    /* The paths of a cache may be in the lists too, so only a set can count them exactly. */
    TRY(prepare(b, b->options->wants_count && b->destination.cache_count > 0));
    TRY(read_lists(b));

    TRY(take_lock(b));
    if (b->destination.cache_count > 0) {
        TRY(publish_list_caches(&b->destination, STRICTNESS_LENIENT,
                                collector_sink_for_repeats(&b->collector)));
        TRY(collector_count(&b->collector));
    }
    return replace_old_filter(b);
}

static bool build_cache(struct build *b)
{
    TRY(destination_open_cache(&b->destination, b->options->operand));
    TRY(read_like(b));
    /* Names may come twice, so only a set can count them exactly. */
    TRY(prepare(b, b->options->has_min_paths || b->options->wants_count));

    TRY(take_lock(b));
    /* Repeats can mislead only the advice on a small filter, whose estimated count is rough. */
    const struct sink sink = collector_sink(&b->collector);
    TRY(publish_list_caches(&b->destination, b->key_options.strictness,
                            sink.is_reentrant ? sink : collector_sink_for_repeats(&b->collector)));
    TRY(collector_count(&b->collector));
    TRY(check_min_paths(b));
    TRY(replace_old_filter(b));
    return destination_announce(&b->destination);
}

static bool build_update(struct build *b)
{
    TRY(destination_open(&b->destination, b->options->operand));
    TRY(read_like(b));
    TRY(adopt_old_format(b));
    /* The keys wait in a set, since the filter may be loaded only under the lock. */
    TRY(prepare(b, true));
    TRY(read_lists(b));
    if (b->collector.count == 0 && b->has_old_filter)
        return true;

    TRY(take_lock(b));
    TRY(load_old_filter(b));
    TRY(collector_finish(&b->collector));
    /* The keys were hashed before the lock was taken. */
    if (format_seed(&b->filter) != b->key_options.seed)
        return fail("%s: its seed changed meanwhile, so nothing was added; try again",
                    b->destination.target.name.text);
    return publish_write(&b->destination, &b->filter);
}

static bool build_in_mode(struct build *b)
{
    if (b->options->mode == BUILD_CACHE)
        return build_cache(b);
    return b->options->mode == BUILD_UPDATE ? build_update(b) : build_replace(b);
}

bool build_run(const struct build_options *options, struct build_result *result)
{
    struct build *const b = memory_allocate(1, sizeof *b);

    *result = (struct build_result){0};
    if (b == NULL)
        return false;
    b->options = options;
    b->format = options->format;
    b->sizing = options->sizing;
    b->key_options = options->keys;
    b->may_have_no_keys = options->has_min_paths;

    const bool ok = build_in_mode(b);
    const bool has_counted_all = options->mode != BUILD_UPDATE && !b->collector.may_count_short;

    *result =
        (struct build_result){b->filter, b->collector.count, has_counted_all, b->destination.named,
                              b->has_old_filter || options->like != NULL};
    destination_close(&b->destination);
    collector_free(&b->collector);
    filter_free(&b->like);
    free(b);
    return ok;
}
