/* What only the files of this folder share. */
#ifndef NIXBLOOM_JOBS_PRIVATE_H
#define NIXBLOOM_JOBS_PRIVATE_H

#include "jobs.h"

/* check.c: Finds the paths that a cache has, and its filter denies. */

/* `filter` is the cache's own, in the nixbloom format, and has its bits. */
bool check_cache(const char *directory, const struct filter *filter, uint64_t min_age,
                 struct denials *denials);

/* collector.c: The keys of a build, on their way into its filter. */

/* Starts zeroed. Others may read the last three. */
struct collector {
    const struct format *format;
    const struct sizing *sizing;
    struct filter *filter;

    struct distinct *kept; /* NULL if keys go straight into the filter */
    bool is_shared;        /* they do, and from several threads at once */
    pthread_mutex_t mutex; /* guards what those threads change, but for the bits */
    size_t key_size;
    uint64_t taken; /* with repeats */
    uint64_t count; /* after collector_count: of the distinct keys if they are kept, or `taken` */
    bool may_count_short; /* since a full filter takes new keys for repeats */
};

/*
 * Keys go straight into `filter` if there is a `shape`, which has the size that it will have. With
 * NULL they are kept. `filter` gets its shape and bits when first needed, unless it has them then.
 */
bool collector_start(struct collector *c, const struct format *format, const struct sizing *sizing,
                     struct filter *filter, const struct filter *shape);
void collector_free(struct collector *c);

struct sink collector_sink(struct collector *c);
/* With no set to find repeats, this counts only the keys that the filter does not yet hold. */
struct sink collector_sink_for_repeats(struct collector *c);
/* An index knows the number of its keys, so its format makes the whole filter at once. */
bool collector_read_index(struct collector *c, struct source *source);

/* More keys may come afterwards, and must then be counted again. */
bool collector_count(struct collector *c);
/* After that: leaves every key in the filter. */
bool collector_finish(struct collector *c);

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
