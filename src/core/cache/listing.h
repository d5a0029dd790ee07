/* The paths that a cache directory holds, by the names of its .narinfo files. */
#ifndef NIXBLOOM_LISTING_H
#define NIXBLOOM_LISTING_H

#include "cache.h"
#include "core/keys/key_options.h"

/* Gives each one's key to the sink: more than once, if the directory changes meanwhile. */
bool listing_read(const struct cache *cache, enum strictness strictness, struct sink sink);

#endif
