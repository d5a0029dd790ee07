/* What the four commands do, without their options and messages. */
#ifndef NIXBLOOM_JOBS_H
#define NIXBLOOM_JOBS_H

#include "core/cache/cache.h"

/* builder.c: From keys to a filter: straight in if its shape is known, or else by way of a set. */

struct builder {
    struct filter filter; /* has no scheme until it has a shape */
    const struct format *format;
    const struct sizing *sizing;
    uint64_t read;  /* keys, with repeats */
    uint64_t count; /* after builder_count: distinct keys if they were kept, else with repeats */

    size_t key_size;
    struct distinct *kept;
};

/* With `keep`, no filter is made before builder_finish, so the caller may load one in its place. */
bool builder_start(struct builder *builder, const struct format *format,
                   const struct sizing *sizing, bool keep);
struct sink builder_sink(struct builder *builder);
/* For keys that may have been given already, after builder_count, which must then come again. */
struct sink builder_top_up_sink(struct builder *builder);
/* When there are no more keys. */
bool builder_count(struct builder *builder);
/* Leaves the filter complete. */
bool builder_finish(struct builder *builder);

/* build.c: What nixbloom-build does: the four ways from a list of keys to a filter in its place. */

struct build {
    /* The caller sets these, and zeroes the rest. */
    const struct format *format; /* NULL for that of --like or of the old filter, or the default */
    struct sizing sizing;
    struct key_options key_options;
    struct strings lists;
    const char *like;
    uint64_t min_paths;
    bool has_min_paths, reports_count;

    struct builder builder; /* has the result */
    bool kept_shape;        /* that of the filter that was updated */
    bool updates;
    uint64_t indexed; /* keys that came from an index, and so passed the builder by */
    struct destination destination;
};

bool build_stream(struct build *build);
bool build_replace(struct build *build, const char *operand);
bool build_update(struct build *build, const char *operand);
bool build_cache(struct build *build, const char *directory);

/* merger.c: The union of filters, in the memory of the result alone. */

/* The caller sets the first three, each 0 or NULL for the inputs' own, and zeroes the rest. */
struct merger {
    const struct format *format;
    uint64_t m, k;

    struct filter result; /* has bits once an input has settled its shape */
    struct path first;    /* the name of that input */
    uint64_t insertions;
};

/*
 * Inputs may come in any order. The result keeps the header of the one that `leads`. If `target` is
 * not NULL, the operand stands for its file.
 */
bool merger_add(struct merger *merger, const char *operand, const struct target *target,
                bool leads);
/* After at least one input. */
bool merger_finish(struct merger *merger);

/* merge.c: What nixbloom-merge does: reads filters, some of them under the lock, and writes their union. */

/* Leaves the whole result in the merger, and the place locked. */
bool merge_gather(struct merger *merger, struct strings operands, struct destination *destination);
/* Writes it there, and releases the lock. */
bool merge_write(const struct merger *merger, struct destination *destination);

/* selector.c: The sieve of nixbloom-test: asks the filters about each key, and prints the chosen ones. */

struct selector {
    /* The caller sets these, and zeroes the rest. */
    bool invert, with_names;
    const char *const *names;
    size_t filter_count;

    _Alignas(8) _Atomic uint64_t selected; /* compilers for i686 differ on the default */
    struct reader *readers;
    struct printer printer;
};

/* With `lazily`, filters in regular files are left there. All must take the same kind of key. */
bool selector_open(struct selector *selector, const struct format *format, bool lazily);

/* The function of a sink. It prints, in their turn, the keys that come with their text. */
bool selector_take(void *selector, const struct keys *keys);

/* describe.c: What nixbloom-info knows of a filter, real or planned. */

/* Starts `fields` with all that is known of a filter that has been read. `file` may be NULL. */
void describe_filter(struct fields *fields, const char *file, const struct reader *reader);

/* Adds the share of random keys that the filter lets through. The same ones are tried each time. */
bool describe_measured_rate(struct fields *fields, const struct filter *filter, uint64_t probes);

/* Leaves `reader` as if it had read the filter that a build with this sizing can expect. */
bool describe_plan(struct reader *reader, const struct format *format, const struct sizing *sizing);

#endif
