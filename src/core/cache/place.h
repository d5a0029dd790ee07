/* The place where a filter is written, and the caches that have a say in it. */
#ifndef NIXBLOOM_PLACE_H
#define NIXBLOOM_PLACE_H

#include "cache.h"

struct place {
    struct target target;
    const char *named_cache; /* the directory that was given in place of a file, or NULL */

    /* The caches whose filter this is. A second one comes of a link, or of one cache in another. */
    size_t cache_count;
    struct cache caches[4];
};

/* For a FILTER operand. Fails if a cache's contents aim the write at some other file. */
bool place_open(struct place *place, const char *operand);
/* The same, for the filter that the cache in `directory` announces or is about to. */
bool place_open_cache(struct place *place, const char *directory);

/* Releases the lock. */
void place_close(struct place *place);

/* Takes the lock, and looks at the caches again, since they may have changed until now. */
bool place_lock(struct place *place);

/* Fails if a new file here would lie in or under a cache. */
bool place_refuse_any_cache(const struct place *place);

/* Under the lock. Fails if the caches' names have come to lead elsewhere. */
bool place_write(const struct place *place, struct content content);

/* After place_open_cache, under the lock, once the filter is there. */
bool place_announce(const struct place *place);

#endif
