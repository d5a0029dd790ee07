/* Encodings, hashes and checksums. All work on memory. NixBloom needs the first two files. */
#ifndef NIXBLOOM_CODECS_H
#define NIXBLOOM_CODECS_H

#include "core/io/io.h"

/* utf.c: UTF-16 and UTF-8. */

/* Starts zeroed, but for `big_endian`. */
struct utf16 {
    bool big_endian;
    uint8_t unused[3]; /* the start of a character that the last call did not get whole */
    size_t unused_size;
    unsigned foreign_units; /* how many in a row look like another encoding */
};

/*
 * Converts `bytes`, which begin with the unused ones, to at most half as many again of UTF-8, and
 * moves *out past them. Fails if text in another encoding was joined on.
 */
bool utf16_convert(struct utf16 *state, uint8_t *bytes, size_t size, uint8_t **out);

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
bool utf8_is_well_formed(struct span text);

/* shell.c: A file's name as one word for sh and fish, or else the placeholder. */

struct path shell_word(const char *name, const char *placeholder);

/* json.c: As much JSON as a one-line header needs. */

/* Fails unless `text` is one well-formed value, not deeply nested. */
bool json_check(struct span text);

/* These take text that has passed json_check, or a value from it. False leaves no reason. */
bool json_member(struct span object, const char *name, struct span *value);
bool json_real(struct span value, double *real);
/* A string's content, or any other value as it is written, cut to fit. */
void json_text(struct span value, char *text, size_t size);

/* The shortest text that reads back as the same finite number. */
struct json_real {
    char text[32];
};

struct json_real json_format_real(double real);

/* base64.c: Padded Base64, as RFC 4648 defines it. `size` bytes take base64_length(size) of text.
 */

static inline uint64_t base64_length(uint64_t size)
{
    return 4 * divide_up(size, 3);
}

void base64_encode(const uint8_t *bytes, size_t size, uint8_t *text);

/* False, with no reason left, unless the text is the Base64 of just that many bytes. */
bool base64_decode(const uint8_t *text, uint8_t *bytes, size_t size);

/* sha.c: SHA-1, SHA-256 and SHA-384, as FIPS 180-4 defines them. */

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

/* xxh64.c: Yann Collet's XXH64. */

/* One text under two seeds in a row. In one pass, they share branches and many products. */
void xxh64_pair(struct span text, uint64_t seed, uint64_t hashes[2]);

/* fnv1a.c: The 64-bit FNV-1a hash of Fowler, Noll and Vo. */

void fnv1a(const struct span *texts, size_t count, uint64_t *hashes);

/* crc32c.c: CRC-32C, the checksum of RFC 3720. */

/* It goes a bit at a time, so it suits only short data. */
uint32_t crc32c(struct span data);

#endif
