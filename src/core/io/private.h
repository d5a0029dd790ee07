/* What only the files of this folder share. */
#ifndef NIXBLOOM_IO_PRIVATE_H
#define NIXBLOOM_IO_PRIVATE_H

#include "io.h"

/* lock.c */

/* Fails if someone has removed the lock file, since another job may then be writing too. */
bool lock_check(const struct target *target);
/* Closes any lock file. If we hold its lock, it first removes that file and the temporary. */
void lock_release(const struct target *target);

/* access.c: Who may read a file: its owner, group, mode and ACL. */

/*
 * Lets those who can read the file at `model` read the new file `out`, and warns if some may not.
 * A file that is to replace its model gets its other extended attributes too.
 */
bool access_copy(const struct output *out, const char *model, bool replaces_model);

#endif
