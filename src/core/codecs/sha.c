/* SHA-1, SHA-256 and SHA-384, as FIPS 180-4 defines them. */
#include "codecs.h"
#include "core/base/bits.h"

#define ROUNDS 80
#define SHA256_ROUNDS 64
#define BLOCK_WORDS 16

/* The fractions of the cube roots of the first 80 primes. SHA-256 takes their top halves. */
static const uint64_t constants[ROUNDS] = {
    0x428a2f98d728ae22, 0x7137449123ef65cd, 0xb5c0fbcfec4d3b2f, 0xe9b5dba58189dbbc,
    0x3956c25bf348b538, 0x59f111f1b605d019, 0x923f82a4af194f9b, 0xab1c5ed5da6d8118,
    0xd807aa98a3030242, 0x12835b0145706fbe, 0x243185be4ee4b28c, 0x550c7dc3d5ffb4e2,
    0x72be5d74f27b896f, 0x80deb1fe3b1696b1, 0x9bdc06a725c71235, 0xc19bf174cf692694,
    0xe49b69c19ef14ad2, 0xefbe4786384f25e3, 0x0fc19dc68b8cd5b5, 0x240ca1cc77ac9c65,
    0x2de92c6f592b0275, 0x4a7484aa6ea6e483, 0x5cb0a9dcbd41fbd4, 0x76f988da831153b5,
    0x983e5152ee66dfab, 0xa831c66d2db43210, 0xb00327c898fb213f, 0xbf597fc7beef0ee4,
    0xc6e00bf33da88fc2, 0xd5a79147930aa725, 0x06ca6351e003826f, 0x142929670a0e6e70,
    0x27b70a8546d22ffc, 0x2e1b21385c26c926, 0x4d2c6dfc5ac42aed, 0x53380d139d95b3df,
    0x650a73548baf63de, 0x766a0abb3c77b2a8, 0x81c2c92e47edaee6, 0x92722c851482353b,
    0xa2bfe8a14cf10364, 0xa81a664bbc423001, 0xc24b8b70d0f89791, 0xc76c51a30654be30,
    0xd192e819d6ef5218, 0xd69906245565a910, 0xf40e35855771202a, 0x106aa07032bbd1b8,
    0x19a4c116b8d2d0c8, 0x1e376c085141ab53, 0x2748774cdf8eeb99, 0x34b0bcb5e19b48a8,
    0x391c0cb3c5c95a63, 0x4ed8aa4ae3418acb, 0x5b9cca4f7763e373, 0x682e6ff3d6b2b8a3,
    0x748f82ee5defb2fc, 0x78a5636f43172f60, 0x84c87814a1f0ab72, 0x8cc702081a6439ec,
    0x90befffa23631e28, 0xa4506cebde82bde9, 0xbef9a3f7b2c67915, 0xc67178f2e372532b,
    0xca273eceea26619c, 0xd186b8c721c0c207, 0xeada7dd6cde0eb1e, 0xf57d4f7fee6ed178,
    0x06f067aa72176fba, 0x0a637dc5a2c898a6, 0x113f9804bef90dae, 0x1b710b35131c471b,
    0x28db77f523047d84, 0x32caab7b40c72493, 0x3c9ebe0a15c9bebc, 0x431d67c49c100d4c,
    0x4cc5d4becb3e42b6, 0x597f299cfc657e2a, 0x5fcb6fab3ad6faec, 0x6c44198c4a475817,
};

static const uint32_t sha1_initial[8] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476,
                                         0xc3d2e1f0};

/* The fractions of the square roots of the first eight primes, and of the next eight. */
static const uint32_t sha256_initial[8] = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};
static const uint64_t sha384_initial[8] = {
    0xcbbb9d5dc1059ed8, 0x629a292a367cd507, 0x9159015a3070dd17, 0x152fecd8f70e5939,
    0x67332667ffc00b31, 0x8eb44a8768581511, 0xdb0c2e0d64f98fa7, 0x47b5481dbefa4fa4,
};

static uint64_t right(uint64_t x, unsigned by)
{
    return rotate_left(x, 64 - by);
}

static uint32_t right32(uint32_t x, unsigned by)
{
    return x >> by | x << (32 - by);
}

static void compress_sha1(uint64_t *state, const uint8_t *block)
{
    uint32_t w[ROUNDS];
    uint32_t a = (uint32_t)state[0], b = (uint32_t)state[1], c = (uint32_t)state[2];
    uint32_t d = (uint32_t)state[3], e = (uint32_t)state[4];

    for (size_t t = 0; t < ROUNDS; t++) {
        w[t] = t < 16 ? load_be32(block + 4 * t)
                      : right32(w[t - 3] ^ w[t - 8] ^ w[t - 14] ^ w[t - 16], 31);

        const uint32_t mixed = t < 20   ? ((b & c) ^ (~b & d)) + 0x5a827999
                               : t < 40 ? (b ^ c ^ d) + 0x6ed9eba1
                               : t < 60 ? ((b & c) ^ (b & d) ^ (c & d)) + 0x8f1bbcdc
                                        : (b ^ c ^ d) + 0xca62c1d6;
        const uint32_t next = right32(a, 27) + mixed + e + w[t];

        e = d;
        d = c;
        c = right32(b, 2);
        b = a;
        a = next;
    }

    const uint32_t result[5] = {a, b, c, d, e};
    for (size_t i = 0; i < 5; i++)
        state[i] += result[i];
}

static void compress_sha256(uint64_t *state, const uint8_t *block)
{
    uint32_t w[SHA256_ROUNDS];
    uint32_t a = (uint32_t)state[0], b = (uint32_t)state[1], c = (uint32_t)state[2];
    uint32_t d = (uint32_t)state[3], e = (uint32_t)state[4], f = (uint32_t)state[5];
    uint32_t g = (uint32_t)state[6], h = (uint32_t)state[7];

    for (size_t t = 0; t < SHA256_ROUNDS; t++) {
        w[t] = t < 16
                   ? load_be32(block + 4 * t)
                   : (right32(w[t - 2], 17) ^ right32(w[t - 2], 19) ^ w[t - 2] >> 10) + w[t - 7] +
                         (right32(w[t - 15], 7) ^ right32(w[t - 15], 18) ^ w[t - 15] >> 3) +
                         w[t - 16];

        const uint32_t t1 = h + (right32(e, 6) ^ right32(e, 11) ^ right32(e, 25)) +
                            ((e & f) ^ (~e & g)) + (uint32_t)(constants[t] >> 32) + w[t];
        const uint32_t t2 =
            (right32(a, 2) ^ right32(a, 13) ^ right32(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));

        h = g;
        g = f;
        f = e;
        e = d + t1;
        d = c;
        c = b;
        b = a;
        a = t1 + t2;
    }

    const uint32_t result[8] = {a, b, c, d, e, f, g, h};
    for (size_t i = 0; i < 8; i++)
        state[i] += result[i];
}

static void compress_sha384(uint64_t *state, const uint8_t *block)
{
    uint64_t w[ROUNDS];

    for (size_t t = 0; t < 16; t++)
        w[t] = load_be64(block + 8 * t);
    for (size_t t = 16; t < ROUNDS; t++)
        w[t] = (right(w[t - 2], 19) ^ right(w[t - 2], 61) ^ w[t - 2] >> 6) + w[t - 7] +
               (right(w[t - 15], 1) ^ right(w[t - 15], 8) ^ w[t - 15] >> 7) + w[t - 16];

    uint64_t a = state[0], b = state[1], c = state[2], d = state[3];
    uint64_t e = state[4], f = state[5], g = state[6], h = state[7];
    for (size_t t = 0; t < ROUNDS; t++) {
        const uint64_t t1 = h + (right(e, 14) ^ right(e, 18) ^ right(e, 41)) +
                            ((e & f) ^ (~e & g)) + constants[t] + w[t];
        const uint64_t t2 =
            (right(a, 28) ^ right(a, 34) ^ right(a, 39)) + ((a & b) ^ (a & c) ^ (b & c));

        h = g;
        g = f;
        f = e;
        e = d + t1;
        d = c;
        c = b;
        b = a;
        a = t1 + t2;
    }

    const uint64_t result[8] = {a, b, c, d, e, f, g, h};
    for (size_t i = 0; i < 8; i++)
        state[i] += result[i];
}

static size_t word_size(const struct sha *sha)
{
    return sha->size == SHA384_SIZE ? 8 : 4;
}

void sha_start(struct sha *sha, size_t size)
{
    const uint32_t *const narrow = size == SHA1_SIZE ? sha1_initial : sha256_initial;

    sha->size = size;
    sha->length = 0;
    for (size_t i = 0; i < COUNT_OF(sha->state); i++)
        sha->state[i] = size == SHA384_SIZE ? sha384_initial[i] : narrow[i];
}

void sha_add(struct sha *sha, const uint8_t *bytes, size_t size)
{
    const size_t block_size = BLOCK_WORDS * word_size(sha);
    void (*const compress)(uint64_t *, const uint8_t *) = sha->size == SHA1_SIZE ? compress_sha1
                                                          : sha->size == SHA256_SIZE
                                                              ? compress_sha256
                                                              : compress_sha384;

    for (size_t done = 0; done < size;) {
        const size_t used = (size_t)sha->length % block_size;
        const size_t count = min_size(block_size - used, size - done);

        memcpy(sha->block + used, bytes + done, count);
        sha->length += count;
        done += count;
        if (used + count == block_size)
            compress(sha->state, sha->block);
    }
}

void sha_finish(struct sha *sha, uint8_t *digest)
{
    /* A one bit, zeros, and the length in bits as two words, to end on a whole block. */
    uint8_t padding[2 * sizeof sha->block] = {0x80};
    const size_t word = word_size(sha), least = 1 + 2 * word;
    const size_t size = least + (size_t)(-(sha->length + least) % (BLOCK_WORDS * word));

    store_be64(padding + size - 8, 8 * sha->length);
    sha_add(sha, padding, size);
    for (size_t i = 0; i < sha->size; i++)
        digest[i] = (uint8_t)(sha->state[i / word] >> 8 * (word - 1 - i % word));
}

bool sha_matches(struct sha *sha, const uint8_t *digest)
{
    uint8_t computed[SHA384_SIZE];

    sha_finish(sha, computed);
    return memcmp(computed, digest, sha->size) == 0;
}
