/* What the four commands do, without their options and messages. */
#ifndef NIXBLOOM_JOBS_H
#define NIXBLOOM_JOBS_H

#include "core/cache/cache.h"

/* build.c: From lists of keys, or from a cache's names, to a filter at its destination. */

enum build_mode { BUILD_REPLACE, BUILD_UPDATE, BUILD_CACHE };

struct build_options {
    enum build_mode mode;
    const char *operand; /* the value of -o, -u or --cache; "-" for standard output */
    struct strings lists;

    const struct format *format; /* NULL for that of `like` or of the old filter, or the default */
    struct sizing sizing;
    const char *like;
    struct key_options keys;
    uint64_t min_paths;
    bool has_min_paths, wants_count;
};

struct build_result {
    struct filter filter;     /* has no bits if an update had nothing to add */
    uint64_t count;           /* of the keys; repeats count if the keys were not kept */
    struct location location; /* where it was written */
    bool has_copied_shape;    /* that of `like` or of the old filter, so `sizing` had no say */
};

/* The caller frees the result's filter, even after a failure. */
bool build_run(const struct build_options *options, struct build_result *result);

/* merge.c: The union of filters, in the memory of the result alone. */

/* 0 or NULL where the options do not say. */
struct merge_options {
    struct strings inputs;
    const char *output;
    const struct format *format;
    uint64_t m, k;
    double max_rate;
};

struct merge_result {
    struct filter filter;
    uint64_t bits_set;
    struct location location; /* where it was to be written */
    bool is_written;          /* false if the rate is above max_rate; the reason then says so */
};

/* The caller frees the result's filter, even after a failure. */
bool merge_run(const struct merge_options *options, struct merge_result *result);

/* selector.c: Asks filters about each key that it is given, and prints the selected ones. */

struct asked_filter {
    struct reader reader;
    /* How many of the keys it may hold. Compilers for i686 differ on the default alignment. */
    _Alignas(8) _Atomic uint64_t matched;
};

struct selector {
    /* The caller sets these, and zeroes the rest. */
    struct strings names; /* of the filters, which must all take the same kind of key */
    const struct format *format;
    bool invert, with_names;
    bool is_lazy; /* leave the bits of regular files there, and read just those that are needed */
    struct printer *printer; /* borrowed; used by the worker whose turn it is */

    struct asked_filter *filters;    /* one for each name */
    const struct format *key_format; /* that of the first, as is the seed */
    uint64_t seed;
    _Alignas(8) _Atomic uint64_t selected; /* how many keys */
};

/* Close it even after a failure. */
bool selector_open(struct selector *selector);
void selector_close(struct selector *selector);

/* It prints only the keys that come with their text, and in the order of their turns. */
struct sink selector_sink(struct selector *selector);

/* check.c: Finds the paths that a cache has, and its filter denies. */

struct denials {
    uint64_t count;
    char first[32 + 1]; /* the hash part that sorts first, if there is any */
};

/* `filter` is the cache's own, in the nixbloom format, and has its bits. A path whose .narinfo is
   less than `min_age` seconds old is not counted. */
bool check_cache(const char *directory, const struct filter *filter, uint64_t min_age,
                 struct denials *denials);

/* describe.c: The fields of nixbloom-info. */

/* A filter that has been read or planned. It need not have its bits. */
struct summary {
    const struct filter *filter;
    uint64_t file_size, bits_set;
};

struct summary describe_summary(const struct reader *reader);
/* Gives `filter` the shape that a build would, and sums up what that can expect. Free the filter.
 */
bool describe_plan(struct summary *summary, struct filter *filter, const struct format *format,
                   const struct sizing *sizing);

/* Starts `fields` with all that the summary tells. `file` may be NULL. */
void describe_filter(struct fields *fields, const char *file, const struct summary *summary);
/* Adds the share of random keys that the filter lets through. The same ones are tried each time. */
bool describe_measured_rate(struct fields *fields, const struct filter *filter, uint64_t probes);

#endif
