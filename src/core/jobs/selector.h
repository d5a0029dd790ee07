/* The sieve of nixbloom-test: asks the filters about each key, and prints the chosen ones. */
#ifndef NIXBLOOM_SELECTOR_H
#define NIXBLOOM_SELECTOR_H

#include "core/formats/reader.h"
#include "core/io/printer.h"

struct selector {
    /* The caller sets these, and zeroes the rest. */
    bool invert, with_names;
    const char *const *names;
    size_t filter_count;

    _Alignas(8) _Atomic uint64_t selected; /* compilers for i686 differ on the default */
    struct reader *readers;
    struct printer printer;
};

/* With `lazily`, filters in regular files are left there. All must take the same kind of key. */
bool selector_open(struct selector *selector, const struct format *format, bool lazily);

/* The function of a sink. It prints, in their turn, the keys that come with their text. */
bool selector_take(void *selector, const struct keys *keys);

#endif
