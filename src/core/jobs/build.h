/* What nixbloom-build does: the four ways from a list of keys to a filter in its place. */
#ifndef NIXBLOOM_BUILD_H
#define NIXBLOOM_BUILD_H

#include "builder.h"
#include "core/cache/destination.h"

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

#endif
