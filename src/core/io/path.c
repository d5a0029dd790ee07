/* File names and symbolic links. */
#include "io.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#define MOST_LINKS 40

_Static_assert(sizeof(struct path) >= PATH_MAX, "realpath needs that much room");

struct path path_format(const char *format, ...)
{
    struct path path;

    FORMAT_INTO(path.text, format);
    return path;
}

struct span path_last_name(const char *path)
{
    struct span name = span_of(path);

    while (span_ends(name, "/"))
        name.size--;

    size_t start = name.size;
    while (start > 0 && name.at[start - 1] != '/')
        start--;
    return span_after(name, start);
}

struct path path_directory(const char *path)
{
    const int size = (int)(path_last_name(path).at - (const uint8_t *)path);

    return size == 0 ? path_format(".") : path_format("%.*s", size - (size > 1), path);
}

bool path_is_answer(int error)
{
    return error == 0 || error == ENOENT || error == ENOTDIR || error == EACCES || error == EPERM ||
           error == ELOOP || error == ENAMETOOLONG || error == EINVAL;
}

bool path_stat(const char *path, int flags, struct stat *status)
{
    if (fstatat(AT_FDCWD, path, status, flags) == 0)
        return true;
    *status = (struct stat){0};
    if (!path_is_answer(errno))
        return fail_errno(path);
    return true;
}

bool path_is_directory(const char *path, bool *is_directory)
{
    struct stat status;

    TRY(path_stat(path, 0, &status));
    *is_directory = S_ISDIR(status.st_mode);
    return true;
}

static bool has_identity(const char *path, const struct stat *wanted, bool *has)
{
    struct stat status;

    TRY(path_stat(path, 0, &status));
    *has =
        status.st_mode != 0 && status.st_dev == wanted->st_dev && status.st_ino == wanted->st_ino;
    return true;
}

bool path_is_same(const char *a, const char *b, bool *is_same)
{
    struct stat status;

    TRY(path_stat(b, 0, &status));
    return has_identity(a, &status, is_same);
}

bool path_is_open_as(const char *path, int fd, bool *is_same)
{
    struct stat status;

    if (fstat(fd, &status) != 0)
        return fail_errno(path);
    return has_identity(path, &status, is_same);
}

bool path_go_up(struct path *directory)
{
    const struct path parent = path_format("%s/..", directory->text);
    struct stat status;
    bool is_top;

    TRY(path_stat(parent.text, 0, &status));
    TRY(has_identity(directory->text, &status, &is_top));
    /* The real name is better for messages, but cannot be had below a directory closed to us. */
    if (is_top || !S_ISDIR(status.st_mode))
        *directory->text = '\0';
    else if (realpath(parent.text, directory->text) == NULL)
        *directory = parent;
    return true;
}

bool path_destination(const char *path, struct path *destination)
{
    struct path_walk walk = {.path = path};

    while (!walk.is_over)
        TRY(path_follow(&walk));
    *destination = path_format("%s", walk.path);
    return true;
}

bool path_descriptor(const char *path, int *fd)
{
    static const char *const lists[] = {"/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"};
    bool is_listed = false;
    uint64_t number = 0;

    for (struct path_walk walk = {.path = path}; !walk.is_over && !is_listed;) {
        if (number_parse_decimal(path_last_name(walk.path), &number) && number <= INT_MAX)
            for (size_t i = 0; i < COUNT_OF(lists) && !is_listed; i++)
                TRY(path_is_same(path_directory(walk.path).text, lists[i], &is_listed));
        TRY(path_follow(&walk));
    }
    *fd = is_listed ? (int)number : -1;
    return true;
}

bool path_close_descriptor(const char *path)
{
    int fd = STDIN_FILENO;

    if (strcmp(path, "-") != 0)
        TRY(path_descriptor(path, &fd));
    if (fd >= 0) {
        const int null = open("/dev/null", O_RDONLY);

        dup2(null, fd);
        close(null);
    }
    return true;
}

bool path_follow(struct path_walk *walk)
{
    const char *const path = walk->path;
    char target[sizeof(struct path)];

    for (size_t end = 0; path[end] != '\0' && end < sizeof target && walk->followed < MOST_LINKS;) {
        const size_t start = end + strspn(path + end, "/");

        end = start + strcspn(path + start, "/");
        walk->link = path_format("%.*s", (int)end, path);

        const ssize_t size = readlink(walk->link.text, target, sizeof target);
        if (size < 0 && !path_is_answer(errno))
            return fail_errno(walk->link.text);
        if (size < 0)
            continue;
        walk->storage = path_format("%.*s%.*s%s", *target == '/' ? 0 : (int)start, path, (int)size,
                                    target, path + end);
        walk->path = walk->storage.text;
        walk->followed++;
        return true;
    }
    walk->is_over = true;
    return true;
}
