/* Where a result goes. */
#include "private.h"

#include <errno.h>
#include <fnmatch.h>
#include <unistd.h>

#ifndef O_DIRECT
#define O_DIRECT 0
#endif

static bool open_descriptor(struct target *target, int fd, const char *name)
{
    *target = (struct target){.kind = TARGET_DESCRIPTOR, .name = path_format("%s", name), .fd = fd};
    /* If it were not open, one of our own files could take its number. */
    if (fcntl(fd, F_GETFD) < 0)
        return fail_errno(name);
    return output_refuse_terminal(&(struct output){fd, name});
}

static bool open_file(struct target *target)
{
    target->kind = TARGET_FILE;
    TRY(path_destination(target->name.text, &target->path));

    const char *const file = target_file_name(target);
    if (*file == '\0' || strchr(file, '/') != NULL)
        return fail("%s is not a name for a file", error_quote_string(target->name.text).text);
    snprintf(target->temporary, sizeof target->temporary, SIDE_FILE TEMPORARY, file);
    snprintf(target->saved, sizeof target->saved, SIDE_FILE SAVED, file);
    snprintf(target->lock_file, sizeof target->lock_file, SIDE_FILE LOCK_FILE, file);
    target->directory = path_directory(target->path.text);
    target->fd = open(target->directory.text, O_RDONLY | O_DIRECTORY);
    if (target->fd < 0)
        return fail_errno(target->directory.text);
    return true;
}

bool target_open(struct target *target, const char *name)
{
    struct stat status;
    int fd;

    if (strcmp(name, "-") == 0)
        return open_descriptor(target, STDOUT_FILENO, standard_output.name);
    *target = (struct target){.kind = TARGET_DEVICE, .name = path_format("%s", name), .fd = -1};
    TRY(path_descriptor(name, &fd));
    if (fd >= 0)
        return open_descriptor(target, fd, name);
    if (stat(name, &status) != 0)
        return errno == ENOENT ? open_file(target) : fail_errno(name);
    if (S_ISDIR(status.st_mode))
        return fail("%s: is a directory, where a filter should be", name);
    if (S_ISREG(status.st_mode))
        return open_file(target);
    return true;
}

void target_close(struct target *target)
{
    lock_file_close(target);
    if (target->kind == TARGET_FILE)
        close(target->fd);
    target->fd = -1;
}

const char *target_file_name(const struct target *target)
{
    return (const char *)path_last_name(target->path.text).at;
}

void target_refresh(const struct target *target, int directory, const char *name)
{
    if (target->is_on_smb)
        return;
    /*
     * An NFSv4 client trusts a file that it has read until the server recalls it, and no recall
     * comes for a change through another mount on the same machine. Asking for write access ends
     * that trust. With both of these flags, Linux asks for it without opening the file for writing.
     */
    close(openat(directory, name, O_WRONLY | O_RDWR | WARY));
    /* No directory can be linked, but the name is first looked up on the server. */
    (void)!linkat(target->fd, ".", directory, name, 0);
}

bool target_refresh_other(const struct target *target, const char *path)
{
    struct path file;

    TRY(path_destination(path, &file));
    target_refresh(target, AT_FDCWD, file.text);
    return true;
}

bool target_exists(const struct target *target)
{
    struct stat status;
    struct source source;

    if (fstatat(target->fd, target_file_name(target), &status, 0) == 0)
        return true;

    /* On a share, another job may be replacing it just now. */
    const bool exists = target_read(target, &source) || error_cause() != ENOENT;

    source_close(&source);
    return exists;
}

/*
 * If some program has the old file open, SMB would give us its handle, or the bytes that it has
 * cached. With O_DIRECT we get neither.
 */
bool target_open_file(const struct target *target, struct source *source)
{
    TRY(source_open_in(source, target->fd, target_file_name(target),
                       target->is_on_smb ? O_DIRECT : 0, target->name.text));
    source_prevent_reuse(source);
    return true;
}

bool target_read(const struct target *target, struct source *source)
{
    struct reread reread = {.path = target->path.text, .has_lock = target->is_locked};

    while (!target_open_file(target, source) || !source_peek(source)) {
        source_close(source);
        TRY(reread_prepare(&reread));
    }
    return true;
}

bool target_is(const struct target *target, const char *path, bool *is_same)
{
    struct path other;

    *is_same = false;
    TRY(path_destination(path, &other));
    if (target->kind != TARGET_FILE ||
        !span_is(path_last_name(other.text), target_file_name(target)))
        return true;
    return path_is_open_as(path_directory(other.text).text, target->fd, is_same);
}

bool target_was_opened_as(const struct target *target, int fd, const char *name, bool *was,
                          bool *may_have_been)
{
    /* Linux still shows the name that a replaced file had. */
    static const char gone[] = " (deleted)";
    struct stat status;
    struct path had;

    *was = *may_have_been = false;
    /* This comes first: a file that is replaced before it is then seen as gone below. */
    TRY(path_is_open_as(target->path.text, fd, was) || error_cause() == ESTALE ||
        error_cause() == ENOENT);
    if (*was)
        return true;
    TRY(path_destination(path_format("/proc/self/fd/%d", fd).text, &had));

    const bool is_gone = span_ends(span_of(had.text), gone);
    if (is_gone)
        had.text[strlen(had.text) - strlen(gone)] = '\0';

    /* But on a share, it first gets another name in that directory. NFS's says nothing of the old.
     */
    const struct span last = path_last_name(had.text);
    if (span_starts(last, path_format(SIDE_FILE ASIDE, target_file_name(target)).text))
        return path_is_open_as(path_directory(had.text).text, target->fd, was);
    if (fnmatch(".nfs[0-9a-f]*[0-9a-f]", (const char *)last.at, 0) == 0 && target_exists(target))
        return path_is_open_as(path_directory(had.text).text, target->fd, may_have_been);
    if (!is_gone && fstat(fd, &status) == 0 && S_ISREG(status.st_mode) && status.st_nlink == 0)
        notice_warn("%s: is a file that has been replaced or removed; if it was %s, its latest "
                    "updates are lost, so name that file as an operand instead",
                    name, target->name.text);
    return target_is(target, had.text, was);
}

bool target_check_unmoved(const struct target *target)
{
    bool is_there;

    TRY(target_is(target, target->name.text, &is_there));
    if (!is_there)
        return fail("%s: a link or directory on the way to it was moved or replaced meanwhile, so "
                    "nothing was written; try again",
                    target->name.text);
    return true;
}
