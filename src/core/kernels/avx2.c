/* The kernel for x86-64 with AVX2. Only these functions use it, so the programs run anywhere. */
#include "core/base.h"

#ifdef HAVE_AVX2

#define VECTOR __attribute__((target("avx2,bmi,bmi2,popcnt")))
#include "vector.h"

#include <immintrin.h>

VECTOR static ALWAYS_INLINE __m256i load(const uint8_t *bytes)
{
    return _mm256_loadu_si256((const void *)bytes);
}

/* Looks each byte's low half up in a table of 16. Bytes above ASCII give 0. */
VECTOR static ALWAYS_INLINE __m256i look_up(const uint8_t *table, __m256i bytes)
{
    const __m128i row = _mm_loadu_si128((const void *)table);

    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(row), bytes);
}

VECTOR static ALWAYS_INLINE uint64_t half_equal(__m256i a, __m256i b)
{
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b));
}

VECTOR static ALWAYS_INLINE uint64_t half_in(__m256i bytes, const struct byte_set *set)
{
    static const uint8_t bit_of[16] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 1, 1, 1, 1, 1, 1, 1};
    const __m256i high = _mm256_and_si256(_mm256_srli_epi16(bytes, 4), _mm256_set1_epi8(15));
    const __m256i bit = look_up(bit_of, high);

    return half_equal(_mm256_and_si256(look_up(set->rows, bytes), bit), bit);
}

VECTOR static ALWAYS_INLINE uint64_t bytes_in(const uint8_t *text, const struct byte_set *set)
{
    return half_in(load(text), set) | half_in(load(text + 32), set) << 32;
}

VECTOR static ALWAYS_INLINE uint64_t bytes_equal(const uint8_t *text, uint8_t value)
{
    const __m256i wanted = _mm256_set1_epi8((char)value);

    return half_equal(load(text), wanted) | half_equal(load(text + 32), wanted) << 32;
}

VECTOR static ALWAYS_INLINE uint64_t bytes_from(const uint8_t *text, uint8_t least)
{
    const __m256i floor = _mm256_set1_epi8((char)least);

    return half_equal(_mm256_min_epu8(load(text), floor), floor) |
           half_equal(_mm256_min_epu8(load(text + 32), floor), floor) << 32;
}

VECTOR static ALWAYS_INLINE bool decode_hash(const uint8_t *hash, uint8_t *key)
{
    static const uint8_t lowest_first[16] = {8, 9, 10, 11, 12, 0, 1, 2, 3, 4};
    const __m256i text = load(hash);

    /* Bit 4 picks the half of the alphabet. Only for a decimal digit is `c - '0'` the smaller. */
    const __m256i letters =
        _mm256_blendv_epi8(look_up(letter_values, text), look_up(letter_values + 16, text),
                           _mm256_slli_epi16(text, 3));
    const __m256i fives = _mm256_min_epu8(letters, _mm256_sub_epi8(text, _mm256_set1_epi8('0')));

    /* Join neighbours, the earlier one on top, into groups of 10, 20 and 40 bits. */
    const __m256i tens = _mm256_maddubs_epi16(fives, _mm256_set1_epi16(1 << 8 | 1 << 5));
    const __m256i twenties = _mm256_madd_epi16(tens, _mm256_set1_epi32(1 << 16 | 1 << 10));
    const __m256i forties =
        _mm256_or_si256(_mm256_slli_epi64(twenties, 20), _mm256_srli_epi64(twenties, 32));
    const __m256i halves = _mm256_shuffle_epi8(
        forties, _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)lowest_first)));

    _mm_storeu_si128((void *)key, _mm256_extracti128_si256(halves, 1));
    _mm_storeu_si128((void *)(key + 10), _mm256_castsi256_si128(halves));
    return half_in(text, &nix32_set) == UINT32_MAX;
}

static bool start(void)
{
    prepare_tables();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
}

const struct kernel avx2_kernel = {"avx2", start, decode, mark, take_plain_lines, count_bits};

#endif
