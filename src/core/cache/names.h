/* The paths that a cache directory holds, by the names of its .narinfo files. */
#ifndef NIXBLOOM_NAMES_H
#define NIXBLOOM_NAMES_H

#include "cache.h"
#include "core/keys/keying.h"

/* Gives each one's key to the sink: more than once, if the directory changes meanwhile. */
bool names_list(const struct cache *cache, enum rigour rigour, struct sink sink);

#endif
