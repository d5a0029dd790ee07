/* SHA-384, as FIPS 180-4 defines it. */
#ifndef NIXBLOOM_SHA384_H
#define NIXBLOOM_SHA384_H

#include "core/base/base.h"

#define SHA384_SIZE 48
#define SHA384_BLOCK 128

struct sha384 {
    uint64_t state[8];
    uint64_t length;
    uint8_t block[SHA384_BLOCK];
};

void sha384_start(struct sha384 *sha);
void sha384_add(struct sha384 *sha, const uint8_t *bytes, size_t size);
void sha384_finish(struct sha384 *sha, uint8_t *digest);

#endif
