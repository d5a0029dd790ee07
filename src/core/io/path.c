/* File names and symbolic links. */
#include "core/base/chars.h"
#include "io.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST_LINKS 40

/* The first look-up that got no answer. Only the main thread looks up names. */
static struct {
    int error;
    struct path path;
} failed_lookup;

bool path_is_answer(int error)
{
    return error == 0 || error == ENOENT || error == ENOTDIR || error == EACCES || error == EPERM ||
           error == ELOOP || error == ENAMETOOLONG || error == EINVAL;
}

/* Takes the result of a system call about `path`, and says whether that succeeded. */
static bool looked_up(const char *path, ssize_t result)
{
    if (result < 0 && !path_is_answer(errno) && failed_lookup.error == 0) {
        failed_lookup.error = errno;
        failed_lookup.path = path_format("%s", path);
    }
    return result >= 0;
}

bool path_check_lookups(void)
{
    if (failed_lookup.error != 0)
        return fail("%s: %s", failed_lookup.path.text, strerror(failed_lookup.error));
    return true;
}

struct path path_format(const char *format, ...)
{
    struct path path;

    FORMAT_INTO(path.text, format);
    return path;
}

struct path path_quote(const char *name)
{
    struct path word = path_format("'");
    size_t size = 1;
    bool is_plain = true;

    for (const char *c = name; *c != '\0' && size + 6 < sizeof word.text; c++) {
        is_plain = is_plain && (char_is((uint8_t)*c, CHAR_ALNUM) || strchr("/._-+", *c) != NULL);
        if (*c == '\'')
            size += (size_t)sprintf(word.text + size, "'\\'");
        word.text[size++] = *c;
    }
    memcpy(word.text + size, "'", 2);
    return is_plain ? path_format("%s", name) : word;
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

struct path path_destination(const char *path)
{
    struct path_walk walk = {.path = path};

    while (path_follow(&walk))
        continue;
    return path_format("%s", walk.path);
}

bool path_exists(const char *path)
{
    struct stat status;

    return looked_up(path, lstat(path, &status));
}

bool path_is_link(const char *path)
{
    struct stat status;

    return looked_up(path, lstat(path, &status)) && S_ISLNK(status.st_mode);
}

bool path_is_directory(const char *path)
{
    struct stat status;

    return looked_up(path, stat(path, &status)) && S_ISDIR(status.st_mode);
}

static bool has_identity(const char *path, const struct stat *wanted)
{
    struct stat status;

    return looked_up(path, stat(path, &status)) && status.st_dev == wanted->st_dev &&
           status.st_ino == wanted->st_ino;
}

bool path_is_same(const char *a, const char *b)
{
    struct stat status;

    return looked_up(b, stat(b, &status)) && has_identity(a, &status);
}

bool path_is_open_as(const char *path, int fd)
{
    struct stat status;

    return looked_up(path, fstat(fd, &status)) && has_identity(path, &status);
}

bool path_go_up(struct path *directory)
{
    const struct path parent = path_format("%s/..", directory->text);

    if (!path_is_directory(parent.text) || path_is_same(parent.text, directory->text))
        return false;

    /* That name is better for messages, but cannot be had below a directory closed to us. */
    char *const real = realpath(parent.text, NULL);
    *directory = path_format("%s", real != NULL ? real : parent.text);
    free(real);
    return true;
}

static bool lists_descriptors(const char *directory)
{
    return path_is_same(directory, "/dev/fd") || path_is_same(directory, "/proc/self/fd") ||
           path_is_same(directory, "/proc/thread-self/fd");
}

int path_descriptor(const char *path)
{
    struct path_walk walk = {.path = path};
    uint64_t fd = 0;

    do {
        if (number_parse_decimal(path_last_name(walk.path), &fd) && fd <= INT_MAX &&
            lists_descriptors(path_directory(walk.path).text))
            return (int)fd;
    } while (path_follow(&walk));
    return -1;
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
        if (!looked_up(walk->link.text, size))
            continue;
        walk->storage = path_format("%.*s%.*s%s", *target == '/' ? 0 : (int)start, path, (int)size,
                                    target, path + end);
        walk->path = walk->storage.text;
        walk->followed++;
        return true;
    }
    return false;
}
