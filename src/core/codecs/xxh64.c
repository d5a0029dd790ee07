/* XXH64, from its specification. */
#include "xxh64.h"

#include "core/bits.h"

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

static uint64_t join(uint64_t hash, uint64_t lane)
{
    return (hash ^ stir(0, lane)) * PRIME_1 + PRIME_4;
}

static uint64_t hash_stripes(struct span text, uint64_t seed)
{
    uint64_t a = seed + PRIME_1 + PRIME_2, b = seed + PRIME_2, c = seed, d = seed - PRIME_1;

    for (; text.size >= STRIPE; text = span_after(text, STRIPE)) {
        a = stir(a, load_le64(text.at));
        b = stir(b, load_le64(text.at + 8));
        c = stir(c, load_le64(text.at + 16));
        d = stir(d, load_le64(text.at + 24));
    }

    const uint64_t sum =
        rotate_left(a, 1) + rotate_left(b, 7) + rotate_left(c, 12) + rotate_left(d, 18);
    return join(join(join(join(sum, a), b), c), d);
}

uint64_t xxh64(struct span text, uint64_t seed)
{
    uint64_t hash = (text.size >= STRIPE ? hash_stripes(text, seed) : seed + PRIME_5) + text.size;
    struct span rest = span_after(text, text.size / STRIPE * STRIPE);

    for (; rest.size >= 8; rest = span_after(rest, 8))
        hash = rotate_left(hash ^ stir(0, load_le64(rest.at)), 27) * PRIME_1 + PRIME_4;
    for (; rest.size >= 4; rest = span_after(rest, 4))
        hash = rotate_left(hash ^ load_le32(rest.at) * PRIME_1, 23) * PRIME_2 + PRIME_3;
    for (; rest.size >= 1; rest = span_after(rest, 1))
        hash = rotate_left(hash ^ *rest.at * PRIME_5, 11) * PRIME_1;

    hash = (hash ^ hash >> 33) * PRIME_2;
    hash = (hash ^ hash >> 29) * PRIME_3;
    return hash ^ hash >> 32;
}
