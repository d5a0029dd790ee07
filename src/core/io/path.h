/* File names and symbolic links. */
#ifndef NIXBLOOM_PATH_H
#define NIXBLOOM_PATH_H

#include "core/base/span.h"

/* Longer than any system allows, so that a name that had to be cut short is refused when used. */
struct path {
    char text[4200];
};

struct path path_format(const char *format, ...) PRINTF_LIKE(1);

/* The last component, less any slashes after it. */
struct span path_last_name(const char *path);
/* All before the last component, or ".". */
struct path path_directory(const char *path);
/* Where the links in `path` lead, whether or not a file is there. */
struct path path_destination(const char *path);

/*
 * The functions of this file answer no if the system fails, as with EIO. So that no decision rests
 * on such a no, the failure is remembered, as ferror does, and this fails from then on.
 */
bool path_check_lookups(void);
/* Says whether an errno tells something about a name, such as ENOENT, and is no failure. */
bool path_is_answer(int error);

/* These two do not follow a link at the end. */
bool path_exists(const char *path);
bool path_is_link(const char *path);
bool path_is_directory(const char *path);
/* Says whether both exist, and are one file. */
bool path_is_same(const char *a, const char *b);
bool path_is_open_as(const char *path, int fd);

/* Moves from a directory to the one that holds it. False at the top, or where we may not look. */
bool path_go_up(struct path *directory);

/* The descriptor that a name such as /dev/stdout or /dev/fd/3 stands for, or -1. */
int path_descriptor(const char *path);

/*
 * Follows the links in a path one at a time, from the left. Unlike realpath, it shows each step,
 * and works where the end does not exist. Set `path`, and zero the rest.
 */
struct path_walk {
    const char *path;
    struct path link; /* the one that was followed last */
    struct path storage;
    unsigned followed;
};

/* Returns false, leaving `path` as it was, if there is no link left that it can follow. */
bool path_follow(struct path_walk *walk);

#endif
