/* Replacing a file: a temporary beside it, sync, checked close, rename, and sync again. */
#include "replace.h"

#include "access.h"
#include "core/base/error.h"
#include "core/base/notice.h"
#include "source.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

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

/* Servers make an ETag of a file's size and second, so new bytes need a new second. */
static bool postdate(const struct output *out, const struct stat *old)
{
    const struct timespec later[2] = {{.tv_nsec = UTIME_OMIT}, {.tv_sec = old->st_mtime + 1}};
    struct stat now;

    if (fstat(out->fd, &now) != 0)
        return output_failed(out);
    return now.st_mtime > old->st_mtime || futimens(out->fd, later) == 0 || output_failed(out);
}

struct replacement {
    const struct target *target;
    struct content content;
    const char *temporary;
    struct stat old;
    bool has_old, is_unchanged;
};

static bool fill_temporary(struct replacement *r, const struct output *out)
{
    const char *const path = r->target->path.text;

    TRY(r->content.write(r->content.data, out));
    r->is_unchanged = r->has_old && same_bytes(r->temporary, path);
    if (r->is_unchanged)
        return true;
    if (r->has_old) {
        TRY(access_copy(out, path, true));
        TRY(postdate(out, &r->old));
    } else if (r->content.model != NULL) {
        TRY(access_copy(out, r->content.model, false));
    }
    return fsync(out->fd) == 0 || output_failed(out);
}

static bool write_and_rename(struct replacement *r)
{
    const char *const name = r->target->name.text;
    const mode_t mode = r->has_old || r->content.model != NULL ? 0600 : 0666;
    const struct output out = {open(r->temporary, O_WRONLY | O_CREAT | O_EXCL, mode), name};

    if (out.fd < 0)
        return fail("%s: cannot create a file beside it: %s", name, strerror(errno));
    TRY(output_close(&out, fill_temporary(r, &out)));
    if (r->is_unchanged)
        return true;
    if (rename(r->temporary, r->target->path.text) != 0)
        return fail("%s: cannot replace it: %s", name, strerror(errno));
    /* Some file systems cannot sync a directory, and say so with EINVAL. */
    if (fsync(r->target->fd) != 0 && errno != EINVAL)
        return fail("%s: cannot sync its directory: %s", name, strerror(errno));
    if (r->has_old && r->old.st_nlink > 1)
        notice_warn("%s: had other hard links, which still have the old bytes; make them symbolic",
                    name);
    return true;
}

bool replace_file(const struct target *target, struct content content)
{
    /* The lock makes a fixed name safe, and so the next run clears up after a SIGKILL. */
    const struct path temporary = path_format("%s/.%.200s.nixbloom-tmp", target->directory.text,
                                              (const char *)path_last_name(target->path.text).at);
    struct replacement r = {.target = target, .content = content, .temporary = temporary.text};

    if (lstat(temporary.text, &r.old) == 0 && unlink(temporary.text) != 0)
        return fail("%s: cannot remove the stale temporary %s: %s; remove it by hand",
                    target->name.text, temporary.text, strerror(errno));
    r.has_old = lstat(target->path.text, &r.old) == 0 && S_ISREG(r.old.st_mode);
    catch_signals();
    unfinished = temporary.text;

    const bool done = write_and_rename(&r);
    unlink(temporary.text);
    unfinished = NULL;
    return done;
}
