/* Padded Base64, as RFC 4648 defines it. The text for `size` bytes is base64_length(size) long. */
#ifndef NIXBLOOM_BASE64_H
#define NIXBLOOM_BASE64_H

#include "core/base/base.h"

static inline uint64_t base64_length(uint64_t size)
{
    return 4 * divide_up(size, 3);
}

void base64_encode(const uint8_t *bytes, size_t size, uint8_t *text);

/* False, with no reason left, unless the text is the Base64 of just that many bytes. */
bool base64_decode(const uint8_t *text, uint8_t *bytes, size_t size);

#endif
