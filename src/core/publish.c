/* Putting a filter in place without losing what was there. */
#include "publish.h"

#include "cache.h"
#include "error.h"
#include "memory.h"
#include "path.h"
#include "reader.h"

#include <stdlib.h>

#define DEFAULT_NAME "bloom-filter"

static bool write_filter(const void *content, const struct output *out)
{
    const struct filter *const filter = content;

    return filter->format->write(filter, out);
}

bool write_filter_to(struct target *target, const struct filter *filter)
{
    return target_write(target, write_filter, filter);
}

bool refuse_to_empty(struct target *target, const char *advice)
{
    struct reader old;

    if (!target_lock(target))
        return false;
    if (!target_is_file(target) || !target_exists(target))
        return true;

    /* A damaged filter may hold something too. A file of no bytes, as from mktemp, cannot. */
    const bool holds_nothing = reader_open(&old, target->path, NULL) && reader_survey(&old)
                                   ? old.census.bits_set == 0
                                   : old.source.size == 0;
    reader_close(&old);
    return holds_nothing ||
           fail("%s: not replaced by an empty filter, which would deny all that it holds; %s",
                target->name, advice);
}

static bool refuse_inside_cache(const char *name, const char *path)
{
    char *const directory = directory_of(path);
    char *cache = NULL;
    bool outside = directory != NULL && find_enclosing_cache(directory, &cache);

    if (cache != NULL)
        outside = fail("%s: does not exist, and a new filter would deny all else in the cache; "
                       "run nixbloom-build --cache %s first",
                       name, cache);
    free(cache);
    free(directory);
    return outside;
}

static bool may_create(const struct target *target, const struct sizing *sizing)
{
    return refuse_inside_cache(target->name, target->name) &&
           refuse_inside_cache(target->name, target->path) &&
           (sizing_is_fixed(sizing) ||
            fail("%s: does not exist; to create it, give its size with -n, --like, or -m and -k",
                 target->name));
}

bool update_prepare(const struct target *target, struct sizing *sizing)
{
    struct reader old;

    if (!target_is_file(target))
        return fail("-u needs a regular file; to add to a filter in a pipeline, use "
                    "nixbloom-merge");
    if (!target_exists(target))
        return may_create(target, sizing);

    const bool opened = reader_open(&old, target->name, sizing->format);
    sizing->format = old.filter.format;
    reader_close(&old);
    return opened;
}

bool update_load(struct target *target, const struct sizing *sizing, struct filter *filter)
{
    struct reader old;

    if (!target_lock(target))
        return false;
    if (!target_exists(target))
        return may_create(target, sizing);

    const bool loaded = reader_open(&old, target->name, sizing->format) && reader_load(&old) &&
                        reader_allows_rewrite(&old);
    *filter = old.filter;
    reader_close(&old);
    return loaded;
}

/* What nix-cache-info says must not make us overwrite a stranger's file, or the cache's own. */
static bool check_place(const char *directory, const struct target *target)
{
    char *const parent = directory_of(target->name);
    char *const root = realpath(directory, NULL);
    char *const place = parent != NULL ? realpath(parent, NULL) : NULL;
    const size_t size = root != NULL && root[1] != '\0' ? strlen(root) : 0;
    const bool inside = root != NULL && place != NULL && strncmp(root, place, size) == 0 &&
                        (place[size] == '\0' || place[size] == '/');

    free(parent);
    free(root);
    free(place);
    if (!inside)
        return fail("%s: its " CACHE_INFO " points outside it, to %s; write that with -o",
                    directory, target->name);

    const struct span name = last_name(target_is_file(target) ? target->path : "");
    return (name.size > 0 && !span_is(name, CACHE_INFO) && !span_ends(name, ".narinfo")) ||
           fail("%s: is no place for a filter; mend the " CACHE_INFO_KEY " line", target->name);
}

bool cache_open_target(struct target *target, const char *directory)
{
    struct cache_info info = {0};
    char *path = NULL;

    if (!is_directory(directory))
        return fail("%s: is not a directory; --cache takes the directory of a file:// cache",
                    directory);
    if (cache_info_read(&info, directory))
        path = cache_file_path(directory, info.filter != NULL ? info.filter : DEFAULT_NAME);

    const bool opened =
        path != NULL &&
        (!is_directory(path) || fail("%s: is a directory, where a filter should be", path)) &&
        target_open(target, path) && check_place(directory, target);
    cache_info_free(&info);
    free(path);
    return opened;
}

static bool write_announcement(const void *content, const struct output *out)
{
    static const char line[] = "\n" CACHE_INFO_KEY " " DEFAULT_NAME "\n";
    const struct cache_info *const info = content;
    /* Glued to an unended last line, ours would break the whole cache. */
    const size_t ended = info->size == 0 || info->bytes[info->size - 1] == '\n';

    return output_write(out, info->bytes, info->size) &&
           output_write(out, line + ended, strlen(line) - ended);
}

bool cache_announce(const char *directory)
{
    char *const path = format_string("%s/" CACHE_INFO, directory);
    struct target target = {.directory = -1};
    struct cache_info info = {0};
    const bool done = path != NULL && target_open(&target, path) && target_lock(&target) &&
                      cache_info_read(&info, path) &&
                      (info.filter != NULL || target_write(&target, write_announcement, &info));

    cache_info_free(&info);
    target_close(&target);
    free(path);
    return done;
}
