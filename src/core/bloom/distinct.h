/* A set of keys, for when their number must be known before a filter can be sized. */
#ifndef NIXBLOOM_DISTINCT_H
#define NIXBLOOM_DISTINCT_H

#include "core/kernels/batch.h"

/* It takes little more than the size of each distinct key, however often they repeat. */
struct distinct;

struct distinct *distinct_new(void);
void distinct_free(struct distinct *set);

/* All keys have one size. */
bool distinct_add(struct distinct *set, const struct keys *keys);

/* Drops the last repeats, and counts the keys. More may be added afterwards. */
bool distinct_count(struct distinct *set, uint64_t *count);

/* Gives each key to one of the sinks, each of which has a thread of its own, or gets nothing. */
bool distinct_deliver(struct distinct *set, const struct sink *sinks, size_t count);

#endif
