/* The kernel for little-endian aarch64, where every CPU has NEON. */
#include "core/base/base.h"

#ifdef HAVE_NEON

#define VECTOR
#define LANES 16
#include "vector.h"

#include <arm_neon.h>

static const uint8_t bit_of[16] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};

/* Packs the results of four comparisons into one bit a byte. */
static ALWAYS_INLINE uint64_t pack(uint8x16_t a, uint8x16_t b, uint8x16_t c, uint8x16_t d)
{
    const uint8x16_t bit = vld1q_u8(bit_of);
    const uint8x16_t nibbles = vpaddq_u8(vpaddq_u8(vandq_u8(a, bit), vandq_u8(b, bit)),
                                         vpaddq_u8(vandq_u8(c, bit), vandq_u8(d, bit)));

    return vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(nibbles, nibbles)), 0);
}

static ALWAYS_INLINE uint8x16_t quarter_in(const uint8_t *text, const struct byte_set *set)
{
    /* A look-up out of range gives 0, which keeps bytes above ASCII out. */
    const uint8x16_t bytes = vld1q_u8(text);
    const uint8x16_t row = vqtbl1q_u8(vld1q_u8(set->rows), vandq_u8(bytes, vdupq_n_u8(0x8f)));

    return vtstq_u8(row, vqtbl1q_u8(vld1q_u8(bit_of), vshrq_n_u8(bytes, 4)));
}

static ALWAYS_INLINE uint64_t bytes_in(const uint8_t *text, const struct byte_set *set)
{
    return pack(quarter_in(text, set), quarter_in(text + 16, set), quarter_in(text + 32, set),
                quarter_in(text + 48, set));
}

static ALWAYS_INLINE uint64_t bytes_equal(const uint8_t *text, uint8_t value)
{
    const uint8x16_t wanted = vdupq_n_u8(value);

    return pack(vceqq_u8(vld1q_u8(text), wanted), vceqq_u8(vld1q_u8(text + 16), wanted),
                vceqq_u8(vld1q_u8(text + 32), wanted), vceqq_u8(vld1q_u8(text + 48), wanted));
}

static ALWAYS_INLINE uint64_t bytes_notable(const uint8_t *text)
{
    return pack((uint8x16_t)lanes_notable(text), (uint8x16_t)lanes_notable(text + 16),
                (uint8x16_t)lanes_notable(text + 32), (uint8x16_t)lanes_notable(text + 48));
}

/* Sixteen digits become the first ten bytes of the result. */
static ALWAYS_INLINE uint8x16_t decode_half(const uint8_t *digits)
{
    static const uint8_t lowest_first[16] = {8, 9, 10, 11, 12, 0, 1, 2, 3, 4};
    const uint8x16x2_t letters = {{vld1q_u8(letter_values), vld1q_u8(letter_values + 16)}};
    const uint8x16_t text = vld1q_u8(digits);

    /* A decimal digit is out of the table's range, and keeps `c - '0'`. */
    const uint16x8_t fives = vreinterpretq_u16_u8(
        vqtbx2q_u8(vsubq_u8(text, vdupq_n_u8('0')), letters, vsubq_u8(text, vdupq_n_u8(0x60))));

    /* Join neighbours, the earlier one on top, into groups of 10, 20 and 40 bits. */
    const uint32x4_t tens = vreinterpretq_u32_u16(
        vandq_u16(vsliq_n_u16(vshrq_n_u16(fives, 8), fives, 5), vdupq_n_u16(0x3ff)));
    const uint64x2_t twenties = vreinterpretq_u64_u32(
        vandq_u32(vsliq_n_u32(vshrq_n_u32(tens, 16), tens, 10), vdupq_n_u32(0xfffff)));
    const uint64x2_t forties = vsliq_n_u64(vshrq_n_u64(twenties, 32), twenties, 20);

    return vqtbl1q_u8(vreinterpretq_u8_u64(forties), vld1q_u8(lowest_first));
}

static ALWAYS_INLINE bool decode_hash(const uint8_t *hash, uint8_t *key)
{
    vst1q_u8(key, decode_half(hash + 16));
    vst1q_u8(key + 10, decode_half(hash));
    return vminvq_u8(vandq_u8(quarter_in(hash, &nix32_set), quarter_in(hash + 16, &nix32_set)));
}

static bool start(void)
{
    prepare_tables();
    return true;
}

const struct kernel neon_kernel = {
    "neon", start, decode_hash, mark, take_plain_lines, portable_double_hash, portable_count_bits,
};

#endif
