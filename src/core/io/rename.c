/* The last step in replacing a file. It is one rename, unless the system is SMB or that fails. */
#include "private.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

/* Each old file that some program still has open keeps one such name. */
#define MOST_OLD_NAMES 100

struct renaming {
    const struct target *target;
    const char *new_file; /* the name that the new bytes have now */
    bool is_old_gone;
};

static bool move_new_file(struct renaming *r, const char *to)
{
    TRY(renameat(r->target->fd, r->new_file, r->target->fd, to) == 0);
    r->new_file = to;
    return true;
}

/* A file that is only closed to us is still there. */
static bool is_gone(const struct target *target)
{
    struct source source;
    const bool is_there = target_open_file(target, &source) || error_cause() == EACCES;

    source_close(&source);
    return !is_there;
}

static bool cannot_replace(const struct target *target, int error)
{
    return fail("%s: cannot replace it: %s", target->name.text, strerror(error));
}

/*
 * The new bytes are now all that the user has, so they get a name that no job takes for a stale
 * temporary. If the system has removed an old file that was open, its name is not free until that
 * is closed. Meanwhile Samba 4.17 says EACCES, and Samba 4.22 ENOENT.
 */
static bool take_place_of_gone_file(struct renaming *r)
{
    const struct target *const target = r->target;
    const bool is_saved = r->new_file == target->saved || move_new_file(r, target->saved);
    const uint64_t start = now_ms();
    bool has_warned = false;

    r->is_old_gone = true;
    while (!move_new_file(r, target_file_name(target))) {
        const bool may_be_open = errno == EACCES || (errno == ENOENT && is_saved);

        if (!may_be_open || now_ms() - start > LONGEST_GAP_MS)
            return fail(
                "%s: cannot replace it, and the old file may be lost: %s; the new bytes are "
                "in %s/%s, so rename that once no program has the old file open",
                target->name.text, strerror(errno), target->directory.text, r->new_file);
        if (!has_warned && now_ms() - start > QUIET_WAIT_MS) {
            notice_warn("%s: waiting for a program to close it; the new bytes are in %s/%s",
                        target->name.text, target->directory.text, r->new_file);
            has_warned = true;
        }
        poll(NULL, 0, NAP_MS);
    }
    return true;
}

static bool rename_over_old_file(struct renaming *r, bool has_old)
{
    const uint64_t start = now_ms();

    while (!move_new_file(r, target_file_name(r->target))) {
        const int error = errno;

        if (has_old && is_gone(r->target))
            return take_place_of_gone_file(r);
        if (error != EACCES || now_ms() - start > QUIET_WAIT_MS)
            return cannot_replace(r->target, error);
        poll(NULL, 0, NAP_MS);
    }
    return true;
}

/*
 * SMB refuses a rename over a file that is open. Linux then has that file removed at its last
 * close, and Samba 4.17 removes whichever file has the name by then, even the new one. So the old
 * file must leave the name first, and no file has it for a moment.
 */
static bool move_old_file_aside_and_rename(struct renaming *r)
{
    const struct target *const target = r->target;
    const char *const file = target_file_name(target);
    int error = 0;

    if (!move_new_file(r, target->saved))
        return cannot_replace(target, errno);
    for (unsigned number = 0; number < MOST_OLD_NAMES; number++) {
        const struct path aside = path_format(SIDE_FILE ASIDE "%u", file, number);

        if (renameat(target->fd, file, target->fd, aside.text) == 0) {
            TRY(take_place_of_gone_file(r));
            unlinkat(target->fd, aside.text, 0);
            return true;
        }
        error = errno;
    }
    return is_gone(target) ? take_place_of_gone_file(r) : cannot_replace(target, error);
}

bool rename_into_place(const struct target *target, bool has_old, const char **leftover)
{
    struct renaming r = {.target = target, .new_file = target->temporary};
    /* A signal could otherwise leave the name with no file. */
    const sigset_t before = block_signals();
    const bool ok = target->is_on_smb && has_old ? move_old_file_aside_and_rename(&r)
                                                 : rename_over_old_file(&r, has_old);

    *leftover = ok || r.is_old_gone ? NULL : r.new_file;
    /* Otherwise signals wait for good: the new bytes must stay, and the user be told where. */
    if (ok || !r.is_old_gone)
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    return ok;
}
