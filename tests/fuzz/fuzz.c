/* A pipe and a file that live in memory. */
#include "fuzz.h"

#include "core/base/bits.h"

#include <sys/types.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names. */
ssize_t __real_read(int fd, void *into, size_t size);
ssize_t __wrap_read(int fd, void *into, size_t size);
ssize_t __real_write(int fd, const void *from, size_t size);
ssize_t __wrap_write(int fd, const void *from, size_t size);
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static struct span unread;
static size_t largest_read, written_size;
static uint64_t state;
static uint8_t written[4 * MIB];

void fake_pipe(struct source *source, struct span bytes, size_t most)
{
    *source = (struct source){.name = "pipe", .fd = FAKE_FD, .size = SIZE_UNKNOWN};
    unread = bytes;
    largest_read = most;
    state = bytes.size;
}

ssize_t __wrap_read(int fd, void *into, size_t size)
{
    if (fd != FAKE_FD)
        return __real_read(fd, into, size);
    size = min_size(min_size(size, unread.size), 1 + next_random(&state) % largest_read);
    memcpy(into, unread.at, size);
    unread = span_after(unread, size);
    return (ssize_t)size;
}

ssize_t __wrap_write(int fd, const void *from, size_t size)
{
    if (fd != FAKE_FD)
        return __real_write(fd, from, size);
    REQUIRE(size <= sizeof written - written_size);
    memcpy(written + written_size, from, size);
    written_size += size;
    return (ssize_t)size;
}

struct span fake_written(void)
{
    const struct span all = {written, written_size};

    written_size = 0;
    return all;
}

char *string_of(const uint8_t *data, size_t size)
{
    char *const string = calloc(size + 1, 1);

    REQUIRE(string != NULL);
    return memcpy(string, data, size);
}
