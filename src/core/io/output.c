/* Checked writes to a descriptor. */
#include "output.h"

#include "core/base/error.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

/* Some systems refuse a write of 2 GiB or more. */
#define LARGEST_WRITE (64 * MIB)

const struct output standard_output = {STDOUT_FILENO, "standard output"};
const struct output standard_error = {STDERR_FILENO, "standard error"};

bool output_failed(const struct output *out)
{
    if (errno == EPIPE)
        return fail("%s", "");
    return fail("%s: cannot write: %s", out->name, strerror(errno));
}

/* Returns errno, or 0. */
static int write_all(int fd, const uint8_t *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t wrote = write(fd, bytes + done, min_size(LARGEST_WRITE, size - done));

        if (wrote >= 0)
            done += (size_t)wrote;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

bool output_write(const struct output *out, const void *bytes, size_t size)
{
    return write_all(out->fd, bytes, size) == 0 || output_failed(out);
}

bool output_close(const struct output *out, bool worked)
{
    if (close(out->fd) != 0 && worked)
        return output_failed(out);
    return worked;
}

static void drain(struct printer *printer)
{
    if (printer->error == 0)
        printer->error = write_all(printer->out->fd, printer->bytes, printer->used);
    printer->used = 0;
}

void printer_add(struct printer *printer, struct span text)
{
    while (text.size > 0) {
        const size_t size = min_size(text.size, sizeof printer->bytes - printer->used);

        memcpy(printer->bytes + printer->used, text.at, size);
        printer->used += size;
        text = span_after(text, size);
        if (text.size > 0)
            drain(printer);
    }
}

void printer_format(struct printer *printer, const char *format, ...)
{
    char text[ERROR_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    printer_add(printer, span_of(text));
}

bool printer_flush(struct printer *printer)
{
    drain(printer);
    errno = printer->error;
    return errno == 0 || output_failed(printer->out);
}
