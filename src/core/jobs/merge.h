/* What nixbloom-merge does: reads filters, some of them under the lock, and writes their union. */
#ifndef NIXBLOOM_MERGE_H
#define NIXBLOOM_MERGE_H

#include "core/cache/destination.h"
#include "merger.h"

/* Leaves the whole result in the merger, and the place locked. */
bool merge_gather(struct merger *merger, struct strings operands, struct destination *destination);
/* Writes it there, and releases the lock. */
bool merge_write(const struct merger *merger, struct destination *destination);

#endif
