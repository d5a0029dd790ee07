/* Where a result goes, and the lock that keeps its writers apart. */
#include "target.h"

#include "core/base/error.h"
#include "core/base/notice.h"
#include "replace.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define QUIET_WAIT_MS 2000
#define NAP_MS 5

static bool refuse_terminal(int fd, const char *name)
{
    return !isatty(fd) ||
           fail("%s is a terminal, and a filter is binary; redirect it to a file, or use -o FILE",
                name);
}

static bool open_descriptor(struct target *target, int fd, const char *name)
{
    *target = (struct target){.kind = TARGET_DESCRIPTOR, .name = path_format("%s", name), .fd = fd};
    /* If it were not open, one of our own files could take its number. */
    if (fcntl(fd, F_GETFD) < 0)
        return fail_errno(name);
    return refuse_terminal(fd, name);
}

static bool open_file(struct target *target)
{
    target->kind = TARGET_FILE;
    target->path = path_destination(target->name.text);

    const struct span name = path_last_name(target->path.text);
    if (name.size == 0 || name.at[name.size] == '/')
        return fail("%s is not a name for a file", error_quote_string(target->name.text).text);
    target->directory = path_directory(target->path.text);
    target->fd = open(target->directory.text, O_RDONLY | O_DIRECTORY);
    return target->fd >= 0 || fail_errno(target->directory.text);
}

bool target_open(struct target *target, const char *name)
{
    const int fd = path_descriptor(name);
    struct stat status;

    if (strcmp(name, "-") == 0)
        return open_descriptor(target, STDOUT_FILENO, standard_output.name);
    if (fd >= 0)
        return open_descriptor(target, fd, name);

    *target = (struct target){.kind = TARGET_DEVICE, .name = path_format("%s", name), .fd = -1};
    if (stat(name, &status) != 0)
        return errno == ENOENT ? open_file(target) : fail_errno(name);
    if (S_ISDIR(status.st_mode))
        return fail("%s: is a directory, where a filter should be", name);
    return !S_ISREG(status.st_mode) || open_file(target);
}

void target_close(struct target *target)
{
    if (target->kind == TARGET_FILE)
        close(target->fd);
    target->fd = -1;
}

bool target_exists(const struct target *target)
{
    return access(target->path.text, F_OK) == 0 || errno != ENOENT;
}

bool target_is(const struct target *target, const char *path)
{
    const struct path other = path_destination(path);

    return target->kind == TARGET_FILE &&
           span_is(path_last_name(other.text),
                   (const char *)path_last_name(target->path.text).at) &&
           path_is_open_as(path_directory(other.text).text, target->fd);
}

bool target_was_opened_as(const struct target *target, int fd)
{
    /* Linux still shows the name that a replaced file had. */
    static const char gone[] = " (deleted)";
    struct path had = path_destination(path_format("/proc/self/fd/%d", fd).text);

    if (!span_ends(span_of(had.text), gone))
        return path_is_open_as(target->path.text, fd);
    had.text[strlen(had.text) - strlen(gone)] = '\0';
    return target_is(target, had.text);
}

/* On the directory, which outlives each rename. The system drops it when we die. */
bool target_lock(struct target *target)
{
    const char *const name = target->name.text;

    if (target->kind != TARGET_FILE)
        return true;
    for (unsigned ms = 0; flock(target->fd, LOCK_EX | (ms < QUIET_WAIT_MS ? LOCK_NB : 0)) != 0;) {
        if (errno != EWOULDBLOCK && errno != EINTR)
            return fail("%s: cannot lock its directory: %s", name, strerror(errno));
        poll(NULL, 0, NAP_MS);
        ms += NAP_MS;
        if (ms == QUIET_WAIT_MS)
            notice_warn(
                "%s: waiting for the lock on the directory %s, which another process holds; "
                "if that is a flock around this command, lock some other file",
                name, target->directory.text);
    }
    return path_is_open_as(target->directory.text, target->fd) ||
           fail("%s: its directory was moved or replaced meanwhile; try again", name);
}

bool target_lock_beside(struct target *target, const struct target *held)
{
    return path_is_open_as(target->directory.text, held->fd) || target_lock(target);
}

static bool write_device(const char *name, struct content content)
{
    const struct output out = {open(name, O_WRONLY | O_NOCTTY), name};

    if (out.fd < 0)
        return fail_errno(name);
    return output_close(&out, refuse_terminal(out.fd, name) && content.write(content.data, &out));
}

bool target_write(const struct target *target, struct content content)
{
    if (target->kind == TARGET_FILE)
        return replace_file(target, content);
    if (target->kind == TARGET_DEVICE)
        return write_device(target->name.text, content);

    /* Closing a copy brings out late errors, and leaves the descriptor as it was given. */
    const struct output out = {dup(target->fd), target->name.text};
    return out.fd < 0 ? output_failed(&out) : output_close(&out, content.write(content.data, &out));
}
