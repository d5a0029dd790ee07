/* Text on its way to a descriptor. */
#include "io.h"

#include <errno.h>

static void drain(struct printer *printer)
{
    if (printer->error == 0 && !output_write(printer->out, printer->bytes, printer->used))
        printer->error = errno;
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

    FORMAT_INTO(text, format);
    printer_add(printer, span_of(text));
}

bool printer_flush(struct printer *printer)
{
    drain(printer);
    errno = printer->error;
    if (errno != 0)
        return output_failed(printer->out);
    return true;
}
