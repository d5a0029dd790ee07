/*
 * The four ways to build. Lists are read before the lock is taken, since a pipe's writer may be
 * waiting for it. What other jobs can change is read under it: the old filter, and a cache's names.
 */
#include "private.h"

#include <unistd.h>

static bool read_like(struct build *b)
{
    static struct reader like;

    if (b->like == NULL)
        return true;
    TRY(cache_open_filter(&like, b->like, b->format));
    TRY(reader_allows_keys(&like));
    TRY(reader_skip(&like));
    reader_close(&like);
    b->sizing.like = &like.filter;
    b->format = format_of(&like.filter);
    if (b->format->keep_shape != NULL)
        b->format->keep_shape(&like.filter);
    return true;
}

/*
 * Tries the shape, so that one that cannot be is found before a long input has been read for
 * nothing. For an update, `old` is the filter as it is now.
 */
static bool start(struct build *b, const struct filter *old, bool keep)
{
    static struct filter trial;

    if (b->format == NULL)
        b->format = &nixbloom_format;
    TRY(sizing_apply(&b->sizing, &b->format->scheme, 0, WIDE_KEY_SIZE, &trial));
    if (old == NULL)
        TRY(publish_check(&b->destination, &trial));
    TRY(format_complete_key_options(old != NULL ? old : &trial, &b->key_options));
    return builder_start(&b->builder, b->format, &b->sizing, keep);
}

static bool check_count(struct build *b)
{
    TRY(builder_count(&b->builder));
    b->builder.count += b->indexed;
    if (b->builder.count >= b->min_paths)
        return true;
    return fail("found %" PRIu64 " %s, but --min-paths is %" PRIu64 "; nothing was written",
                b->builder.count, format_key_noun(b->format), b->min_paths);
}

static bool read_list_or_index(struct build *b, struct finder *finder, struct source *source)
{
    /* A peek at a terminal would use up the end of its input. */
    if (!isatty(source->fd))
        TRY(source_peek(source));
    if (!b->format->is_index(source))
        return finder_read_source(finder, source);
    if (b->lists.count > 1 || b->updates)
        return fail("%s: is a pack index, which must be the only input, and cannot go with -u; to "
                    "add its IDs to others, pipe it through git show-index",
                    source->name);
    TRY(b->format->read_index(source, &b->sizing, &b->builder.filter));
    b->indexed = b->builder.filter.insertions;
    return true;
}

static bool read_list(struct build *b, struct finder *finder, const char *path)
{
    struct source source;

    if (b->format->is_index == NULL || (strcmp(path, "-") != 0 && path_is_directory(path)))
        return finder_read_list(finder, path);

    const bool done = source_open(&source, path) && read_list_or_index(b, finder, &source);
    source_close(&source);
    return done;
}

static bool read_lists(struct build *b)
{
    struct finder *const finder = finder_new(&b->key_options, builder_sink(&b->builder), false);
    bool done = finder != NULL;

    for (size_t i = 0; done && i < b->lists.count; i++) {
        const uint64_t before = finder_count(finder);

        done = read_list(b, finder, b->lists.at[i]);
        if (done && finder_count(finder) + b->indexed == before)
            notice_warn("%s: has no %s", source_name(b->lists.at[i]), format_key_noun(b->format));
    }
    if (done)
        finder_warn_of_skipped_lines(finder);
    finder_free(finder);
    return done && check_count(b);
}

static bool replace_old_filter(struct build *b)
{
    const struct filter *const filter = &b->builder.filter;
    const char *const remedy = b->has_min_paths ? NULL : "if that is meant, give --min-paths 0";

    TRY(builder_finish(&b->builder));
    TRY(publish_check(&b->destination, filter));
    TRY(publish_compare(&b->destination, filter, remedy));
    return publish_write(&b->destination, filter);
}

bool build_stream(struct build *b)
{
    TRY(destination_open(&b->destination, "-"));
    TRY(read_like(b));
    TRY(start(b, NULL, false));
    TRY(read_lists(b));
    TRY(builder_finish(&b->builder));
    return publish_write(&b->destination, &b->builder.filter);
}

bool build_replace(struct build *b, const char *operand)
{
    TRY(destination_open(&b->destination, operand));
    TRY(read_like(b));
    TRY(start(b, NULL, false));
    TRY(read_lists(b));

    TRY(destination_lock(&b->destination));
    if (b->destination.cache_count > 0) {
        TRY(publish_list_caches(&b->destination, builder_top_up_sink(&b->builder)));
        TRY(builder_count(&b->builder));
    }
    TRY(replace_old_filter(b));
    destination_close(&b->destination);
    return true;
}

bool build_cache(struct build *b, const char *directory)
{
    const struct sink sink = builder_top_up_sink(&b->builder);

    TRY(destination_open_cache(&b->destination, directory));
    TRY(read_like(b));
    /* Names may come twice, so only a set can count them exactly. */
    TRY(start(b, NULL, b->has_min_paths || b->reports_count));

    TRY(destination_lock(&b->destination));
    for (size_t i = 0; i < b->destination.cache_count; i++)
        TRY(listing_read(&b->destination.caches[i], b->key_options.strictness, sink));
    TRY(check_count(b));
    if (b->builder.count == 0)
        notice_warn("%s: has no paths", directory);
    TRY(replace_old_filter(b));
    TRY(destination_announce(&b->destination));
    destination_close(&b->destination);
    return true;
}

/* Reads the header of the filter to update, if it exists; or else checks that it may be created. */
static bool open_old_filter(struct build *b, struct reader *old)
{
    const struct target *const target = &b->destination.target;

    if (target->kind != TARGET_FILE)
        return fail("-u needs a regular file; to add to a filter in a pipeline, use "
                    "nixbloom-merge");
    TRY(format_check_target(target));
    b->kept_shape = target_exists(target);
    if (!b->kept_shape) {
        TRY(destination_refuse_any_cache(&b->destination));
        return sizing_is_fixed(&b->sizing) ||
               fail("%s: does not exist; to create it, give its size with -n, --like, or -m and -k",
                    target->name.text);
    }
    TRY(reader_open_target(old, target, b->format));
    b->format = format_of(&old->filter);
    return true;
}

static bool load_old_filter(struct build *b)
{
    static struct reader old;

    TRY(open_old_filter(b, &old));
    if (!b->kept_shape)
        return true;
    TRY(reader_load(&old));
    TRY(reader_allows_rewrite(&old));
    reader_close(&old);
    b->builder.filter = old.filter;
    return true;
}

bool build_update(struct build *b, const char *operand)
{
    static struct reader glimpse;

    b->updates = true;
    TRY(destination_open(&b->destination, operand));
    TRY(read_like(b));
    TRY(open_old_filter(b, &glimpse));
    reader_close(&glimpse);
    TRY(start(b, b->kept_shape ? &glimpse.filter : NULL, true));
    TRY(read_lists(b));
    if (b->builder.count == 0)
        return true;

    TRY(destination_lock(&b->destination));
    TRY(load_old_filter(b));
    TRY(builder_finish(&b->builder));
    /* The keys were hashed before the lock was taken. */
    if (format_seed(&b->builder.filter) != b->key_options.seed)
        return fail("%s: its seed changed meanwhile, so nothing was added; try again",
                    b->destination.target.name.text);
    TRY(publish_write(&b->destination, &b->builder.filter));
    destination_close(&b->destination);
    return true;
}
