/*
 * Listing a cache. On tmpfs and btrfs, a file that is replaced by rename moves within its
 * directory, and a listing that is under way can miss it. So we list again until a pass sees no
 * change, or MOST_PASSES times if the cache never rests.
 */
#include "cache.h"
#include "core/base/chars.h"

#include <dirent.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

/* To be missed, a file must be replaced anew during each of these. */
#define MOST_PASSES 8

/* Two changes this close may get one time stamp: by a tick of the clock, or by whole seconds. */
#define FINE_STAMP_MS 20
#define COARSE_STAMP 2

/* One pass over a directory. If the sink is reentrant, threads read by turns, a batch each. */
struct listing_pass {
    const char *directory;
    struct sink sink;
    pthread_mutex_t reading; /* guards the rest */
    DIR *listing;
    struct finder *finder; /* for the names that are not just HASH.narinfo */
    uint64_t checksum;     /* of the entries, in their order */
    bool is_over;
};

struct pass_result {
    uint64_t checksum;
    bool is_whole;
};

/* Reads names until `bytes` has a batch of keys, or there are no more. */
static bool read_batch(struct listing_pass *pass, uint8_t *bytes, size_t *count)
{
    while (*count < BATCH_KEYS && !pass->is_over) {
        errno = 0;

        const struct dirent *const entry = readdir(pass->listing);
        if (entry == NULL && errno != 0)
            return fail_errno(pass->directory);
        pass->is_over = entry == NULL;
        if (pass->is_over)
            break;

        const struct span name = span_of(entry->d_name);
        if (!span_ends(name, ".narinfo"))
            continue;
        pass->checksum = pass->checksum * 1000003 + entry->d_ino;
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
    struct listing_pass *const pass = context;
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

/* The change time, since rsync sets the modification time back. */
static bool get_stamp(const struct listing_pass *pass, struct timespec *stamp)
{
    struct stat status;

    if (fstat(dirfd(pass->listing), &status) != 0)
        return fail_errno(pass->directory);
    *stamp = status.st_ctim;
    return true;
}

/*
 * Sets is_whole if the directory did not change meanwhile. A fresh stamp could stay the same
 * through a change, and our own lock file has just made it fresh. So we wait until a fine one is
 * old. That would take too long for a coarse one, where this pass must agree with the last instead.
 */
static bool list_once(struct listing_pass *pass, struct pass_result *result)
{
    struct timespec before, after;

    TRY(get_stamp(pass, &before));

    const bool is_sure = before.tv_nsec != 0 ? poll(NULL, 0, FINE_STAMP_MS) == 0
                                             : difftime(time(NULL), before.tv_sec) > COARSE_STAMP;
    TRY(threads_run(pass->sink.is_reentrant ? MOST_THREADS : 1, deliver_batches, pass));
    TRY(get_stamp(pass, &after));
    result->is_whole = before.tv_sec == after.tv_sec && before.tv_nsec == after.tv_nsec &&
                       (is_sure || pass->checksum == result->checksum);
    result->checksum = pass->checksum;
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

/* Warns of skipped names only if it is the last pass, as a whole one is. */
static bool read_once(const struct cache *cache, enum strictness strictness, struct sink sink,
                      bool is_last, struct pass_result *result)
{
    const struct key_options options = {.kind = KEYS_PATH, .strictness = strictness};
    struct listing_pass pass = {.directory = cache->name.text,
                                .sink = sink,
                                .reading = PTHREAD_MUTEX_INITIALIZER,
                                .listing = open_listing(cache)};

    if (pass.listing == NULL)
        return false;
    pass.finder = finder_new(&options, sink, false);

    const bool ok = pass.finder != NULL && list_once(&pass, result);
    if (ok && (is_last || result->is_whole))
        finder_warn_of_skipped_lines(pass.finder);
    finder_free(pass.finder);
    closedir(pass.listing);
    return ok;
}

bool listing_read(const struct cache *cache, enum strictness strictness, struct sink sink)
{
    struct pass_result result = {.checksum = UINT64_MAX};

    for (unsigned number = 1; !result.is_whole && number <= MOST_PASSES; number++)
        TRY(read_once(cache, strictness, sink, number == MOST_PASSES, &result));
    return true;
}

static bool count_keys(void *count, const struct keys *keys)
{
    *(uint64_t *)count += keys->count;
    return true;
}

static bool count_names(const struct cache *cache, enum strictness strictness, uint64_t *count)
{
    struct pass_result result = {0};

    *count = 0;
    return read_once(cache, strictness, (struct sink){count_keys, count, false}, true, &result);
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
