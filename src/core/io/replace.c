/*
 * Giving a target new content. For a file: a temporary beside it, sync, checked close, rename, and
 * sync again.
 */
#include "private.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

struct replacement {
    const struct target *target;
    struct content content;
    struct stat old;
    bool has_old, is_unchanged;
    bool has_temporary; /* one that is ours to remove */
};

/* If either file cannot be read, they differ. */
static bool has_same_bytes(struct replacement *r)
{
    struct source a = {.fd = -1}, b;
    bool same = target_read(r->target, &b);

    /* On a share, a look by name may have shown an earlier file. */
    if (same)
        r->old = b.opened;
    same = same &&
           source_open_in(&a, r->target->fd, r->target->temporary, 0, r->target->temporary) &&
           a.size == b.size;
    for (size_t got = 1, got_too = 0; same && got > 0;) {
        uint8_t these[16 * KIB], those[sizeof these];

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
    if (now.st_mtime <= old->st_mtime && futimens(out->fd, later) != 0)
        return output_failed(out);
    return true;
}

static bool fill_temporary(struct replacement *r, const struct output *out)
{
    TRY(r->content.write(r->content.data, out));
    r->is_unchanged = r->has_old && has_same_bytes(r);
    if (r->is_unchanged)
        return true;
    if (r->has_old) {
        TRY(access_copy(out, r->target->path.text, true));
        TRY(postdate(out, &r->old));
    } else if (r->content.model != NULL) {
        TRY(access_copy(out, r->content.model, false));
    }
    if (fsync(out->fd) != 0)
        return output_failed(out);
    return true;
}

static bool can_open(const struct target *target)
{
    struct source source;
    const bool can = target_open_file(target, &source);

    source_close(&source);
    return can;
}

static bool rename_from(const struct target *target, const char *from)
{
    return renameat(target->fd, from, target->fd, target_file_name(target)) == 0;
}

/*
 * SMB refuses a rename over a file that is open. Linux then removes that file, whose name is free
 * once it has been closed. The new bytes are now all that the user has, so they first get a name
 * that no job takes for a stale temporary.
 */
static bool rename_after_removal(const struct target *target)
{
    const bool is_saved = renameat(target->fd, target->temporary, target->fd, target->saved) == 0;
    const char *const from = is_saved ? target->saved : target->temporary;
    bool has_warned = false;

    for (const uint64_t start = now_ms(); !rename_from(target, from); poll(NULL, 0, NAP_MS)) {
        if (errno != EACCES || now_ms() - start > LONGEST_GAP_MS)
            return fail(
                "%s: cannot replace it, and the old file may be lost: %s; the new bytes are "
                "in %s/%s, so rename that once no program has the old file open",
                target->name.text, strerror(errno), target->directory.text, from);
        if (!has_warned && now_ms() - start > QUIET_WAIT_MS) {
            notice_warn("%s: waiting for a program to close it; the new bytes are in %s/%s",
                        target->name.text, target->directory.text, from);
            has_warned = true;
        }
    }
    return true;
}

static bool rename_temporary(struct replacement *r)
{
    const struct target *const target = r->target;

    for (const uint64_t start = now_ms(); !rename_from(target, target->temporary);
         poll(NULL, 0, NAP_MS)) {
        const int error = errno;

        if (r->has_old && !can_open(target)) {
            r->has_temporary = false;
            return rename_after_removal(target);
        }
        if (error != EACCES || now_ms() - start > QUIET_WAIT_MS)
            return fail("%s: cannot replace it: %s", target->name.text, strerror(error));
    }
    r->has_temporary = false;
    return true;
}

/* A signal waits, since it could otherwise leave the name with no file. */
static bool rename_without_signals(struct replacement *r)
{
    const sigset_t before = block_signals();
    const bool ok = rename_temporary(r);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return ok;
}

static bool write_and_rename(struct replacement *r)
{
    const char *const name = r->target->name.text;
    const char *const temporary = r->target->temporary;
    const int directory = r->target->fd;
    const mode_t mode = r->has_old || r->content.model != NULL ? 0600 : 0666;
    const struct output out = {openat(directory, temporary, O_WRONLY | O_CREAT | O_EXCL, mode),
                               name};

    if (out.fd < 0)
        return fail("%s: cannot create a file beside it: %s", name, strerror(errno));
    r->has_temporary = true;
    TRY(output_close(&out, fill_temporary(r, &out)));
    /*
     * If the directory was renamed or replaced while we wrote, the new file would land where nobody
     * reads it, and we would still report success.
     */
    TRY(target_check_unmoved(r->target));
    TRY(lock_check(r->target));
    if (r->is_unchanged)
        return true;
    TRY(rename_without_signals(r));
    /* Some file systems cannot sync a directory, and say so with EINVAL. */
    if (fsync(directory) != 0 && errno != EINVAL)
        return fail("%s: is replaced, but cannot sync its directory: %s", name, strerror(errno));
    if (r->has_old && r->old.st_nlink > 1)
        notice_warn("%s: had other hard links, which still have the old bytes; make them symbolic",
                    name);
    return true;
}

static bool replace_file(const struct target *target, struct content content)
{
    struct replacement r = {.target = target, .content = content};

    /* The lock makes a fixed name safe. What a SIGKILL has left under it goes first. */
    TRY(lock_check(target));
    if (unlinkat(target->fd, target->temporary, 0) != 0 && errno != ENOENT)
        return fail("%s: cannot remove the stale temporary %s/%s: %s; remove it by hand",
                    target->name.text, target->directory.text, target->temporary, strerror(errno));
    if (fstatat(target->fd, target_file_name(target), &r.old, AT_SYMLINK_NOFOLLOW) == 0)
        r.has_old = S_ISREG(r.old.st_mode);
    else if (errno != ENOENT)
        return fail_errno(target->name.text);

    const bool ok = write_and_rename(&r);
    if (r.has_temporary && lock_file_has_its_name(target))
        unlinkat(target->fd, target->temporary, 0);
    /* What an earlier job has saved is now out of date. */
    if (ok)
        unlinkat(target->fd, target->saved, 0);
    return ok;
}

static bool write_device(const char *name, struct content content)
{
    const struct output out = {open(name, O_WRONLY | O_NOCTTY), name};

    if (out.fd < 0)
        return fail_errno(name);
    return output_close(&out, output_refuse_terminal(&out) && content.write(content.data, &out));
}

bool replace_content(const struct target *target, struct content content)
{
    if (target->kind == TARGET_FILE)
        return replace_file(target, content);
    if (target->kind == TARGET_DEVICE)
        return write_device(target->name.text, content);

    /* Closing a copy brings out late errors, and leaves the descriptor as it was given. */
    const struct output out = {dup(target->fd), target->name.text};
    if (out.fd < 0)
        return output_failed(&out);
    return output_close(&out, content.write(content.data, &out));
}
