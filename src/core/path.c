/* File names and symbolic links. */
#include "path.h"

#include "memory.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST_LINKS 40
#define LONGEST_PATH 4096

struct span last_name(const char *path)
{
    struct span name = span_of(path);

    while (span_ends(name, "/"))
        name.size--;

    size_t start = name.size;
    while (start > 0 && name.at[start - 1] != '/')
        start--;
    return span_after(name, start);
}

char *directory_of(const char *path)
{
    const int size = (int)(last_name(path).at - (const uint8_t *)path);

    return size == 0 ? format_string(".") : format_string("%.*s", size - (size > 1), path);
}

bool is_directory(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool is_stream(const char *path)
{
    struct stat status;

    return strcmp(path, "-") == 0 ||
           (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

bool links_follow(struct links *links)
{
    const char *const path = links->path;
    char prefix[LONGEST_PATH], target[LONGEST_PATH];

    for (size_t end = 0; path[end] != '\0' && links->followed < MOST_LINKS;) {
        const size_t start = end + strspn(path + end, "/");

        end = start + strcspn(path + start, "/");
        if (end >= sizeof prefix)
            break;
        memcpy(prefix, path, end);
        prefix[end] = '\0';

        const ssize_t size = readlink(prefix, target, sizeof target);
        if (size <= 0 || (size_t)size == sizeof target)
            continue;

        char *const next = format_string("%.*s%.*s%s", *target == '/' ? 0 : (int)start, path,
                                         (int)size, target, path + end);
        if (next == NULL)
            break;
        free(links->owned);
        *links = (struct links){next, next, links->followed + 1};
        return true;
    }
    return false;
}

void links_free(struct links *links)
{
    free(links->owned);
    links->owned = NULL;
}
