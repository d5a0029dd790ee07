/* nori's table, the .sst file that has a filter block among its data. */
#ifndef NIXBLOOM_SSTABLE_H
#define NIXBLOOM_SSTABLE_H

#include "core/io/source.h"

/* Each takes a source that has been peeked at, and starts with the magic of no format. */

/* Says whether it is a regular file that ends as a table does, sound or not. */
bool sstable_recognise(const struct source *source);
/* For one that does: narrows the source to the filter block, as if that were all of the file. */
bool sstable_enter(struct source *source);

/* For a pipe that holds no filter: fails if it may hold a table. Only peeked bytes are left. */
bool sstable_refuse_pipe(const struct source *source);

#endif
