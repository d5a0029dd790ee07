/* The one way in for keys, which build and test share: lists, operands and single names. */
#ifndef NIXBLOOM_FINDER_H
#define NIXBLOOM_FINDER_H

#include "workers.h"

struct finder {
    struct workers workers;
    uint64_t count; /* of the keys in all inputs */
};

/* Finds keys for the sink, with their text if that is wanted. A sink that wants text must be
 * reentrant. */
struct finder *finder_new(const struct key_options *key_options, struct sink sink, bool wants_text);
void finder_free(struct finder *finder);

/* Each has delivered all its keys when it returns. */
bool finder_read_source(struct finder *finder, struct source *source);
bool finder_read_list(struct finder *finder, const char *path);
bool finder_read_operand(struct finder *finder, const char *operand);
/* For one name, in which it is no fault to find no key. `origin` is for messages. */
bool finder_read_name(struct finder *finder, const char *origin, const char *name);

/* For a caller who has decoded a key by itself, and then delivers the batch too. */
static inline struct batch *finder_batch(const struct finder *finder)
{
    return &finder->workers.scanners[0]->batch;
}

/* The one warning for all the lines that were skipped. */
void finder_warn_of_skipped_lines(const struct finder *finder);

#endif
