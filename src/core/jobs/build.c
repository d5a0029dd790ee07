/*
 * The four ways to build, which are the last functions before build_run.
 *
 * If the filter's shape is known from the start, keys go straight into it. Otherwise they are kept
 * in a set until they have been counted. The LIST operands are read before the lock is taken, since
 * a pipe's writer may be waiting for the lock. What other jobs can change is read under it: the old
 * filter, and the names in a cache's directory.
 */
#include "private.h"

#include <unistd.h>

struct build {
    const struct build_options *options;
    /* As in the options, but with what the defaults, --like and the old filter add. */
    const struct format *format;
    struct sizing sizing;
    struct key_options key_options;

    struct destination destination;
    struct filter like;
    bool has_old_filter; /* for an update */

    struct distinct *kept; /* NULL if keys go straight into the filter */
    size_t key_size;
    uint64_t taken; /* keys of the lists, with repeats; and see take_cache_keys */
    uint64_t count; /* after count_keys: of the distinct keys if they are kept, or else `taken` */
    struct filter filter; /* has no scheme until it has a shape */
};

/* Before any key is read. */

static bool read_like(struct build *b)
{
    struct reader reader;

    if (b->options->like == NULL)
        return true;

    const bool ok = cache_open_filter(&reader, b->options->like, b->format) &&
                    reader_allows_keys(&reader) && reader_skip(&reader);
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

    const bool is_possible = try_shape(b, &trial);
    filter_free(&trial);
    TRY(is_possible);
    if (!keeps_keys && sizing_is_fixed(&b->sizing))
        return true;
    b->kept = distinct_new();
    return b->kept != NULL;
}

/* From keys to bits. */

static bool make_filter_once(struct build *b)
{
    if (b->filter.scheme != NULL)
        return true;
    TRY(sizing_apply(&b->sizing, &b->format->scheme, b->count, b->key_size, &b->filter));
    return filter_allocate(&b->filter);
}

/* The sink for the keys of lists. */
static bool take_input_keys(void *context, const struct keys *keys)
{
    struct build *const b = context;

    /* The first keys tell what size they have, and a shape may depend on that. */
    b->key_size = keys->size;
    b->taken += keys->count;
    notice_progress("read", b->taken, format_key_noun(b->format));
    if (b->kept != NULL)
        return distinct_add(b->kept, keys);
    TRY(make_filter_once(b));
    return filter_add(&b->filter, keys);
}

/*
 * The sink for a cache's names. Most may have come before, in a list or in an earlier pass over the
 * cache. So with no set to find the repeats, only those count that the filter does not yet hold.
 */
static bool take_cache_keys(void *context, const struct keys *keys)
{
    struct build *const b = context;
    struct matches matches;

    if (b->kept != NULL)
        return distinct_add(b->kept, keys);
    TRY(make_filter_once(b));
    TRY(filter_probe(&b->filter, keys, &matches));
    b->taken += keys->count - matches.count;
    return filter_add(&b->filter, keys);
}

static bool count_keys(struct build *b)
{
    notice_progress("counting", b->taken, format_key_noun(b->format));
    if (b->kept != NULL)
        return distinct_count(b->kept, &b->count);
    b->count = b->taken;
    return true;
}

static bool check_min_paths(const struct build *b)
{
    if (b->count < b->options->min_paths)
        return fail("found %" PRIu64 " %s, but --min-paths is %" PRIu64 "; nothing was written",
                    b->count, format_key_noun(b->format), b->options->min_paths);
    return true;
}

static void free_kept_keys(struct build *b)
{
    if (b->kept != NULL)
        distinct_free(b->kept);
    b->kept = NULL;
}

/*
 * Two threads cannot set bits in the same bytes. So a second thread gets a filter of its own, to be
 * ORed in afterwards, if that takes little memory beside the keys.
 */
static bool add_kept_keys(struct build *b)
{
    struct filter second = {0};
    const struct sink sinks[] = {filter_sink(&b->filter), filter_sink(&second)};
    const bool has_second = filter_bytes(&b->filter) <= 2 * b->count &&
                            filter_copy_shape(&second, &b->filter) && filter_allocate(&second);
    const bool ok = distinct_deliver(b->kept, sinks, has_second ? 2 : 1);

    if (has_second)
        filter_or_bytes(b->filter.bits, second.bits, (size_t)filter_bytes(&second));
    filter_free(&second);
    return ok;
}

static bool finish_filter(struct build *b)
{
    notice_progress("adding", b->count, format_key_noun(b->format));
    TRY(make_filter_once(b));
    if (b->kept != NULL)
        TRY(add_kept_keys(b));
    free_kept_keys(b);
    b->filter.insertions += b->taken;
    notice_progress(NULL, 0, NULL);
    return true;
}

/* The lists. */

/* An index knows the number of its keys, so its format makes the whole filter at once. */
static bool read_index(struct build *b, struct source *source)
{
    if (b->options->lists.count > 1 || b->options->mode == BUILD_UPDATE)
        return fail("%s: is a pack index, which must be the only input, and cannot go with -u; to "
                    "add its IDs to others, pipe it through git show-index",
                    source->name);
    free_kept_keys(b);
    return b->format->read_index(source, &b->sizing, &b->filter, &b->taken);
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

    if (b->format->is_index == NULL || (strcmp(path, "-") != 0 && path_is_directory(path)))
        return finder_read_list(finder, path);

    const bool ok = source_open(&source, path) && read_list_or_index(b, finder, &source);
    source_close(&source);
    return ok;
}

static bool read_each_list(struct build *b, struct finder *finder)
{
    const struct strings lists = b->options->lists;

    for (size_t i = 0; i < lists.count; i++) {
        const uint64_t before = b->taken;

        TRY(read_list(b, finder, lists.at[i]));
        if (b->taken == before)
            notice_warn("%s: has no %s", source_name(lists.at[i]), format_key_noun(b->format));
    }
    finder_warn_of_skipped_lines(finder);
    return true;
}

static bool read_lists(struct build *b)
{
    struct finder *const finder =
        finder_new(&b->key_options, (struct sink){take_input_keys, b, false}, false);
    const bool ok = finder != NULL && read_each_list(b, finder);

    finder_free(finder);
    TRY(ok);
    TRY(count_keys(b));
    return check_min_paths(b);
}

/* The old filter. */

static bool replace_old_filter(struct build *b)
{
    const char *const remedy =
        b->options->has_min_paths ? NULL : "if that is meant, give --min-paths 0";

    TRY(finish_filter(b));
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

    const bool ok = reader_open_target(&old, &b->destination.target, b->format) &&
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

/* The four ways. */

static bool build_stream(struct build *b)
{
    TRY(destination_open(&b->destination, "-"));
    TRY(read_like(b));
    TRY(prepare(b, false));
    TRY(read_lists(b));
    TRY(finish_filter(b));
    return publish_write(&b->destination, &b->filter);
}

static bool build_replace(struct build *b)
{
    TRY(destination_open(&b->destination, b->options->operand));
    TRY(read_like(b));
    TRY(prepare(b, false));
    TRY(read_lists(b));

    TRY(destination_lock(&b->destination));
    if (b->destination.cache_count > 0) {
        TRY(publish_list_caches(&b->destination, STRICTNESS_LENIENT,
                                (struct sink){take_cache_keys, b, false}));
        TRY(count_keys(b));
    }
    return replace_old_filter(b);
}

static bool build_cache(struct build *b)
{
    TRY(destination_open_cache(&b->destination, b->options->operand));
    TRY(read_like(b));
    /* Names may come twice, so only a set can count them exactly. */
    TRY(prepare(b, b->options->has_min_paths || b->options->wants_count));

    TRY(destination_lock(&b->destination));
    TRY(publish_list_caches(&b->destination, b->key_options.strictness,
                            (struct sink){take_cache_keys, b, false}));
    TRY(count_keys(b));
    TRY(check_min_paths(b));
    if (b->count == 0)
        notice_warn("%s: has no paths", b->options->operand);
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
    if (b->count == 0)
        return true;

    TRY(destination_lock(&b->destination));
    TRY(load_old_filter(b));
    TRY(finish_filter(b));
    /* The keys were hashed before the lock was taken. */
    if (format_seed(&b->filter) != b->key_options.seed)
        return fail("%s: its seed changed meanwhile, so nothing was added; try again",
                    b->destination.target.name.text);
    return publish_write(&b->destination, &b->filter);
}

static bool build_in_mode(struct build *b)
{
    switch (b->options->mode) {
    case BUILD_REPLACE:
        return build_replace(b);
    case BUILD_UPDATE:
        return build_update(b);
    case BUILD_CACHE:
        return build_cache(b);
    case BUILD_STREAM:
        break;
    }
    return build_stream(b);
}

bool build_run(const struct build_options *options, struct build_result *result)
{
    struct build b = {.options = options,
                      .format = options->format,
                      .sizing = options->sizing,
                      .key_options = options->keys,
                      .key_size = KEY_SIZE};
    const bool ok = build_in_mode(&b);

    *result = (struct build_result){b.filter, b.count, b.destination.named,
                                    b.has_old_filter || options->like != NULL};
    destination_close(&b.destination);
    free_kept_keys(&b);
    filter_free(&b.like);
    return ok;
}
