/* SHA-1, SHA-256 and SHA-384, as FIPS 180-4 defines them. */
#ifndef NIXBLOOM_SHA_H
#define NIXBLOOM_SHA_H

#include "core/base/base.h"

#define SHA1_SIZE 20
#define SHA256_SIZE 32
#define SHA384_SIZE 48

struct sha {
    size_t size;
    uint64_t state[8]; /* of 32-bit words, only the low halves count */
    uint64_t length;
    uint8_t block[128];
};

/* The size of the digest, which is one of the three above, picks the hash. */
void sha_start(struct sha *sha, size_t size);
void sha_add(struct sha *sha, const uint8_t *bytes, size_t size);
/* Either one ends it. */
void sha_finish(struct sha *sha, uint8_t *digest);
bool sha_matches(struct sha *sha, const uint8_t *digest);

#endif
