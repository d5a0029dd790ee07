/* Text on its way to a descriptor. */
#ifndef NIXBLOOM_PRINTER_H
#define NIXBLOOM_PRINTER_H

#include "output.h"

/* Gathers small pieces into few writes. Set `out`, and zero the rest. */
struct printer {
    const struct output *out;
    int error; /* of a write that failed; nothing is written after it */
    size_t used;
    uint8_t bytes[128 * KIB];
};

void printer_add(struct printer *printer, struct span text);
/* For up to ERROR_SIZE bytes. */
void printer_format(struct printer *printer, const char *format, ...) PRINTF_LIKE(2);
/* Fails if this write or an earlier one did. */
bool printer_flush(struct printer *printer);

#endif
