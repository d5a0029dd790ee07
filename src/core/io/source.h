/* Bytes from a file, a pipe or memory, with a look at the first few. */
#ifndef NIXBLOOM_SOURCE_H
#define NIXBLOOM_SOURCE_H

#include "core/base/span.h"

#include <sys/stat.h>

#define SIZE_UNKNOWN UINT64_MAX

struct source {
    const char *name; /* for messages; borrowed */
    int fd;           /* -1 for memory */
    uint64_t size;    /* SIZE_UNKNOWN for a pipe whose end is not yet in sight */
    uint64_t taken;   /* bytes handed out or skipped so far */
    uint64_t origin;  /* where in a regular file the first byte lies */
    struct stat opened;
    struct span ahead; /* looked at, but not yet handed out */
    uint8_t head[4 * KIB];
};

static inline const char *source_name(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : path;
}

/* "-" is standard input. A source may be closed even if it failed to open. */
bool source_open(struct source *source, const char *path);
/* For a regular file in a directory that is open. `name` is for messages. */
bool source_open_in(struct source *source, int directory, const char *file, const char *name);
void source_of_bytes(struct source *source, const char *name, struct span bytes);
void source_close(struct source *source);

static inline bool source_is_file(const struct source *source)
{
    return S_ISREG(source->opened.st_mode);
}

/* Before any read: puts the first bytes in `ahead`: as many as `head` holds, or all of memory. */
bool source_peek(struct source *source);

/* Waits for input, or its end. False, with no reason, if neither comes within `ms` milliseconds. */
bool source_wait(const struct source *source, int ms);
/* Waits at most once. *got is 0 only at the end. */
bool source_read_some(struct source *source, uint8_t *into, size_t size, size_t *got);
/* *got is less than `size` only at the end. */
bool source_read(struct source *source, uint8_t *into, size_t size, size_t *got);
/* Passes over `size` bytes, or as many as there are. */
bool source_skip(struct source *source, uint64_t size);

/* For a regular file: a move to any place, bytes from anywhere, and a check that none changed. */
bool source_seek(struct source *source, uint64_t offset);
bool source_read_at(const struct source *source, uint64_t offset, uint8_t *into, size_t size);
bool source_check_unchanged(const struct source *source);

#endif
