/*
 * Holds a cache's names against its filter. The listing takes no lock, so that a check never holds
 * up a publishing job. The paths that the filter denies are then put to the newest filter, which
 * has those that were uploaded and published meanwhile.
 */
#include "core/base/chars.h"
#include "private.h"

#include <math.h>
#include <time.h>

struct check {
    const struct cache *cache;
    const struct filter *filter;
    struct distinct *suspects; /* the keys that the first filter denies */
    struct denials *denials;
    uint64_t min_age, listed;
};

/* Calls `take` for each of the keys that the filter denies. */
static bool for_each_denied(struct check *check, const struct keys *keys,
                            bool (*take)(struct check *check, const uint8_t *key))
{
    struct matches matches;
    size_t passed = 0;

    TRY(filter_probe(check->filter, keys, &matches));
    for (size_t i = 0; i < keys->count; i++) {
        if (passed < matches.count && matches.index[passed] == i)
            passed++;
        else
            TRY(take(check, key_at(keys, i)));
    }
    return true;
}

static bool add_suspect(struct check *check, const uint8_t *key)
{
    return distinct_add(check->suspects,
                        &(struct keys){.bytes = key, .count = 1, .size = KEY_SIZE});
}

static bool take_listed_keys(void *context, const struct keys *keys)
{
    struct check *const check = context;

    check->listed += keys->count;
    notice_progress("read", check->listed, "paths");
    return for_each_denied(check, keys, add_suspect);
}

/* A key is a little-endian number, and a hash part has its highest five bits first. */
static void encode_hash_part(const uint8_t *key, char *text)
{
    for (size_t digit = 0; digit < HASH_LENGTH; digit++) {
        const size_t bit = 5 * (HASH_LENGTH - 1 - digit), byte = bit / 8;
        const unsigned next = byte + 1 < KEY_SIZE ? key[byte + 1] : 0;

        text[digit] = NIX32[(key[byte] | next << 8) >> bit % 8 & 31];
    }
    text[HASH_LENGTH] = '\0';
}

/* A file server's clock may be a little ahead of ours. But a time far in the future, or one that
   cannot be read, must not excuse a path for ever. */
static bool is_young(const struct check *check, const char *hash)
{
    char name[HASH_LENGTH + sizeof ".narinfo"];
    struct stat status;

    snprintf(name, sizeof name, "%s.narinfo", hash);
    if (fstatat(check->cache->fd, name, &status, 0) != 0)
        return false;
    return fabs(difftime(time(NULL), status.st_mtime)) < (double)check->min_age;
}

static bool add_denial(struct check *check, const uint8_t *key)
{
    struct denials *const denials = check->denials;
    char hash[sizeof denials->first];

    encode_hash_part(key, hash);
    if (check->min_age > 0 && is_young(check, hash))
        return true;
    if (denials->count++ == 0 || strcmp(hash, denials->first) < 0)
        memcpy(denials->first, hash, sizeof hash);
    return true;
}

static bool take_suspects(void *context, const struct keys *keys)
{
    return for_each_denied(context, keys, add_denial);
}

/* The lock makes us wait for a job that is publishing just now. */
static bool load_newest(const struct cache *cache, struct reader *reader)
{
    struct location location;
    struct target target = {0};

    TRY(cache_locate(cache->name.text, &location));

    const bool has_waited = target_open(&target, location.file.text) && lock_wait(&target);
    target_close(&target);
    TRY(has_waited);
    TRY(reader_read(reader, location.file.text, &nixbloom_format, reader_load));
    return cache_check_unmoved(cache);
}

static bool find_denials(struct check *check, struct reader *newest)
{
    const struct sink sink = {take_listed_keys, check, false};
    uint64_t suspects;

    TRY(listing_read(check->cache, STRICTNESS_LENIENT, sink));
    notice_progress(NULL, 0, NULL);
    TRY(distinct_count(check->suspects, &suspects));
    if (suspects == 0)
        return true;
    TRY(load_newest(check->cache, newest));
    check->filter = &newest->filter;
    return distinct_deliver(check->suspects, &(struct sink){take_suspects, check, false}, 1);
}

bool check_cache(const char *directory, const struct filter *filter, uint64_t min_age,
                 struct denials *denials)
{
    struct cache cache;
    struct check check = {&cache, filter, distinct_new(), denials, min_age, 0};
    struct reader newest = {.source.fd = -1};

    *denials = (struct denials){0};
    if (check.suspects == NULL)
        return false;

    const bool ok = cache_open(&cache, directory) && find_denials(&check, &newest);
    reader_free(&newest);
    cache_close(&cache);
    distinct_free(check.suspects);
    return ok;
}
