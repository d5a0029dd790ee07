/* Checked writes to a descriptor. */
#include "io.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

/* Some systems refuse a write of 2 GiB or more. */
#define LARGEST_WRITE (64 * MIB)

const struct output standard_output = {STDOUT_FILENO, "standard output"};
const struct output standard_error = {STDERR_FILENO, "standard error"};

bool output_failed(const struct output *out)
{
    const int cause = errno;

    error_set("%s: cannot write: %s", out->name, strerror(cause));
    if (cause == EPIPE)
        error_silence();
    errno = cause;
    return false;
}

bool output_write(const struct output *out, const void *bytes, size_t size)
{
    for (struct span rest = {bytes, size}; rest.size > 0;) {
        const ssize_t wrote = write(out->fd, rest.at, min_size(LARGEST_WRITE, rest.size));

        if (wrote >= 0)
            rest = span_after(rest, (size_t)wrote);
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = out->fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return output_failed(out);
    }
    return true;
}

bool output_close(const struct output *out, bool worked)
{
    if (close(out->fd) != 0 && worked)
        return output_failed(out);
    return worked;
}

bool output_refuse_terminal(const struct output *out)
{
    if (isatty(out->fd))
        return fail(
            "%s is a terminal, and a filter is binary; redirect it to a file, or use -o FILE",
            out->name);
    return true;
}
