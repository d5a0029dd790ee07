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
    bool has_counted_all;     /* or else the filter has more keys than that */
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

/* describe.c: The fields of nixbloom-info. */

/* A filter that has been read or planned. It need not have its bits. */
struct summary {
    const struct filter *filter;
    uint64_t file_size, bits_set;
};

/* Starts `fields` with all that the summary tells. `file` may be NULL. */
void describe_filter(struct fields *fields, const char *file, const struct summary *summary);
/* Adds the share of random keys that the filter lets through. The same ones are tried each time. */
bool describe_measured_rate(struct fields *fields, const struct filter *filter, uint64_t probes);

/* inspect.c: Reads or plans a filter, and finds its faults. */

/* 0 or NULL where the options do not say. */
struct inspect_options {
    const struct format *format;
    double max_rate;
    bool check;       /* a hole is then no mere warning, and a cache is held against its filter */
    uint64_t min_age; /* in seconds: a denied path whose .narinfo is younger does not count */
    bool needs_bits;  /* and not only their count */
};

/* The paths that a cache has, and its filter denies. */
struct denials {
    uint64_t count;
    char first[32 + 1]; /* the hash part that sorts first, if there is any */
};

/* Starts zeroed. It is too large for the stack. */
struct inspection {
    struct location location;
    struct reader reader; /* has the filter */
    struct summary summary;
    struct denials denials;
    size_t fault_count;
    struct fault {
        bool is_warning;
        char text[ERROR_SIZE]; /* to be followed by the command that rebuilds the filter */
    } faults[3];
    bool needs_rebuild; /* after a failure: a cache's filter is missing or damaged */
};

/* A fault is no failure. Free the inspection in any case. */
bool inspect_filter(const struct inspect_options *options, const char *operand,
                    struct inspection *inspection);
/* The same, for the filter that a build with this sizing can expect. It has no bits. */
bool inspect_plan(const struct inspect_options *options, const struct sizing *sizing,
                  struct inspection *inspection);
void inspect_free(struct inspection *inspection);

#endif
