/* What only the files of this folder share. */
#ifndef NIXBLOOM_IO_PRIVATE_H
#define NIXBLOOM_IO_PRIVATE_H

#include "io.h"

#include <time.h>

/* The name of a file beside a target is this format, of the target's name, and then a suffix. */
#define SIDE_FILE ".%.200s.nixbloom-"
#define LOCK_FILE "lock"
#define TEMPORARY "tmp"
#define ASIDE "old" /* and a number: on SMB, a file that has just been replaced */
#define SAVED "new" /* a temporary that is whole, and whose old file may be gone */

/* For open: whoever can upload may have put a link or a pipe under one of our names. */
#define WARY (O_NOFOLLOW | O_NONBLOCK | O_NOCTTY)

/* How long to sleep between two tries, and to wait before a warning. */
#define NAP_MS 5
#define QUIET_WAIT_MS 2000
/* How long a writer tries to fill a name that has lost its file, and a reader waits for that. */
#define LONGEST_GAP_MS 30000

/* Each try on a share may take far longer than a nap, so those limits go by the clock. */
static inline uint64_t now_ms(void)
{
    struct timespec now = {0};

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

/* Returns the mask to put back. */
static inline sigset_t block_signals(void)
{
    sigset_t all, before;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    return before;
}

/* target.c */

/* One try at opening the file. Close the source in any case. */
bool target_open_file(const struct target *target, struct source *source);
/* Makes the system ask an NFS server afresh what this name, in an open directory, leads to. */
void target_refresh(const struct target *target, int directory, const char *name);

/* lock_file.c: The lock file beside a target. These leave no reason. */

/* Sets lock_fd, or -1 and errno. Returns 0 if it created the file, and otherwise why not. */
int lock_file_open(struct target *target);
/* Does nothing if none is open. If we hold its lock, it first removes the file, unless on SMB. */
void lock_file_close(const struct target *target);
/* Fails with errno, which is ENOENT or ESTALE if the open file has lost its name. */
bool lock_file_has_its_name(const struct target *target);
/* For one who holds its lock. It asks for the lock again, which only Linux's SMB refuses. */
bool lock_file_is_on_smb(const struct target *target);

/* lock.c */

/* Fails if someone has removed the lock file, since another job may then be writing too. */
bool lock_check(const struct target *target);
/* Says whether a writer holds the lock file at this path. */
bool lock_is_taken(const char *lock_file);

/* rename.c */

/* Gives the temporary the target's name. Sets *leftover to a file to be removed, or to NULL. */
bool rename_into_place(const struct target *target, bool has_old, const char **leftover);

/* access.c: Who may read a file: its owner, group, mode and ACL. */

/*
 * Lets those who can read the file at `model` read the new file `out`, and warns if some may not.
 * A file that is to replace its model gets its other extended attributes too.
 */
bool access_copy(const struct output *out, const char *model, bool replaces_model);

#endif
