/* XXH64, from its specification. */
#include "codecs.h"
#include "core/base/bits.h"

#define PRIME_1 UINT64_C(0x9e3779b185ebca87)
#define PRIME_2 UINT64_C(0xc2b2ae3d27d4eb4f)
#define PRIME_3 UINT64_C(0x165667b19e3779f9)
#define PRIME_4 UINT64_C(0x85ebca77c2b2ae63)
#define PRIME_5 UINT64_C(0x27d4eb2f165667c5)
#define STRIPE 32

static uint64_t stir(uint64_t state, uint64_t word)
{
    return rotate_left(state + word * PRIME_2, 31) * PRIME_1;
}

static ALWAYS_INLINE uint64_t join(uint64_t hash, uint64_t lane)
{
    return (hash ^ stir(0, lane)) * PRIME_1 + PRIME_4;
}

struct lanes {
    uint64_t a, b, c, d;
};

static ALWAYS_INLINE struct lanes start_lanes(uint64_t seed)
{
    return (struct lanes){seed + PRIME_1 + PRIME_2, seed + PRIME_2, seed, seed - PRIME_1};
}

static ALWAYS_INLINE struct lanes stir_lanes(struct lanes l, const uint8_t *stripe)
{
    return (struct lanes){stir(l.a, load_le64(stripe)), stir(l.b, load_le64(stripe + 8)),
                          stir(l.c, load_le64(stripe + 16)), stir(l.d, load_le64(stripe + 24))};
}

static ALWAYS_INLINE uint64_t join_lanes(struct lanes l)
{
    const uint64_t sum =
        rotate_left(l.a, 1) + rotate_left(l.b, 7) + rotate_left(l.c, 12) + rotate_left(l.d, 18);

    return join(join(join(join(sum, l.a), l.b), l.c), l.d);
}

static ALWAYS_INLINE void mix(uint64_t *pair, uint64_t input, unsigned turn, uint64_t factor,
                              uint64_t addend)
{
    pair[0] = rotate_left(pair[0] ^ input, turn) * factor + addend;
    pair[1] = rotate_left(pair[1] ^ input, turn) * factor + addend;
}

static ALWAYS_INLINE uint64_t avalanche(uint64_t hash)
{
    hash = (hash ^ hash >> 33) * PRIME_2;
    hash = (hash ^ hash >> 29) * PRIME_3;
    return hash ^ hash >> 32;
}

void xxh64_pair(struct span text, uint64_t seed, uint64_t hashes[2])
{
    uint64_t pair[2] = {text.size + PRIME_5 + seed, text.size + PRIME_5 + seed + 1};
    struct span rest = text;

    if (text.size >= STRIPE) {
        struct lanes first = start_lanes(seed), second = start_lanes(seed + 1);

        for (; rest.size >= STRIPE; rest = span_after(rest, STRIPE)) {
            first = stir_lanes(first, rest.at);
            second = stir_lanes(second, rest.at);
        }
        pair[0] = text.size + join_lanes(first);
        pair[1] = text.size + join_lanes(second);
    }
    for (; rest.size >= 8; rest = span_after(rest, 8))
        mix(pair, stir(0, load_le64(rest.at)), 27, PRIME_1, PRIME_4);
    for (; rest.size >= 4; rest = span_after(rest, 4))
        mix(pair, load_le32(rest.at) * PRIME_1, 23, PRIME_2, PRIME_3);
    for (; rest.size >= 1; rest = span_after(rest, 1))
        mix(pair, *rest.at * PRIME_5, 11, PRIME_1, 0);
    hashes[0] = avalanche(pair[0]);
    hashes[1] = avalanche(pair[1]);
}
