/* Checked writes to a descriptor. */
#include "output.h"

#include "error.h"

#include <errno.h>
#include <unistd.h>

/* Some systems refuse a write of 2 GiB or more. */
#define LARGEST_WRITE (64 * MIB)

const struct output standard_output = {STDOUT_FILENO, "standard output"};

bool output_failed(const struct output *out)
{
    if (errno == EPIPE)
        return fail("%s", "");
    return fail("%s: cannot write: %s", out->name, strerror(errno));
}

bool output_write(const struct output *out, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t wrote =
            write(out->fd, (const uint8_t *)bytes + done, min_size(LARGEST_WRITE, size - done));
        if (wrote >= 0)
            done += (size_t)wrote;
        else if (errno != EINTR)
            return output_failed(out);
    }
    return true;
}

bool print_flush(struct printer *printer)
{
    const size_t used = printer->used;

    printer->used = 0;
    return output_write(&standard_output, printer->bytes, used);
}

bool print_span(struct printer *printer, struct span text, uint8_t end)
{
    if (text.size >= sizeof printer->bytes - printer->used && !print_flush(printer))
        return false;
    if (text.size < sizeof printer->bytes) {
        memcpy(printer->bytes + printer->used, text.at, text.size);
        printer->used += text.size;
    } else if (!output_write(&standard_output, text.at, text.size)) {
        return false;
    }
    printer->bytes[printer->used++] = end;
    return true;
}
