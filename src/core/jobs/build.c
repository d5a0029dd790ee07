/*
 * The four ways to build. Lists are read before the lock is taken, since a pipe's writer may be
 * waiting for it. What other jobs can change is read under it: the old filter, and a cache's names.
 */
#include "build.h"

#include "core/base/notice.h"
#include "core/cache/names.h"
#include "core/formats/reader.h"
#include "publish.h"

static bool read_like(struct build *b)
{
    static struct reader like;

    if (b->like == NULL)
        return true;
    TRY(reader_open(&like, b->like, b->sizing.format));
    TRY(reader_allows_keys(&like));
    TRY(reader_skip(&like));
    reader_close(&like);
    b->sizing.like = &like.filter;
    b->sizing.format = like.filter.format;
    return true;
}

/* Finds a shape that cannot be before a long input has been read for nothing. */
static bool start(struct build *b, bool keep)
{
    struct filter trial;

    if (b->sizing.format == NULL)
        b->sizing.format = format_default();
    TRY(sizing_apply(&trial, &b->sizing, 0, WIDE_KEY_SIZE));
    if (!b->kept_shape)
        TRY(publish_check(&b->place, &trial));
    return builder_start(&b->builder, &b->sizing, keep);
}

static bool check_count(struct build *b)
{
    TRY(builder_count(&b->builder));
    if (b->builder.count >= b->min_paths)
        return true;
    return fail("found %" PRIu64 " %s, but --min-paths is %" PRIu64 "; nothing was written",
                b->builder.count, format_key_noun(b->sizing.format), b->min_paths);
}

static bool read_lists(struct build *b)
{
    struct finder *const finder =
        finder_new(b->sizing.format, b->input, builder_sink(&b->builder), false);
    bool done = finder != NULL;

    for (size_t i = 0; done && i < b->lists.count; i++) {
        const uint64_t before = finder_count(finder);

        done = finder_read_list(finder, b->lists.at[i]);
        if (done && finder_count(finder) == before)
            notice_warn("%s: has no %s", source_name(b->lists.at[i]),
                        format_key_noun(b->sizing.format));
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
    TRY(publish_check(&b->place, filter));
    TRY(publish_compare(&b->place, filter, remedy));
    return publish_write(&b->place, filter);
}

bool build_stream(struct build *b)
{
    TRY(place_open(&b->place, "-"));
    TRY(read_like(b));
    TRY(start(b, false));
    TRY(read_lists(b));
    TRY(builder_finish(&b->builder));
    return publish_write(&b->place, &b->builder.filter);
}

bool build_replace(struct build *b, const char *operand)
{
    TRY(place_open(&b->place, operand));
    TRY(read_like(b));
    TRY(start(b, false));
    TRY(read_lists(b));

    TRY(place_lock(&b->place));
    if (b->place.cache_count > 0) {
        TRY(publish_list_caches(&b->place, builder_top_up_sink(&b->builder)));
        TRY(builder_count(&b->builder));
    }
    TRY(replace_old_filter(b));
    target_close(&b->place.target);
    return true;
}

bool build_cache(struct build *b, const char *directory)
{
    const struct sink sink = builder_top_up_sink(&b->builder);

    TRY(place_open_cache(&b->place, directory));
    TRY(read_like(b));
    /* Names may come twice, so only a set can count them exactly. */
    TRY(start(b, b->has_min_paths || b->reports_count));

    TRY(place_lock(&b->place));
    for (size_t i = 0; i < b->place.cache_count; i++)
        TRY(names_list(b->place.caches[i].text, b->input, sink));
    TRY(check_count(b));
    if (b->builder.count == 0)
        notice_warn("%s: has no paths", directory);
    TRY(replace_old_filter(b));
    TRY(place_announce(&b->place));
    target_close(&b->place.target);
    return true;
}

/* Takes the old filter's format, and its bits too if `loads`; or checks that one may be created. */
static bool read_old_filter(struct build *b, bool loads)
{
    const struct target *const target = &b->place.target;
    struct reader old;

    if (target->kind != TARGET_FILE)
        return fail("-u needs a regular file; to add to a filter in a pipeline, use "
                    "nixbloom-merge");
    b->kept_shape = target_exists(target);
    if (!b->kept_shape) {
        TRY(place_refuse_any_cache(&b->place));
        return sizing_is_fixed(&b->sizing) ||
               fail("%s: does not exist; to create it, give its size with -n, --like, or -m and -k",
                    target->name.text);
    }
    TRY(reader_open(&old, target->name.text, b->sizing.format));
    b->sizing.format = old.filter.format;

    const bool done = !loads || (reader_load(&old) && reader_allows_rewrite(&old));
    reader_close(&old);
    if (loads)
        b->builder.filter = old.filter;
    return done;
}

bool build_update(struct build *b, const char *operand)
{
    TRY(place_open(&b->place, operand));
    TRY(read_like(b));
    TRY(read_old_filter(b, false));
    TRY(start(b, true));
    TRY(read_lists(b));
    if (b->builder.count == 0)
        return true;

    TRY(place_lock(&b->place));
    TRY(read_old_filter(b, true));
    TRY(builder_finish(&b->builder));
    TRY(publish_write(&b->place, &b->builder.filter));
    target_close(&b->place.target);
    return true;
}
