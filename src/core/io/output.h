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
/* The same, but leaves no reason: returns errno, or 0. */
int output_try(int fd, struct span bytes);

/* Closes it in any case, and says whether both the work and the close went well. */
bool output_close(const struct output *out, bool worked);

/* Fails with errno as the reason. That of a closed pipe is silenced. */
bool output_failed(const struct output *out);

#endif
