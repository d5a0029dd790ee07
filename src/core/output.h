/* Checked writes to a descriptor. */
#ifndef NIXBLOOM_OUTPUT_H
#define NIXBLOOM_OUTPUT_H

#include "span.h"

struct output {
    int fd;
    const char *name;
};

extern const struct output standard_output;

bool output_write(const struct output *out, const void *bytes, size_t size);

/* Fails with errno as the reason. A closed pipe gets an empty reason, so that we end quietly. */
bool output_failed(const struct output *out);

/* Gathers small pieces into few writes to standard output. Starts zeroed. */
struct printer {
    size_t used;
    uint8_t bytes[128 * KIB];
};

/* Prints `text`, then the byte `end`. */
bool print_span(struct printer *printer, struct span text, uint8_t end);
bool print_flush(struct printer *printer);

#endif
