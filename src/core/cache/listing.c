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

/* One pass over a directory. If the sink is reentrant, threads read by turns, a batch each. */
struct pass {
    const char *directory;
    struct sink sink;
    pthread_mutex_t reading; /* guards the rest */
    DIR *listing;
    struct finder *finder; /* for the names that are not just HASH.narinfo */
    bool is_over;
};

/* Reads names until `bytes` has a batch of keys, or there are no more. */
static bool read_batch(struct pass *pass, uint8_t *bytes, size_t *count)
{
    while (*count < BATCH_KEYS && !pass->is_over) {
        errno = 0;

        const struct dirent *const entry = readdir(pass->listing);
        if (entry == NULL && errno != 0)
            return fail_errno(pass->directory);
        pass->is_over = entry == NULL;

        const struct span name = span_of(entry != NULL ? entry->d_name : "");
        if (!span_ends(name, ".narinfo"))
            continue;
        if (name.size == HASH_LENGTH + strlen(".narinfo") &&
            kernel->decode(name.at, bytes + *count * KEY_SIZE))
            ++*count;
        else
            TRY(finder_read_name(pass->finder, pass->directory, (const char *)name.at));
    }
    return true;
}

static bool deliver_batches(void *context, size_t thread)
{
    struct pass *const pass = context;
    uint8_t *const bytes = memory_allocate(BATCH_KEYS * KEY_SIZE + WIDE_KEY_SIZE, 1);
    struct keys keys = {.bytes = bytes, .count = BATCH_KEYS, .size = KEY_SIZE};
    bool ok = bytes != NULL;

    (void)thread;
    while (ok && keys.count == BATCH_KEYS) {
        keys.count = 0;
        threads_lock(&pass->reading);
        ok = read_batch(pass, bytes, &keys.count);
        /* So that only the first bad name is reported. */
        if (!ok)
            pass->is_over = true;
        pthread_mutex_unlock(&pass->reading);
        if (ok && keys.count > 0)
            ok = pass->sink.take(pass->sink.context, &keys);
    }
    free(bytes);
    return ok;
}

/* Sets *is_whole if the directory surely did not change meanwhile. */
static bool list_once(struct pass *pass, bool *is_whole)
{
    struct timespec now = {0}, before, after;

    clock_gettime(CLOCK_REALTIME, &now);
    if (!get_stamp(pass->listing, &before))
        return fail_errno(pass->directory);
    TRY(threads_run(pass->sink.is_reentrant ? MOST_THREADS : 1, deliver_batches, pass));
    if (!get_stamp(pass->listing, &after))
        return fail_errno(pass->directory);

    /* A stamp that was still fresh would have stayed the same through another change. */
    const double age = seconds_of(now) - seconds_of(before);
    *is_whole = before.tv_sec == after.tv_sec && before.tv_nsec == after.tv_nsec &&
                age > (before.tv_nsec != 0 ? FINE_STAMP : COARSE_STAMP);
    return true;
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

/* Warns of skipped names only if it is the last pass, as it is if it sets *is_whole. */
static bool read_once(const struct cache *cache, enum strictness strictness, struct sink sink,
                      bool is_last, bool *is_whole)
{
    const struct key_options options = {.kind = KEYS_PATH, .strictness = strictness};
    struct pass pass = {.directory = cache->name.text,
                        .sink = sink,
                        .reading = PTHREAD_MUTEX_INITIALIZER,
                        .listing = open_listing(cache)};

    if (pass.listing == NULL)
        return false;
    pass.finder = finder_new(&options, sink, false);

    const bool ok = pass.finder != NULL && list_once(&pass, is_whole);
    if (ok && (is_last || *is_whole))
        finder_warn_of_skipped_lines(pass.finder);
    finder_free(pass.finder);
    closedir(pass.listing);
    return ok;
}

bool listing_read(const struct cache *cache, enum strictness strictness, struct sink sink)
{
    bool is_whole = false;

    for (unsigned number = 1; !is_whole && number <= MOST_PASSES; number++)
        TRY(read_once(cache, strictness, sink, number == MOST_PASSES, &is_whole));
    return true;
}

static bool count_keys(void *count, const struct keys *keys)
{
    *(uint64_t *)count += keys->count;
    return true;
}

static bool count_names(const struct cache *cache, enum strictness strictness, uint64_t *count)
{
    bool is_whole = false;

    *count = 0;
    return read_once(cache, strictness, (struct sink){count_keys, count, false}, true, &is_whole);
}

struct survey listing_survey(const char *directory)
{
    const struct listener *const listener = notice_listen(NULL);
    struct survey survey = {.options = ""};
    struct cache cache;

    if (cache_open(&cache, directory)) {
        const bool is_sound = count_names(&cache, STRICTNESS_DEFAULT, &survey.count);

        if (!is_sound && count_names(&cache, STRICTNESS_LENIENT, &survey.count))
            survey.options = survey.count > 0 ? " --lenient" : " --lenient --min-paths 0";
        else if (is_sound && survey.count == 0)
            survey.options = " --min-paths 0";
    }
    cache_close(&cache);
    notice_listen(listener);
    return survey;
}
