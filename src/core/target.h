/* Where a result goes, and how a file is replaced so that no reader or writer sees half of it. */
#ifndef NIXBLOOM_TARGET_H
#define NIXBLOOM_TARGET_H

#include "output.h"

struct target {
    char *name; /* as it was given, or as a cache announces it */
    char *path; /* with the links followed; NULL for standard output, a device or a pipe */
    char *temporary;
    int directory; /* holds the lock */
    bool is_locked;
};

/* NULL and "-" are standard output, and a cache directory is its filter. Refuses a terminal. */
bool target_open(struct target *target, const char *operand);
/* Releases the lock. */
void target_close(struct target *target);

static inline bool target_is_file(const struct target *target)
{
    return target->path != NULL;
}

/* False only if there is surely no such file. */
bool target_exists(const struct target *target);

/* Waits for other writers in the same directory. Never wait on a pipe after this. */
bool target_lock(struct target *target);

/* Takes the lock if need be. After a failure, or a signal, the old file is as it was. */
bool target_write(struct target *target, bool (*write)(const void *, const struct output *),
                  const void *content);

#endif
