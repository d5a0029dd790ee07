/*
 * The lock that keeps a file's writers apart. The file itself is replaced, so a lock file beside it
 * is locked. So is its directory, for the sake of flock(1) and of readers who may create no file,
 * though on a share that holds only within one machine.
 */
#include "private.h"

#include <errno.h>
#include <poll.h>
#include <sys/file.h>
#include <unistd.h>

static bool try_lock(int fd, int operation)
{
    return flock(fd, operation | LOCK_NB) == 0;
}

/* For the errno of try_lock. SMB says EACCES. */
static bool is_busy(int error)
{
    return error == EWOULDBLOCK || error == EACCES;
}

/* Fails with errno. A flock that blocks may wake half a minute late on NFS, so this asks often. */
static bool wait_for(struct target *target, int fd, int operation)
{
    while (!try_lock(fd, operation)) {
        /* No share says that of a directory, but a security policy that forbids all locks does. */
        if (errno == EACCES && fd == target->fd)
            target->is_lock_forbidden = true;
        TRY(is_busy(errno) && !target->is_lock_forbidden);
        poll(NULL, 0, NAP_MS);
        target->waited_ms += NAP_MS;
        if (target->waited_ms == QUIET_WAIT_MS)
            notice_warn("%s: waiting for the lock on the directory %s or on its lock file; if a "
                        "flock around this command holds it, lock some other file",
                        target->name.text, target->directory.text);
    }
    /* Opening the directory makes an NFS client check the names that it has cached. */
    close(openat(target->fd, ".", O_RDONLY));
    return true;
}

/* Some shares refuse it. The lock file is enough there, so this is no error. */
static void lock_directory_if_allowed(struct target *target)
{
    wait_for(target, target->fd, LOCK_EX);
}

/* Fails with errno. */
static bool lock_opened_file(struct target *target)
{
    struct stat status;

    TRY(target->lock_fd >= 0 && wait_for(target, target->lock_fd, LOCK_EX));
    target->is_on_smb = lock_file_is_on_smb(target);
    target_refresh(target, target->fd, target->lock_file);
    TRY(lock_file_has_its_name(target) && fstat(target->lock_fd, &status) == 0);
    if (S_ISREG(status.st_mode) && status.st_nlink <= 1)
        return true;
    /* A hard link could make our two lock files one, and we would wait for ourselves. */
    if (unlinkat(target->fd, target->lock_file, 0) == 0)
        errno = ENOENT;
    return false;
}

bool lock_take_file(struct target *target)
{
    for (unsigned retries = 0;;) {
        const int creation = lock_file_open(target);

        if (creation != 0 && creation != EEXIST)
            return fail("%s: cannot create a file beside it: %s", target->name.text,
                        strerror(creation));
        if (lock_opened_file(target)) {
            target->is_locked = true;
            target_refresh(target, target->fd, target_file_name(target));
            return target_check_unmoved(target);
        }

        const int error = errno;
        const bool is_gone = error == ENOENT || error == ESTALE;
        if (creation == 0 && !is_gone) /* It cannot be locked at all. */
            unlinkat(target->fd, target->lock_file, 0);
        lock_file_close(target);
        if (creation == EEXIST && is_gone)
            continue;
        /* Another job may have locked and removed our file, or not yet have set its own's mode. */
        if ((!is_gone && error != EACCES) || ++retries == QUIET_WAIT_MS / NAP_MS)
            return fail(
                "%s: cannot lock %s/%s: %s; if it is there and no job is running, remove it",
                target->name.text, target->directory.text, target->lock_file, strerror(error));
        poll(NULL, 0, NAP_MS);
    }
}

bool lock_take(struct target *target)
{
    lock_directory_if_allowed(target);
    return lock_take_file(target);
}

bool lock_wait(struct target *target)
{
    if (target->kind != TARGET_FILE)
        return true;
    lock_directory_if_allowed(target);

    const int fd = openat(target->fd, target->lock_file, O_RDONLY | WARY);
    /* NFS says ESTALE once the writer has removed the file. */
    const bool ok =
        (fd >= 0 ? wait_for(target, fd, LOCK_SH) : path_is_answer(errno)) || errno == ESTALE;

    if (!ok)
        error_set("%s: cannot wait for its writers: %s", target->name.text, strerror(errno));
    close(fd);
    target_refresh(target, target->fd, target_file_name(target));
    return ok && target_check_unmoved(target);
}

bool lock_is_taken(const char *lock_file)
{
    const int fd = open(lock_file, O_RDONLY | WARY);
    const bool is_taken = fd >= 0 && !try_lock(fd, LOCK_SH) && is_busy(errno);

    close(fd);
    return is_taken;
}

bool lock_check(const struct target *target)
{
    if (!lock_file_has_its_name(target))
        return fail("%s: lost its lock file %s, so nothing was written: %s; try again",
                    target->name.text, target->lock_file, strerror(errno));
    return true;
}
