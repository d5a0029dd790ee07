/*
 * Listing a cache. On tmpfs and btrfs, a file that is replaced by rename moves within its
 * directory, and a listing that is under way can miss it. So we list again until a pass sees no
 * change, or MOST_PASSES times if the cache never rests.
 */
#include "cache.h"
#include "core/base/chars.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

/* To be missed, a file must be replaced anew during each of these. */
#define MOST_PASSES 8

/* Two changes this close may get one time stamp: by a tick of the clock, or by whole seconds. */
#define FINE_STAMP 0.02
#define COARSE_STAMP 2.02

static double seconds_of(struct timespec time)
{
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* The change time, since rsync sets the modification time back. */
static bool get_stamp(DIR *listing, struct timespec *stamp)
{
    struct stat status;

    if (fstat(dirfd(listing), &status) != 0)
        return false;
    *stamp = (struct timespec){.tv_sec = status.st_ctime};
#ifdef HAVE_STRUCT_STAT_ST_MTIM
    *stamp = status.st_ctim;
#endif
    return true;
}

/* One pass over a directory. */
struct pass {
    const char *directory;
    struct sink sink;
    struct finder *finder; /* for the names that are not just HASH.narinfo */
    size_t count;
    uint8_t keys[BATCH_KEYS * KEY_SIZE + WIDE_KEY_SIZE];
};

static bool deliver_keys(struct pass *pass)
{
    const struct keys keys = {.bytes = pass->keys, .count = pass->count, .size = KEY_SIZE};

    pass->count = 0;
    if (keys.count == 0)
        return true;
    return pass->sink.take(pass->sink.context, &keys);
}

static bool take_name(struct pass *pass, const char *text)
{
    const struct span name = span_of(text);

    if (!span_ends(name, ".narinfo"))
        return true;
    if (name.size != HASH_LENGTH + strlen(".narinfo") ||
        !kernel->decode(name.at, pass->keys + pass->count * KEY_SIZE))
        return finder_read_name(pass->finder, pass->directory, text);
    if (++pass->count == BATCH_KEYS)
        TRY(deliver_keys(pass));
    return true;
}

/* Sets *is_whole if the directory surely did not change meanwhile. */
static bool list_once(struct pass *pass, DIR *listing, bool *is_whole)
{
    struct timespec now = {0}, before, after;

    clock_gettime(CLOCK_REALTIME, &now);
    if (!get_stamp(listing, &before))
        return fail_errno(pass->directory);
    for (const struct dirent *entry; errno = 0, (entry = readdir(listing)) != NULL;)
        TRY(take_name(pass, entry->d_name));
    if (errno != 0 || !get_stamp(listing, &after))
        return fail_errno(pass->directory);

    /* A stamp that was still fresh would have stayed the same through another change. */
    const double age = seconds_of(now) - seconds_of(before);
    *is_whole = before.tv_sec == after.tv_sec && before.tv_nsec == after.tv_nsec &&
                age > (before.tv_nsec != 0 ? FINE_STAMP : COARSE_STAMP);
    return deliver_keys(pass);
}

static DIR *open_listing(const struct cache *cache)
{
    const int fd = openat(cache->fd, ".", O_RDONLY | O_DIRECTORY);
    DIR *const listing = fd >= 0 ? fdopendir(fd) : NULL;

    if (listing == NULL)
        error_set_errno(cache->name.text);
    if (listing == NULL && fd >= 0)
        close(fd);
    return listing;
}

bool listing_read(const struct cache *cache, enum strictness strictness, struct sink sink)
{
    const struct key_options options = {.kind = KEYS_PATH, .strictness = strictness};
    struct pass pass = {.directory = cache->name.text, .sink = sink};
    bool ok = true, is_last = false;

    for (unsigned number = 1; ok && !is_last; number++) {
        DIR *const listing = open_listing(cache);

        if (listing == NULL)
            return false;
        /* A new finder for each pass, so that its warning counts no name twice. */
        pass.finder = finder_new(&options, sink, false);
        ok = pass.finder != NULL && list_once(&pass, listing, &is_last);
        is_last = is_last || number == MOST_PASSES;
        if (ok && is_last)
            finder_warn_of_skipped_lines(pass.finder);
        finder_free(pass.finder);
        closedir(listing);
    }
    return ok;
}
