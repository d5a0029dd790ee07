/* What the jobs that write a filter share. */
#ifndef NIXBLOOM_JOBS_PRIVATE_H
#define NIXBLOOM_JOBS_PRIVATE_H

#include "jobs.h"

/* publish.c: The steps of putting a filter in its place, which build and merge share. */

/*
 * Fails if the file there holds more than a filter, or is a cache's and Nix cannot use this shape.
 */
bool publish_check(const struct destination *destination, const struct filter *shape);

/* These need the lock. */

/*
 * Gives the sink the paths of the caches whose filter this is, so that it never denies them.
 * STRICTNESS_LENIENT loses nothing here, since no client could ask for a damaged name.
 */
bool publish_list_caches(const struct destination *destination, enum strictness strictness,
                         struct sink sink);

/*
 * Warns if `filter` holds far less than the one that it is to replace. If it holds nothing, and
 * there is a `remedy` to name, that is an error. If a `sizing` has fitted it to its keys, it also
 * warns if the old one had much more room. Either may be NULL.
 */
bool publish_compare(const struct destination *destination, const struct filter *filter,
                     const char *remedy, const struct sizing *sizing);

bool publish_write(const struct destination *destination, const struct filter *filter);

#endif
