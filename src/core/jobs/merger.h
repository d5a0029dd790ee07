/* The union of filters, in the memory of the result alone. */
#ifndef NIXBLOOM_MERGER_H
#define NIXBLOOM_MERGER_H

#include "core/formats/reader.h"

/* The caller sets the first three, each 0 or NULL for the inputs' own, and zeroes the rest. */
struct merger {
    const struct format *format;
    uint64_t m, k;

    struct filter result; /* has bits once an input has settled its shape */
    struct path first;    /* the name of that input */
    uint64_t insertions;
};

/*
 * Inputs may come in any order. The result keeps the header of the one that `leads`. If `target` is
 * not NULL, the operand stands for its file.
 */
bool merger_add(struct merger *merger, const char *operand, const struct target *target,
                bool leads);
/* After at least one input. */
bool merger_finish(struct merger *merger);

#endif
