/* UTF-16 and UTF-8. */
#ifndef NIXBLOOM_UTF_H
#define NIXBLOOM_UTF_H

#include "core/span.h"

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

/* The size of the well-formed character that starts `text`, or 0. */
size_t utf8_length(struct span text);

#endif
