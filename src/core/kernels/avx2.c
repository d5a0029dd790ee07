/* The kernel for x86-64 with AVX2. Only these functions use it, so the programs run anywhere. */
#include "core/base/base.h"

#ifdef HAVE_AVX2

#define VECTOR __attribute__((target("avx2,bmi,bmi2")))
#define LANES 32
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

VECTOR static ALWAYS_INLINE uint64_t half_notable(const uint8_t *text)
{
    return (uint32_t)_mm256_movemask_epi8((__m256i)lanes_notable(text));
}

VECTOR static ALWAYS_INLINE uint64_t bytes_notable(const uint8_t *text)
{
    return half_notable(text) | half_notable(text + 32) << 32;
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

/*
 * x mod m in four lanes, with no division and no 64-bit multiplication, which AVX2 lacks. In
 * doubles, the top 52 bits of x give the quotient to within 0.5 + 2^13 / m. So for m from 2^15 to
 * 2^31 the remainder lies between -m and m, and its low 32 bits settle it.
 */
#define LEAST_M (UINT64_C(1) << 15)
#define MOST_M (UINT64_C(1) << 31)

VECTOR static ALWAYS_INLINE __m256i reduce_four(__m256i x, __m256i m, __m256d inverse)
{
    /* Between 2^52 and 2^53, the low bits of a double are a whole number. */
    const __m256d base = _mm256_set1_pd(0x1p52);
    const __m256d top =
        _mm256_sub_pd(_mm256_or_pd(_mm256_castsi256_pd(_mm256_srli_epi64(x, 12)), base), base);
    const __m256i quotient = _mm256_castpd_si256(_mm256_add_pd(_mm256_mul_pd(top, inverse), base));
    const __m256i rest = _mm256_blend_epi32(_mm256_sub_epi32(x, _mm256_mul_epu32(quotient, m)),
                                            _mm256_setzero_si256(), 0xaa);

    return _mm256_min_epu32(rest, _mm256_add_epi32(rest, m));
}

VECTOR static ALWAYS_INLINE __m256i load_two(const uint8_t *keys, size_t low, size_t high)
{
    return _mm256_loadu2_m128i((const void *)(keys + high * KEY_SIZE),
                               (const void *)(keys + low * KEY_SIZE));
}

VECTOR static void double_hash(struct query query, uint64_t m, uint64_t *restrict positions)
{
    if (m < LEAST_M || m > MOST_M || query.count < 4) {
        portable_double_hash(query, m, positions);
        return;
    }

    const uint8_t *const keys = query.keys->bytes;
    const __m256i modulus = _mm256_set1_epi64x((int64_t)m);
    const __m256i first = _mm256_set1_epi64x((int64_t)query.first_round);
    const __m256d inverse = _mm256_set1_pd(0x1p12 / (double)m);

    for (size_t next = 0; next < query.count; next += 4) {
        /* The last four may overlap the four before. */
        const size_t i = min_size(next, query.count - 4);
        const __m256i even = load_two(keys, query.index[i], query.index[i + 2]);
        const __m256i odd = load_two(keys, query.index[i + 1], query.index[i + 3]);
        const __m256i h1 = _mm256_unpacklo_epi64(even, odd), h2 = _mm256_unpackhi_epi64(even, odd);
        const __m256i carried = _mm256_mul_epu32(_mm256_srli_epi64(h2, 32), first);
        __m256i x = _mm256_add_epi64(_mm256_add_epi64(h1, _mm256_mul_epu32(h2, first)),
                                     _mm256_slli_epi64(carried, 32));

        for (size_t round = 0; round < query.rounds; round++, x = _mm256_add_epi64(x, h2))
            _mm256_storeu_si256((void *)(positions + round * query.count + i),
                                reduce_four(x, modulus, inverse));
    }
}

VECTOR static uint64_t count_bits(const uint8_t *bytes, size_t size)
{
    static const uint8_t bits_in[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    const __m256i low = _mm256_set1_epi8(15), zero = _mm256_setzero_si256();
    __m256i total = zero;
    uint64_t sums[4];

    /* Sixteen counts of up to 8 fit in a byte. */
    for (; size >= 512; size -= 512) {
        __m256i counts = zero;

        for (const uint8_t *const end = bytes + 512; bytes < end; bytes += 32) {
            const __m256i high = _mm256_and_si256(_mm256_srli_epi16(load(bytes), 4), low);

            counts = _mm256_add_epi8(counts, look_up(bits_in, _mm256_and_si256(load(bytes), low)));
            counts = _mm256_add_epi8(counts, look_up(bits_in, high));
        }
        total = _mm256_add_epi64(total, _mm256_sad_epu8(counts, zero));
    }
    _mm256_storeu_si256((void *)sums, total);
    return sums[0] + sums[1] + sums[2] + sums[3] + portable_count_bits(bytes, size);
}

static bool start(void)
{
    prepare_tables();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2");
}

const struct kernel avx2_kernel = {
    "avx2", start, decode_hash, mark, take_plain_lines, double_hash, count_bits,
};

#endif
