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
    const char *leftover; /* the name of our file that is to be removed at the end, if any */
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

/* On SMB, a name that another machine has used may seem to be taken for a moment. */
static bool create_temporary(struct replacement *r, int *fd)
{
    const struct target *const target = r->target;
    const mode_t mode = r->has_old || r->content.model != NULL ? 0600 : 0666;
    const uint64_t start = now_ms();

    for (;;) {
        /* The lock makes a fixed name safe. A SIGKILL may have left a file under it. */
        if (unlinkat(target->fd, target->temporary, 0) != 0 && errno != ENOENT)
            return fail("%s: cannot remove the stale temporary %s/%s: %s; remove it by hand",
                        target->name.text, target->directory.text, target->temporary,
                        strerror(errno));
        *fd = openat(target->fd, target->temporary, O_WRONLY | O_CREAT | O_EXCL, mode);
        if (*fd >= 0)
            return true;
        if (errno != EEXIST || now_ms() - start > QUIET_WAIT_MS)
            return fail("%s: cannot create a file beside it: %s", target->name.text,
                        strerror(errno));
        poll(NULL, 0, NAP_MS);
    }
}

static bool write_and_rename(struct replacement *r)
{
    const char *const name = r->target->name.text;
    struct output out = {.name = name};

    TRY(create_temporary(r, &out.fd));
    r->leftover = r->target->temporary;
    TRY(output_close(&out, fill_temporary(r, &out)));
    /*
     * If the directory was renamed or replaced while we wrote, the new file would land where nobody
     * reads it, and we would still report success.
     */
    TRY(target_check_unmoved(r->target));
    TRY(lock_check(r->target));
    if (r->is_unchanged)
        return true;
    TRY(rename_into_place(r->target, r->has_old, &r->leftover));
    /* Some file systems cannot sync a directory, and say so with EINVAL. */
    if (fsync(r->target->fd) != 0 && errno != EINVAL)
        return fail("%s: is replaced, but cannot sync its directory: %s", name, strerror(errno));
    if (r->has_old && r->old.st_nlink > 1)
        notice_warn("%s: had other hard links, which still have the old bytes; make them symbolic",
                    name);
    return true;
}

static bool replace_file(const struct target *target, struct content content)
{
    struct replacement r = {.target = target, .content = content};

    TRY(lock_check(target));
    if (fstatat(target->fd, target_file_name(target), &r.old, AT_SYMLINK_NOFOLLOW) == 0)
        r.has_old = S_ISREG(r.old.st_mode);
    else if (errno != ENOENT)
        return fail_errno(target->name.text);

    const bool ok = write_and_rename(&r);
    if (r.leftover != NULL && lock_file_has_its_name(target))
        unlinkat(target->fd, r.leftover, 0);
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
