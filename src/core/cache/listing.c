/*
 * Listing a cache. On tmpfs and btrfs, a file that is replaced by rename moves within its
 * directory, and a listing that is under way can miss it. So we list until nothing has moved.
 */
#include "cache.h"
#include "core/base/chars.h"
#include "core/keys/private.h"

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

/* A sound name goes straight into the batch; the scanner judges any other. */
static bool take_name(struct finder *finder, const char *directory, const char *text)
{
    const struct span name = span_of(text);
    struct batch *const batch = finder_batch(finder);

    if (!span_ends(name, ".narinfo"))
        return true;
    if (name.size != HASH_LENGTH + strlen(".narinfo") ||
        !kernel->decode(name.at, batch_next_key(batch)))
        return finder_read_name(finder, directory, text);
    return ++batch->count < BATCH_KEYS || batch_deliver(batch);
}

static bool list_once(DIR *listing, const char *directory, struct finder *finder, bool *held_still)
{
    struct timespec now = {0}, before, after;

    clock_gettime(CLOCK_REALTIME, &now);
    if (!get_stamp(listing, &before))
        return fail_errno(directory);
    for (const struct dirent *entry; errno = 0, (entry = readdir(listing)) != NULL;)
        TRY(take_name(finder, directory, entry->d_name));
    if (errno != 0 || !get_stamp(listing, &after))
        return fail_errno(directory);

    const double age = seconds_of(now) - seconds_of(before);
    *held_still = before.tv_sec == after.tv_sec && before.tv_nsec == after.tv_nsec &&
                  age > (before.tv_nsec != 0 ? FINE_STAMP : COARSE_STAMP);
    return batch_deliver(finder_batch(finder));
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
    const char *const directory = cache->name.text;
    bool done = true, is_last = false;

    for (unsigned pass = 1; done && !is_last; pass++) {
        DIR *const listing = open_listing(cache);

        if (listing == NULL)
            return false;

        struct finder *const finder = finder_new(
            &(struct key_options){.kind = KEYS_PATH, .strictness = strictness}, sink, false);
        done = finder != NULL && list_once(listing, directory, finder, &is_last);
        is_last = is_last || pass == MOST_PASSES;
        if (done && is_last)
            finder_warn_of_skipped_lines(finder);
        finder_free(finder);
        closedir(listing);
    }
    return done;
}
