/* The place where a filter is written, and the caches that have a say in it. */
#ifndef NIXBLOOM_DESTINATION_H
#define NIXBLOOM_DESTINATION_H

#include "cache.h"

struct destination {
    struct target target;
    const char *named_cache; /* the directory that was given in place of a file, or NULL */

    /* The caches whose filter this is. A second one comes of a link, or of one cache in another. */
    size_t cache_count;
    struct cache caches[4];
};

/* For a FILTER operand. Fails if a cache's contents aim the write at some other file. */
bool destination_open(struct destination *destination, const char *operand);
/* The same, for the filter that the cache in `directory` announces or is about to. */
bool destination_open_cache(struct destination *destination, const char *directory);

/* Releases the lock. */
void destination_close(struct destination *destination);

/* Takes the lock, and looks at the caches again, since they may have changed until now. */
bool destination_lock(struct destination *destination);

/* Fails if a new file here would lie in or under a cache. */
bool destination_refuse_any_cache(const struct destination *destination);

/* Under the lock. Fails if the caches' names have come to lead elsewhere. */
bool destination_write(const struct destination *destination, struct content content);

/* After destination_open_cache, under the lock, once the filter is there. */
bool destination_announce(const struct destination *destination);

#endif
