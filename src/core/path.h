/* File names and symbolic links. */
#ifndef NIXBLOOM_PATH_H
#define NIXBLOOM_PATH_H

#include "span.h"

/* The last component, less any slashes after it. */
struct span last_name(const char *path);

/* All before the last component, or ".". The caller frees it. */
char *directory_of(const char *path);

bool is_directory(const char *path);
/* Says whether reading `path`, which may be "-", could keep us waiting. */
bool is_stream(const char *path);

/*
 * Follows the links in a path one at a time, from the left. Unlike realpath, it shows each step,
 * and works where the end does not exist. Set `path`, and zero the rest.
 */
struct links {
    const char *path;
    char *owned;
    unsigned followed;
};

/* Returns false, leaving `path` as it was, if there is no link left that it can follow. */
bool links_follow(struct links *links);
void links_free(struct links *links);

#endif
