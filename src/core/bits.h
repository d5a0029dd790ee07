/* Integer arithmetic and byte order, the same on every machine. */
#ifndef NIXBLOOM_BITS_H
#define NIXBLOOM_BITS_H

#include "base.h"

/* Compilers turn these loads into one instruction. */
static inline uint32_t load_le32(const uint8_t *p)
{
    return (uint32_t)p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

static inline uint64_t load_le64(const uint8_t *p)
{
    return load_le32(p) | (uint64_t)load_le32(p + 4) << 32;
}

static inline uint32_t load_be32(const uint8_t *p)
{
    return __builtin_bswap32(load_le32(p));
}

static inline uint64_t load_be64(const uint8_t *p)
{
    return __builtin_bswap64(load_le64(p));
}

static inline void store_le32(uint8_t *p, uint32_t x)
{
    p[0] = (uint8_t)x;
    p[1] = (uint8_t)(x >> 8);
    p[2] = (uint8_t)(x >> 16);
    p[3] = (uint8_t)(x >> 24);
}

static inline void store_le64(uint8_t *p, uint64_t x)
{
    store_le32(p, (uint32_t)x);
    store_le32(p + 4, (uint32_t)(x >> 32));
}

static inline void store_be32(uint8_t *p, uint32_t x)
{
    store_le32(p, __builtin_bswap32(x));
}

static inline void store_be64(uint8_t *p, uint64_t x)
{
    store_le64(p, __builtin_bswap64(x));
}

static inline uint64_t rotate_left(uint64_t x, unsigned by)
{
    return x << by | x >> (64 - by);
}

/* The index of the lowest and of the highest set bit. x is not 0. */
static inline unsigned lowest_bit(uint64_t x)
{
    return (unsigned)__builtin_ctzll(x);
}

static inline unsigned highest_bit(uint64_t x)
{
    return 63 - (unsigned)__builtin_clzll(x);
}

/* Inlined into each kernel, which compiles it with the instructions that it has. */
static ALWAYS_INLINE uint64_t count_bits_by_word(const uint8_t *bytes, size_t size)
{
    uint64_t count = 0;
    size_t i = 0;

#pragma GCC unroll 4
    for (; i < size / 8 * 8; i += 8)
        count += (uint64_t)__builtin_popcountll(load_le64(bytes + i));
    for (; i < size; i++)
        count += (uint64_t)__builtin_popcount(bytes[i]);
    return count;
}

static inline bool is_power_of_two(uint64_t x)
{
    return x != 0 && (x & (x - 1)) == 0;
}

/* The least power of two not below x, which is at most 2^63. */
static inline uint64_t power_of_two_from(uint64_t x)
{
    return x <= 1 ? 1 : UINT64_C(2) << highest_bit(x - 1);
}

/* The top half of the 128-bit product. */
static inline uint64_t multiply_high(uint64_t a, uint64_t b)
{
#ifdef __SIZEOF_INT128__
    return (uint64_t)(__extension__((unsigned __int128)a * b) >> 64);
#else
    const uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    const uint64_t middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (uint32_t)middle) >> 32);
#endif
}

/* Barrett reduction: one division buys every later `x mod m` for two multiplications. */
struct modulus {
    uint64_t m, inverse;
};

static inline struct modulus modulus_of(uint64_t m)
{
    return (struct modulus){m, UINT64_MAX / m};
}

static inline uint64_t reduce(uint64_t x, struct modulus by)
{
    /* The estimated quotient is at most one too small. */
    const uint64_t rest = x - multiply_high(x, by.inverse) * by.m;
    return rest >= by.m ? rest - by.m : rest;
}

/* Vigna's splitmix64: the next of a repeatable series of random numbers. */
static inline uint64_t next_random(uint64_t *state)
{
    uint64_t z = *state += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return z ^ z >> 31;
}

#endif
