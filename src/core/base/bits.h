/* Integer arithmetic and byte order, the same on every machine. */
#ifndef NIXBLOOM_BITS_H
#define NIXBLOOM_BITS_H

#include "base.h"

#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define LITTLE_32(x) (x)
#define LITTLE_64(x) (x)
#else
#define LITTLE_32(x) __builtin_bswap32(x)
#define LITTLE_64(x) __builtin_bswap64(x)
#endif

static inline uint32_t load_le32(const uint8_t *p)
{
    uint32_t x;

    memcpy(&x, p, sizeof x);
    return LITTLE_32(x);
}

static inline uint64_t load_le64(const uint8_t *p)
{
    uint64_t x;

    memcpy(&x, p, sizeof x);
    return LITTLE_64(x);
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
    memcpy(p, &(uint32_t){LITTLE_32(x)}, sizeof x);
}

static inline void store_le64(uint8_t *p, uint64_t x)
{
    memcpy(p, &(uint64_t){LITTLE_64(x)}, sizeof x);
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
