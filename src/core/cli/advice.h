/* Warnings about a filter that is sound, but will serve worse than was meant. */
#ifndef NIXBLOOM_ADVICE_H
#define NIXBLOOM_ADVICE_H

#include "core/bloom/sizing.h"

/* For a filter that was not sized to its keys. */
void advice_on_fill(const struct filter *filter, double fill);

/* For a filter that `sizing` has shaped, and that was then given `count` keys. */
void advice_on_sizing(const struct filter *filter, double fill, const struct sizing *sizing,
                      uint64_t count);

void advice_on_shape(const struct filter *filter);

#endif
