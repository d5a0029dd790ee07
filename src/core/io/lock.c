/*
 * The lock that keeps a file's writers apart. The file itself is replaced, so its directory is
 * locked. On NFS that holds only within one machine, so a lock file beside it is locked too.
 *
 * The holder of a lock file removes it. Whoever was waiting for it then starts again.
 */
#include "private.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/file.h>
#include <unistd.h>

#define QUIET_WAIT_MS 2000
#define NAP_MS 5
/* Whoever can upload may have put a link or a pipe under the lock file's name. */
#define WARY (O_NOFOLLOW | O_NONBLOCK | O_NOCTTY)

/* For the signal handler: the targets whose lock files are open, a filter and nix-cache-info. */
static _Atomic(const struct target *) opened[2];

/* NOLINTBEGIN(bugprone-signal-handler,cert-sig30-c): errno and flock are safe in a handler. */

/* Fails with errno, which is ENOENT or ESTALE if the open lock file has lost its name. */
static bool has_its_name(const struct target *target)
{
    struct stat status, named;

    TRY(fstat(target->lock_fd, &status) == 0);
    TRY(fstatat(target->fd, target->lock_file, &named, AT_SYMLINK_NOFOLLOW) == 0);
    errno = ENOENT;
    return named.st_ino == status.st_ino;
}

static void remove_files(const struct target *target)
{
    if (target == NULL || flock(target->lock_fd, LOCK_EX | LOCK_NB) != 0 || !has_its_name(target))
        return;
    unlinkat(target->fd, target->temporary, 0);
    unlinkat(target->fd, target->lock_file, 0);
}

/* NOLINTEND(bugprone-signal-handler,cert-sig30-c) */

static void die_cleanly(int number)
{
    for (size_t i = COUNT_OF(opened); i-- > 0;)
        remove_files(opened[i]);
    signal(number, SIG_DFL);
    raise(number);
}

/* Installs the handlers, blocks every signal, and returns the mask to put back. */
static sigset_t catch_signals(void)
{
    static const int fatal[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE,   SIGALRM, SIGTERM,
                                SIGUSR1, SIGUSR2, SIGXCPU, SIGVTALRM, SIGPROF, SIGABRT};
    sigset_t all, before;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    for (size_t i = 0; i < COUNT_OF(fatal); i++) {
        struct sigaction action;

        /* What nohup ignores stays ignored. */
        if (sigaction(fatal[i], NULL, &action) == 0 && action.sa_handler == SIG_DFL)
            signal(fatal[i], die_cleanly);
    }
    return before;
}

/* Fails with errno. */
static bool wait_for(struct target *target, int fd, int operation)
{
    while (flock(fd, operation | (target->waited_ms < QUIET_WAIT_MS ? LOCK_NB : 0)) != 0) {
        TRY(errno == EWOULDBLOCK || errno == EINTR);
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

static bool lock_directory(struct target *target)
{
    if (!wait_for(target, target->fd, LOCK_EX))
        return fail("%s: cannot lock its directory: %s", target->name.text, strerror(errno));
    return true;
}

/*
 * NFS locks only a file that is open for writing, so every user may write to a new one from the
 * start. Sets lock_fd, or -1 and errno. Returns 0 if it created the file, and otherwise why not.
 */
static int open_lock_file(struct target *target)
{
    const sigset_t signals = catch_signals();
    const mode_t mask = umask(0);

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

/* Fails with errno. */
static bool lock_open_file(struct target *target)
{
    struct stat status;

    TRY(target->lock_fd >= 0 && wait_for(target, target->lock_fd, LOCK_EX));
    TRY(has_its_name(target) && fstat(target->lock_fd, &status) == 0);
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
        const int creation = open_lock_file(target);

        if (creation != 0 && creation != EEXIST)
            return fail("%s: cannot create a file beside it: %s", target->name.text,
                        strerror(creation));
        if (lock_open_file(target))
            return target_check_unmoved(target);

        const int error = errno;
        const bool is_gone = error == ENOENT || error == ESTALE;
        if (creation == 0 && !is_gone) /* It cannot be locked at all. */
            unlinkat(target->fd, target->lock_file, 0);
        lock_release(target);
        if (creation == EEXIST && is_gone)
            continue;
        /* Another job may have locked and removed our file, or not yet have made its own writable.
         */
        if ((!is_gone && error != EACCES) || ++retries == QUIET_WAIT_MS / NAP_MS)
            return fail(
                "%s: cannot lock %s/%s: %s; if it is there and no job is running, remove it",
                target->name.text, target->directory.text, target->lock_file, strerror(error));
        poll(NULL, 0, NAP_MS);
    }
}

bool lock_take(struct target *target)
{
    TRY(lock_directory(target));
    return lock_take_file(target);
}

bool lock_wait(struct target *target)
{
    if (target->kind != TARGET_FILE)
        return true;
    TRY(lock_directory(target));

    const int fd = openat(target->fd, target->lock_file, O_RDONLY | WARY);
    /* NFS says ESTALE once the writer has removed the file. */
    const bool ok =
        (fd >= 0 ? wait_for(target, fd, LOCK_SH) : path_is_answer(errno)) || errno == ESTALE;

    if (!ok)
        error_set("%s: cannot wait for its writers: %s", target->name.text, strerror(errno));
    close(fd);
    return ok && target_check_unmoved(target);
}

bool lock_check(const struct target *target)
{
    if (!has_its_name(target))
        return fail("%s: lost its lock file %s, so nothing was written: %s; try again",
                    target->name.text, target->lock_file, strerror(errno));
    return true;
}

void lock_release(const struct target *target)
{
    for (size_t i = 0; i < COUNT_OF(opened); i++) {
        if (opened[i] != target)
            continue;
        remove_files(target);
        opened[i] = NULL;
        close(target->lock_fd);
    }
}
