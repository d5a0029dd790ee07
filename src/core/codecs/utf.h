/* UTF-16 and UTF-8. */
#ifndef NIXBLOOM_UTF_H
#define NIXBLOOM_UTF_H

#include "core/base/span.h"

/* Starts zeroed, but for `big_endian`. */
struct utf16 {
    bool big_endian;
    uint32_t high_surrogate; /* 0, or one that waits for its partner */
    unsigned foreign_units;  /* how many in a row look like another encoding */
};

/*
 * Converts `count` units to UTF-8, at most three bytes for each and three more, and moves *out past
 * them. Fails if text in another encoding was joined on, whose paths would turn into Chinese.
 */
bool utf16_convert(struct utf16 *state, const uint8_t *units, size_t count, uint8_t **out);

/* Writes at most four bytes and returns their end. A surrogate becomes U+FFFD. */
uint8_t *utf8_encode(uint32_t code, uint8_t *out);

/* A character; or, if it is not well formed, one byte, read as Latin-1. */
struct utf8 {
    uint32_t code;
    size_t size;
    bool is_well_formed;
    bool is_control; /* C0, DEL or C1, on any of which a terminal may act */
};

/* Decodes the start of `text`, which is not empty. */
struct utf8 utf8_decode(struct span text);

#endif
