/* Where a result goes: a descriptor, a device, or a file with a lock on its directory. */
#ifndef NIXBLOOM_TARGET_H
#define NIXBLOOM_TARGET_H

#include "output.h"
#include "path.h"
#include "source.h"

struct target {
    enum { TARGET_DESCRIPTOR, TARGET_DEVICE, TARGET_FILE } kind; /* a pipe counts as a device */
    struct path name;                                            /* as it was given */
    int fd; /* the descriptor; or the file's directory, which holds the lock */

    /* For a file, which need not exist. */
    struct path path; /* with the links followed */
    struct path directory;
};

/* What to write. */
struct content {
    bool (*write)(const void *data, const struct output *out);
    const void *data;
    const char *model; /* if not NULL, a new file is made as readable as this one */
};

/* "-" is standard output. Refuses a terminal. */
bool target_open(struct target *target, const char *name);
/* Releases the lock. */
void target_close(struct target *target);

/*
 * A link or a directory may be moved at any time. So the file is only ever reached through the
 * descriptor of its directory, by this name.
 */
const char *target_file_name(const struct target *target);
/* False only if there is surely no such file. */
bool target_exists(const struct target *target);
/* Opens the file as it is now. Close the source in any case. */
bool target_read(const struct target *target, struct source *source);
/* Fails unless the name that was given still leads to the file. */
bool target_check_unmoved(const struct target *target);

/* Says whether the target is a file, and `path` leads to its place. */
bool target_is(const struct target *target, const char *path);
/*
 * Says whether `fd` is open on the target's file, or on one that it has replaced since. Where the
 * system cannot tell, it says no, with a warning about `name`.
 */
bool target_was_opened_as(const struct target *target, int fd, const char *name);

/* For a file, waits for other writers in its directory. Never wait on a pipe after this. */
bool target_lock(struct target *target);
/* The same, by one who holds the lock of `held` and must not wait for that. */
bool target_lock_beside(struct target *target, const struct target *held);

/* A file must be locked. After a failure, or a signal, the old one is as it was. */
bool target_write(const struct target *target, struct content content);

#endif
