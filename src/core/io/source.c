/* Bytes from a file, a pipe or memory. */
#include "io.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

/* On macOS, only a read finds the end of a named pipe: poll never reports it. */
#define READ_AGAIN_MS 100

/* Takes over `fd`, which is negative if the open has failed. */
static bool start(struct source *source, int fd, const char *name)
{
    *source = (struct source){.name = name, .fd = fd, .size = SIZE_UNKNOWN};
    if (fd < 0 || fstat(fd, &source->opened) != 0)
        return fail_errno(name);

    if (source_is_file(source)) {
        /* Standard input may be part read already. */
        const off_t origin = lseek(fd, 0, SEEK_CUR);
        if (origin < 0)
            return fail_errno(name);
        source->origin = (uint64_t)origin;
        if (source->opened.st_size > origin)
            source->size = (uint64_t)(source->opened.st_size - origin);
    }
#if HAVE_DECL_F_SETPIPE_SZ
    /* A larger pipe lets the producer run ahead. Being refused costs only speed. */
    if (S_ISFIFO(source->opened.st_mode))
        fcntl(fd, F_SETPIPE_SZ, (int)MIB);
#endif
    return true;
}

bool source_open(struct source *source, const char *path)
{
    const int fd = strcmp(path, "-") == 0 ? STDIN_FILENO : open(path, O_RDONLY | O_NOCTTY);

    return start(source, fd, source_name(path));
}

bool source_open_in(struct source *source, int directory, const char *file, int flags,
                    const char *name)
{
    /* Without O_NONBLOCK, a pipe in the file's place would hold us for ever. */
    TRY(start(source, openat(directory, file, O_RDONLY | O_NOCTTY | O_NONBLOCK | flags), name));
    if (!source_is_file(source))
        return fail("%s: is not a regular file", name);
    return true;
}

void source_of_bytes(struct source *source, const char *name, struct span bytes)
{
    *source = (struct source){.name = name, .fd = -1, .size = bytes.size, .ahead = bytes};
}

/* Any call about a lock has that effect, and this one needs no request. */
void source_prevent_reuse(const struct source *source)
{
    if (source_is_file(source))
        fcntl(source->fd, F_SETLK, &(struct flock){.l_type = F_UNLCK, .l_whence = SEEK_SET});
}

void source_close(struct source *source)
{
    if (source->fd > STDERR_FILENO)
        close(source->fd);
    source->fd = -1;
}

static bool read_once(const struct source *source, uint8_t *into, size_t size, size_t *got)
{
    ssize_t count = 0;

    while (source->fd >= 0 && (count = read(source->fd, into, size)) < 0) {
        /* Some producers leave their pipe non-blocking. */
        if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = source->fd, .events = POLLIN}, 1, READ_AGAIN_MS);
        else if (errno != EINTR)
            return fail_errno(path_format("%s: cannot read", source->name).text);
    }
    *got = (size_t)count;
    return true;
}

bool source_peek(struct source *source)
{
    size_t got = 0;

    if (source->fd < 0 || source->ahead.size > 0)
        return true;
    TRY(source_read(source, source->head, sizeof source->head, &got));
    source->ahead = (struct span){source->head, got};
    source->taken = 0;
    if (got < sizeof source->head)
        source->size = got;
    return true;
}

bool source_is_ready(const struct source *source)
{
    if (source->fd < 0 || source->ahead.size > 0 || source_is_file(source))
        return true;
    return poll(&(struct pollfd){.fd = source->fd, .events = POLLIN}, 1, 0) > 0;
}

bool source_read_some(struct source *source, uint8_t *into, size_t size, size_t *got)
{
    if (source->ahead.size > 0) {
        *got = min_size(size, source->ahead.size);
        memcpy(into, source->ahead.at, *got);
        source->ahead = span_after(source->ahead, *got);
    } else if (!read_once(source, into, size, got)) {
        return false;
    }
    source->taken += *got;
    return true;
}

bool source_read(struct source *source, uint8_t *into, size_t size, size_t *got)
{
    size_t more = 1;

    for (*got = 0; *got < size && more > 0; *got += more)
        TRY(source_read_some(source, into + *got, size - *got, &more));
    return true;
}

bool source_seek(struct source *source, uint64_t offset)
{
    source->taken = offset;
    source->ahead.size = 0;
    if (lseek(source->fd, (off_t)(source->origin + offset), SEEK_SET) < 0)
        return fail_errno(source->name);
    return true;
}

bool source_narrow(struct source *source, uint64_t offset, uint64_t size)
{
    source->origin += offset;
    source->size = size;
    return source_seek(source, 0);
}

bool source_skip(struct source *source, uint64_t size)
{
    const uint64_t left = source->size - source->taken;
    uint8_t discarded[16 * KIB];

    if (source_is_file(source) && source->size != SIZE_UNKNOWN && source->size >= source->taken)
        return source_seek(source, source->taken + (size < left ? size : left));
    for (size_t got = 1; size > 0 && got > 0; size -= got)
        TRY(source_read_some(source, discarded, min_size(sizeof discarded, size), &got));
    return true;
}

static bool changed(const struct source *source)
{
    return fail("%s: changed while it was being read; try again, and replace a filter by "
                "renaming, as -o does",
                source->name);
}

bool source_read_at(const struct source *source, uint64_t offset, uint8_t *into, size_t size)
{
    const ssize_t got = pread(source->fd, into, size, (off_t)(source->origin + offset));

    if (got < 0)
        return fail_errno(source->name);
    if ((size_t)got != size)
        return changed(source);
    return true;
}

bool source_check_unchanged(const struct source *source)
{
    struct stat now;

    if (!source_is_file(source))
        return true;
    if (fstat(source->fd, &now) != 0)
        return fail_errno(source->name);
    if (now.st_size != source->opened.st_size || now.st_mtime != source->opened.st_mtime ||
        now.st_mtim.tv_nsec != source->opened.st_mtim.tv_nsec)
        return changed(source);
    return true;
}
