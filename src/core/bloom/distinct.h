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

/* Drops the last repeats, and counts the keys. */
bool distinct_settle(struct distinct *set, uint64_t *count);

/* Gives each key to one of two sinks, perhaps on two threads; to `first` if there is no `second`.
 */
bool distinct_deliver(struct distinct *set, struct sink first, const struct sink *second);

#endif
