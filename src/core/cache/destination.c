/*
 * Where a filter is written. Whoever can upload to a cache chooses its links and its
 * nix-cache-info, so neither is trusted to lead anywhere but to the cache's own filter.
 */
#include "cache.h"
#include "core/codecs/codecs.h"

#include <errno.h>
#include <fnmatch.h>
#include <unistd.h>

static bool lies_in(const struct target *target, const char *folder, bool *is_inside)
{
    *is_inside = false;
    for (struct path directory = target->directory; *directory.text != '\0' && !*is_inside;) {
        TRY(path_is_same(directory.text, folder, is_inside));
        TRY(path_go_up(&directory));
    }
    return true;
}

/* Leaves the first bytes of the file in old->ahead, or none if it fails. */
static bool peek_at(const struct target *target, struct source *old)
{
    const bool ok = target_read(target, old);

    source_close(old);
    return ok;
}

static bool has_name_of_cache_file(const char *path)
{
    static const char *const patterns[] = {CACHE_INFO, "*.narinfo", "*.nar", "*.nar.*",
                                           "*.ls",     "*.drv",     "*.doi", ".*.nixbloom-*"};

    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (fnmatch(patterns[i], (const char *)path_last_name(path).at, FNM_CASEFOLD) == 0)
            return true;
    return false;
}

static bool starts_like_cache_file(struct span head)
{
    static const char *const marks[] = {"nix-archive-1", "StorePath:", "StoreDir:", CACHE_INFO_KEY};

    for (size_t i = 0; i < COUNT_OF(marks) && head.size > 0; i++)
        if (memmem(head.at, head.size, marks[i], strlen(marks[i])) != NULL)
            return true;
    return sniff_compressor(head) != NULL;
}

/* Unlike target_exists, it takes no saved bytes for the file. */
static bool is_missing(const struct target *target)
{
    struct stat status;

    return fstatat(target->fd, target_file_name(target), &status, 0) != 0 && errno == ENOENT;
}

/* Outside these folders, a file in doubt is taken for a damaged filter, which may hold anything. */
static bool holds_cache_file(const struct target *target, const char *cache, bool *holds)
{
    static const char *const folders[] = {"nar", "log", "realisations", "debuginfo"};
    static const uint8_t zeros[8] = {0};
    struct source old;

    *holds = false;
    if (strcmp(target_file_name(target), CACHE_FILTER) == 0 || is_missing(target))
        return true;
    if (!peek_at(target, &old))
        TRY(path_is_answer(error_cause()));
    else if (span_starts(old.ahead, nixbloom_format.magic) ||
             memcmp(old.ahead.at, zeros, min_size(sizeof zeros, old.ahead.size)) == 0)
        return true;
    *holds = starts_like_cache_file(old.ahead);
    for (size_t i = 0; i < COUNT_OF(folders) && !*holds; i++)
        TRY(lies_in(target, path_format("%s/%s", cache, folders[i]).text, holds));
    return true;
}

/* `file` is the target, or a link in `cache` on the way to it. */
static bool refuse_cache_file(const struct target *target, const char *cache, const char *file)
{
    bool is_own = has_name_of_cache_file(file);

    if (!is_own)
        TRY(holds_cache_file(target, cache, &is_own));
    if (is_own)
        return fail(
            "%s: is no place for a filter, since it looks like one of the cache's own files; "
            "name another, or mend the link or the " CACHE_INFO_KEY " line",
            file);
    return true;
}

/* A link or a line in `cache` has led to the target. Fails if that could harm a file outside. */
static bool check_reached_from(const struct target *target, const char *cache)
{
    struct source old;
    bool is_inside;

    if (target->kind != TARGET_FILE)
        return fail("%s: is no place for a filter; mend the link, or the " CACHE_INFO_KEY " line",
                    target->name.text);
    TRY(lies_in(target, cache, &is_inside));
    if (is_inside || (peek_at(target, &old) && span_starts(old.ahead, nixbloom_format.magic)))
        return true;
    /* The advice below must not be given for an archive in a folder that is a link. */
    TRY(refuse_cache_file(target, cache, target->path.text));
    return fail("%s: a link or a line in this cache leads outside it, to %s, which is not a "
                "NixBloom filter; if that is meant, name it to -o once, and then use --cache",
                cache, target->path.text);
}

static bool is_announced(const struct target *target, const char *cache, const char *reference,
                         bool *is_named)
{
    const struct url url = url_parse(reference);
    const struct path decoded = url_decode_path(&url);
    struct path path;

    *is_named = false;
    if (cache_file_path(cache, reference, &path))
        TRY(target_is(target, path.text, is_named));
    /*
     * We cannot know where the cache is served, so any tail of the URL's path may be the filter's
     * name in it. To take some other file for the filter only adds paths to that file.
     */
    if (*decoded.text != '/')
        return true;
    for (const char *tail = decoded.text; tail != NULL && !*is_named; tail = strchr(tail + 1, '/'))
        TRY(target_is(target, path_format("%s%s", cache, tail).text, is_named));
    return true;
}

static bool add_cache(struct destination *destination, const char *cache)
{
    bool is_known = false;

    for (size_t i = 0; i < destination->cache_count && !is_known; i++)
        TRY(path_is_open_as(cache, destination->caches[i].fd, &is_known));
    if (is_known)
        return true;
    if (destination->cache_count == COUNT_OF(destination->caches))
        return fail("%s: too many caches announce this one filter", destination->target.name.text);
    return cache_open(&destination->caches[destination->cache_count++], cache);
}

static void close_caches(struct destination *destination)
{
    while (destination->cache_count > 0)
        cache_close(&destination->caches[--destination->cache_count]);
}

/* Moves up until the directory is a cache. Leaves "" if there is none. */
static bool climb_to_cache(struct path *directory)
{
    for (bool is_cache; *directory->text != '\0';) {
        TRY(cache_is_at(directory->text, &is_cache));
        if (is_cache)
            break;
        TRY(path_go_up(directory));
    }
    return true;
}

static bool add_if_announcing(struct destination *destination, const char *cache, bool warns)
{
    struct cache_info info;
    bool is_named = false;

    if (destination->target.is_locked)
        TRY(target_refresh_other(&destination->target, cache_info_path(cache).text));
    if (!cache_info_read(&info, cache)) {
        /* A stray file of that name must not stop every write below it, but EIO must. */
        TRY(path_is_answer(error_cause()));
        if (warns)
            notice_warn("%s; so if this is that cache's filter, it may lack the cache's own paths",
                        error_text());
    } else if (info.has_filter) {
        TRY(is_announced(&destination->target, cache, info.filter, &is_named));
    }
    return is_named ? add_cache(destination, cache) : true;
}

/*
 * Adds each cache that announces the target, among the directories above `file`. That is the target
 * itself, or a link on the way to it.
 */
static bool find_caches_above(struct destination *destination, const char *file, bool is_link,
                              bool warns)
{
    for (struct path cache = path_directory(file);;) {
        TRY(climb_to_cache(&cache));
        if (*cache.text == '\0')
            return true;
        if (is_link)
            TRY(check_reached_from(&destination->target, cache.text));
        TRY(refuse_cache_file(&destination->target, cache.text, file));
        TRY(add_if_announcing(destination, cache.text, warns));
        TRY(path_go_up(&cache));
    }
}

static bool find_caches(struct destination *destination, bool warns)
{
    const struct target *const target = &destination->target;
    struct path_walk walk = {.path = target->name.text};

    close_caches(destination);
    if (destination->named.is_cache) {
        TRY(check_reached_from(target, destination->named.cache.text));
        TRY(add_cache(destination, destination->named.cache.text));
    }
    /* For /dev/stdout, stop at the descriptor: the file behind it was the shell's choice. */
    for (int fd = 0;;) {
        TRY(path_follow(&walk));
        if (target->kind == TARGET_DESCRIPTOR)
            TRY(path_descriptor(walk.path, &fd));
        if (walk.is_over || fd < 0)
            break;
        TRY(find_caches_above(destination, walk.link.text, true, false));
    }
    if (target->kind != TARGET_FILE)
        return true;
    return find_caches_above(destination, walk.path, false, warns);
}

bool destination_open(struct destination *destination, const char *operand)
{
    TRY(cache_locate(operand, &destination->named));
    TRY(target_open(&destination->target, destination->named.file.text));
    if (strcmp(operand, "-") == 0)
        return true;
    return find_caches(destination, false);
}

/* Opens the cache's nix-cache-info for the line that `info` lacks. */
static bool open_info(struct target *target, const char *cache, const struct cache_info *info)
{
    bool is_own = false;

    TRY(target_open(target, cache_info_path(cache).text));
    if (target->kind == TARGET_FILE && strcmp(target_file_name(target), CACHE_INFO) == 0)
        TRY(path_is_open_as(cache, target->fd, &is_own));
    if (target->kind == TARGET_FILE && (is_own || info->has_store_dir))
        return true;
    return fail("%s: links to %s, which has no StoreDir line and so is not changed",
                target->name.text, target->path.text);
}

bool destination_open_cache(struct destination *destination, const char *operand)
{
    struct location *const named = &destination->named;
    const char *const directory = named->cache.text;
    struct cache_info info;

    TRY(cache_local_path(operand, &named->cache));
    TRY(path_is_directory(directory, &named->is_cache));
    if (!named->is_cache)
        return fail("%s: is not a directory; --cache takes the directory of a file:// cache",
                    operand);
    destination->adds_line = true;
    TRY(cache_info_read(&info, directory));
    if (!info.has_filter) {
        /* Fail now, before any work is done, if the line could not be added at the end. */
        const bool can_announce = open_info(&destination->target, directory, &info);

        target_close(&destination->target);
        TRY(can_announce);
        strcpy(info.filter, CACHE_FILTER);
    }
    if (!url_check(info.filter))
        return fail_in(cache_info_path(directory).text);
    TRY(cache_file_path(directory, info.filter, &named->file));
    TRY(target_open(&destination->target, named->file.text));
    return find_caches(destination, false);
}

void destination_close(struct destination *destination)
{
    close_caches(destination);
    target_close(&destination->target);
}

/* Fails unless clients that read `info` would fetch the target, once any line of ours is added. */
static bool check_announced(const struct destination *destination, const struct cache *cache,
                            const struct cache_info *info)
{
    const bool will_add_line = destination->adds_line && cache == destination->caches;
    bool is_named = false;

    if (info->has_filter || will_add_line)
        TRY(is_announced(&destination->target, cache->name.text,
                         info->has_filter ? info->filter : CACHE_FILTER, &is_named));
    if (is_named)
        return true;
    return fail("%s: its " CACHE_INFO_KEY " line was changed meanwhile, so clients would not find "
                "the new filter; try again",
                cache->name.text);
}

/* The lock does not keep people from moving a cache, or from editing its nix-cache-info. */
static bool check_caches(const struct destination *destination)
{
    struct cache_info info;

    for (size_t i = 0; i < destination->cache_count; i++) {
        TRY(cache_check_unmoved(&destination->caches[i]));
        TRY(cache_info_read_from(&info, &destination->caches[i]));
        TRY(check_announced(destination, &destination->caches[i], &info));
    }
    return true;
}

/* A cache whose nix-cache-info a job could not put in place would not be found, and so not listed.
 */
static bool refuse_saved_info(const struct target *target)
{
    struct cache_info info;

    if (reread_has_saved_bytes(cache_info_path(target->directory.text).text))
        return cache_info_read(&info, target->directory.text);
    return true;
}

bool destination_lock(struct destination *destination)
{
    if (destination->target.kind != TARGET_FILE)
        return true;
    TRY(lock_take(&destination->target));
    TRY(refuse_saved_info(&destination->target));
    TRY(find_caches(destination, true));
    return check_caches(destination);
}

bool destination_write(const struct destination *destination, struct content content)
{
    TRY(check_caches(destination));
    TRY(replace_content(&destination->target, content));
    return check_caches(destination);
}

bool destination_refuse_any_cache(const struct destination *destination)
{
    struct path directory = destination->target.directory;

    TRY(climb_to_cache(&directory));
    if (*directory.text == '\0')
        return true;

    const struct survey survey = listing_survey(directory.text);
    return fail("%s: does not exist, and a new filter would deny all else in the cache; first "
                "run: nixbloom-build --cache %s%s",
                destination->target.name.text, shell_word(directory.text, "DIRECTORY").text,
                survey.options);
}

static bool announce_in(struct target *file, const struct destination *destination)
{
    TRY(lock_take_file(file));
    TRY(check_caches(destination));
    TRY(cache_info_announce(file));
    return check_caches(destination);
}

bool destination_announce(const struct destination *destination)
{
    struct cache_info info;
    struct target file;

    TRY(cache_info_read_from(&info, destination->caches));
    if (info.has_filter) {
        /* A job that was killed just after it added the line has left this. */
        unlinkat(destination->caches->fd, "." CACHE_INFO ".nixbloom-lock", 0);
        return true;
    }

    const bool ok =
        open_info(&file, destination->named.cache.text, &info) && announce_in(&file, destination);
    target_close(&file);
    return ok;
}
