/* Replacing a file safely: a temporary beside it, sync, checked close, rename, sync again. */
#include "target.h"

#include "cache.h"
#include "error.h"
#include "memory.h"
#include "path.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

static bool refuse_terminal(const struct output *out)
{
    return !isatty(out->fd) ||
           fail("%s is a terminal, and a filter is binary; redirect it to a file, or use -o FILE",
                out->name);
}

/* Follows links, even to a file that is not there yet, and opens the directory. */
static bool find_file(struct target *target)
{
    struct links links = {.path = target->name};

    while (links_follow(&links))
        continue;
    target->path = format_string("%s", links.path);
    links_free(&links);
    if (target->path == NULL)
        return false;

    const struct span name = last_name(target->path);
    if (name.size == 0 || name.at[name.size] == '/')
        return fail("%s is not a name for a file", quote_string(target->name).text);

    char *const directory = directory_of(target->path);
    if (directory == NULL)
        return false;
    /* The lock makes a fixed name safe, and so the next run clears up after a SIGKILL. */
    target->temporary = format_string("%s/.%.200s.nixbloom-tmp", directory, (const char *)name.at);
    target->directory = open(directory, O_RDONLY | O_DIRECTORY);

    const bool found = target->directory >= 0 ? target->temporary != NULL : fail_errno(directory);
    free(directory);
    return found;
}

bool target_open(struct target *target, const char *operand)
{
    struct stat status;

    *target = (struct target){.directory = -1};
    if (operand == NULL || strcmp(operand, "-") == 0)
        return refuse_terminal(&standard_output);
    target->name = filter_path(operand);
    if (target->name == NULL)
        return false;
    if (stat(target->name, &status) != 0)
        return errno == ENOENT ? find_file(target) : fail_errno(target->name);
    if (S_ISDIR(status.st_mode))
        return fail("%s: is a directory, where a filter should be", target->name);
    return !S_ISREG(status.st_mode) || find_file(target);
}

void target_close(struct target *target)
{
    if (target->directory >= 0)
        close(target->directory);
    free(target->name);
    free(target->path);
    free(target->temporary);
    *target = (struct target){.directory = -1};
}

bool target_exists(const struct target *target)
{
    return access(target->path, F_OK) == 0 || errno != ENOENT;
}

/* On the directory, which outlives each rename. The system drops it when we die. */
bool target_lock(struct target *target)
{
    while (target_is_file(target) && !target->is_locked) {
        target->is_locked = flock(target->directory, LOCK_EX) == 0;
        if (!target->is_locked && errno != EINTR)
            return fail("%s: cannot lock its directory: %s", target->name, strerror(errno));
    }
    return true;
}

static _Atomic(const char *) unfinished;

static void die_cleanly(int number)
{
    const char *const temporary = unfinished;

    if (temporary != NULL)
        unlink(temporary);
    signal(number, SIG_DFL);
    raise(number);
}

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

/* If either file cannot be read, they differ. */
static bool same_bytes(const char *first, const char *second)
{
    struct source a = {.fd = -1}, b = {.fd = -1};
    bool same = source_open(&a, first) && source_open(&b, second) && a.size == b.size;

    for (size_t got = 1, got_too = 0; same && got > 0;) {
        uint8_t these[32 * KIB], those[sizeof these];

        same = source_read(&a, these, sizeof these, &got) &&
               source_read(&b, those, sizeof those, &got_too) && got == got_too &&
               memcmp(these, those, got) == 0;
    }
    source_close(&a);
    source_close(&b);
    return same;
}

/* Keeps the mode, and the owner if we may. Servers make an ETag of the size and the second. */
static bool succeed(int fd, const struct stat *old)
{
    const struct timespec later[2] = {{.tv_nsec = UTIME_OMIT}, {.tv_sec = old->st_mtime + 1}};
    struct stat now;

    if (fchown(fd, old->st_uid, old->st_gid) != 0 && fchown(fd, (uid_t)-1, old->st_gid) != 0)
        errno = 0;
    return fchmod(fd, old->st_mode & 07777) == 0 && fstat(fd, &now) == 0 &&
           (now.st_mtime > old->st_mtime || futimens(fd, later) == 0);
}

/* `old` is NULL for a new file. */
static bool finish(const struct target *target, const struct output *out, const struct stat *old)
{
    return ((old == NULL || succeed(out->fd, old)) && fsync(out->fd) == 0) ||
           fail("%s: cannot write: %s", target->name, strerror(errno));
}

static bool close_after(const struct output *out, bool done)
{
    return close(out->fd) == 0 ? done : done && output_failed(out);
}

static bool move_into_place(const struct target *target)
{
    if (rename(target->temporary, target->path) != 0)
        return fail("%s: cannot replace it: %s", target->name, strerror(errno));
    /* Some file systems cannot sync a directory, and say so with EINVAL. */
    return fsync(target->directory) == 0 || errno == EINVAL ||
           fail("%s: cannot sync its directory: %s", target->name, strerror(errno));
}

static bool replace(const struct target *target, bool (*write)(const void *, const struct output *),
                    const void *content)
{
    struct stat status;
    const struct stat *const old = stat(target->path, &status) == 0 ? &status : NULL;
    const struct output out = {
        open(target->temporary, O_WRONLY | O_CREAT | O_EXCL, old != NULL ? 0600 : 0666),
        target->name};

    if (out.fd < 0)
        return fail("%s: cannot create a file beside it: %s", target->name, strerror(errno));
    if (!write(content, &out))
        return close_after(&out, false);
    if (old != NULL && same_bytes(target->temporary, target->path))
        return close_after(&out, true);
    return close_after(&out, finish(target, &out, old)) && move_into_place(target);
}

bool target_write(struct target *target, bool (*write)(const void *, const struct output *),
                  const void *content)
{
    if (target->name == NULL)
        return write(content, &standard_output);
    if (!target_is_file(target)) {
        const struct output out = {open(target->name, O_WRONLY | O_NOCTTY), target->name};

        return out.fd < 0 ? fail_errno(out.name)
                          : close_after(&out, refuse_terminal(&out) && write(content, &out));
    }
    if (!target_lock(target))
        return false;
    catch_signals();
    unfinished = target->temporary;
    unlink(target->temporary);

    const bool done = replace(target, write, content);
    unlink(target->temporary);
    unfinished = NULL;
    return done;
}
