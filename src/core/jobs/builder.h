/* From keys to a filter: straight in if its shape is known, or else by way of a set. */
#ifndef NIXBLOOM_BUILDER_H
#define NIXBLOOM_BUILDER_H

#include "core/bloom/sizing.h"
#include "core/formats/format.h"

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

#endif
