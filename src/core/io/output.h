/* Checked writes to a descriptor. */
#ifndef NIXBLOOM_OUTPUT_H
#define NIXBLOOM_OUTPUT_H

#include "core/base/span.h"

struct output {
    int fd;
    const char *name;
};

extern const struct output standard_output, standard_error;

/* Waits for room, even on a descriptor that does not block. */
bool output_write(const struct output *out, const void *bytes, size_t size);

/* Closes it in any case, and says whether both the work and the close went well. */
bool output_close(const struct output *out, bool worked);

/* Fails with errno as the reason. A closed pipe gets an empty reason, so that we end quietly. */
bool output_failed(const struct output *out);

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
