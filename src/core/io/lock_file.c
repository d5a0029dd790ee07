/*
 * The lock file beside a target: making it, and removing it at the end or on a signal.
 *
 * Its holder removes it, and whoever was waiting for it then starts again. On SMB it stays, since a
 * waiter there could not tell that it has been removed.
 */
#include "private.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/file.h>
#include <unistd.h>

/* For the signal handler: the targets whose lock files are open, a filter and nix-cache-info. */
static _Atomic(const struct target *) opened[2];

/* NOLINTBEGIN(bugprone-signal-handler,cert-sig30-c): errno and flock are safe in a handler. */

bool lock_file_has_its_name(const struct target *target)
{
    struct stat status, named;

    TRY(fstat(target->lock_fd, &status) == 0);
    TRY(fstatat(target->fd, target->lock_file, &named, AT_SYMLINK_NOFOLLOW) == 0);
    errno = ENOENT;
    return named.st_ino == status.st_ino;
}

bool lock_file_is_on_smb(const struct target *target)
{
    return flock(target->lock_fd, LOCK_EX | LOCK_NB) != 0 && errno == EACCES;
}

/* A file that we have made, and not yet locked, is ours too unless another job has locked it. */
static bool is_ours(const struct target *target)
{
    TRY(target->is_locked || flock(target->lock_fd, LOCK_EX | LOCK_NB) == 0);
    return lock_file_has_its_name(target);
}

static void remove_unless_on_smb(const struct target *target)
{
    if (!lock_file_is_on_smb(target))
        unlinkat(target->fd, target->lock_file, 0);
}

static void die_cleanly(int number)
{
    for (size_t i = COUNT_OF(opened); i-- > 0;) {
        const struct target *const target = opened[i];

        if (target != NULL && is_ours(target)) {
            unlinkat(target->fd, target->temporary, 0);
            remove_unless_on_smb(target);
        }
    }
    signal(number, SIG_DFL);
    raise(number);
}

/* NOLINTEND(bugprone-signal-handler,cert-sig30-c) */

static void catch_signals(void)
{
    static const int fatal[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE,   SIGALRM, SIGTERM,
                                SIGUSR1, SIGUSR2, SIGXCPU, SIGVTALRM, SIGPROF, SIGABRT};

    for (size_t i = 0; i < COUNT_OF(fatal); i++) {
        struct sigaction action;

        /* What nohup ignores stays ignored. */
        if (sigaction(fatal[i], NULL, &action) == 0 && action.sa_handler == SIG_DFL)
            signal(fatal[i], die_cleanly);
    }
}

/* NFS locks only a file that is open for writing, so every user may write to a new one at once. */
int lock_file_open(struct target *target)
{
    const sigset_t signals = block_signals();
    const mode_t mask = umask(0);

    catch_signals();
    target->lock_fd = openat(target->fd, target->lock_file, O_WRONLY | O_CREAT | O_EXCL, 0666);

    const int error = target->lock_fd < 0 ? errno : 0;
    if (error == 0) /* A default ACL takes the place of the umask. */
        fchmod(target->lock_fd, 0666);
    else if (error == EEXIST) /* With O_CREAT, fs.protected_regular could refuse this. */
        target->lock_fd = openat(target->fd, target->lock_file, O_WRONLY | WARY);
    if (target->lock_fd >= 0) /* In the first free place. */
        opened[opened[0] != NULL] = target;
    umask(mask);
    pthread_sigmask(SIG_SETMASK, &signals, NULL);
    return error;
}

void lock_file_close(const struct target *target)
{
    for (size_t i = 0; i < COUNT_OF(opened); i++) {
        if (opened[i] != target)
            continue;
        if (is_ours(target))
            remove_unless_on_smb(target);
        opened[i] = NULL;
        close(target->lock_fd);
    }
}
