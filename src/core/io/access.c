/* Who may read a file. */
#include "private.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef HAVE_XATTR

#include <sys/xattr.h>

/* Linux allows no more for a value, nor for all the names. */
#define LARGEST_ATTRIBUTE (64 * KIB)

struct attributes {
    char names[LARGEST_ATTRIBUTE], value[LARGEST_ATTRIBUTE];
};

/* POSIX and NFS keep an ACL under this prefix. */
static bool is_acl(const char *name)
{
    return span_starts(span_of(name), "system.");
}

/* These vouch for the old bytes, and would be false of the new. */
static bool is_seal(const char *name)
{
    return strcmp(name, "security.ima") == 0 || strcmp(name, "security.evm") == 0;
}

static bool copy_attribute(const struct output *out, const char *model, const char *name,
                           char *value)
{
    const ssize_t size = getxattr(model, name, value, LARGEST_ATTRIBUTE);

    if (size >= 0 && fsetxattr(out->fd, name, value, (size_t)size, 0) == 0)
        return true;
    /* We know that there are readers who would be shut out. */
    if (size >= 0 && is_acl(name))
        return fail("%s: cannot give it the ACL of %s: %s", out->name, model, strerror(errno));
    notice_warn("%s: cannot keep its attribute %s: %s", out->name, name, strerror(errno));
    return true;
}

static bool copy_through(const struct output *out, const char *model, bool all,
                         struct attributes *room)
{
    char *const names = room->names;
    const ssize_t size = listxattr(model, names, sizeof room->names);

    if (size < 0) {
        /* An rclone mount has no attributes, and says so with EIO. */
        if (errno != ENOTSUP)
            notice_warn("%s: cannot read its ACL and attributes, so any are lost: %s", model,
                        strerror(errno));
        return true;
    }
    for (const char *name = names; all && name < names + size; name += strlen(name) + 1)
        if (!is_acl(name) && !is_seal(name))
            TRY(copy_attribute(out, model, name, room->value));

    /* The ACL comes last, as it may end our right to write; and the directory's must not stay. */
    fremovexattr(out->fd, "system.posix_acl_access");
    for (const char *name = names; name < names + size; name += strlen(name) + 1)
        if (is_acl(name))
            TRY(copy_attribute(out, model, name, room->value));
    return true;
}

static bool copy_attributes(const struct output *out, const char *model, bool all)
{
    struct attributes *const room = memory_allocate(1, sizeof *room);
    const bool ok = room != NULL && copy_through(out, model, all, room);

    free(room);
    return ok;
}

#endif

/* Only root may give a file away, but anyone may give it one of their own groups. */
static void copy_owners(const struct output *out, const struct stat *model)
{
    if (fchown(out->fd, model->st_uid, model->st_gid) == 0)
        return;

    const bool has_group = fchown(out->fd, (uid_t)-1, model->st_gid) == 0;
    if ((model->st_mode & S_IROTH) != 0)
        return;
    if (!has_group && (model->st_mode & S_IRGRP) != 0)
        notice_warn("%s: cannot give it to group %ju, whose members may be unable to read it; run "
                    "this job in that group",
                    out->name, (uintmax_t)model->st_gid);
    else if (geteuid() != model->st_uid)
        notice_warn("%s: cannot give it to user %ju, who may be unable to read it; run this job as "
                    "that user, or let others read the file",
                    out->name, (uintmax_t)model->st_uid);
}

bool access_copy(const struct output *out, const char *model, bool replaces_model)
{
    struct stat status;

    if (stat(model, &status) != 0)
        return fail_errno(model);
    copy_owners(out, &status);
#ifdef HAVE_XATTR
    TRY(copy_attributes(out, model, replaces_model));
#endif
    if (fchmod(out->fd, status.st_mode & (replaces_model ? 07777 : 0777)) != 0)
        return output_failed(out);
    return true;
}
