/* FNV-1a. Each byte waits for a multiplication, so several texts go side by side. */
#include "codecs.h"

#define OFFSET_BASIS UINT64_C(0xcbf29ce484222325)
#define PRIME UINT64_C(0x100000001b3)
#define LANES 4

static uint64_t step(uint64_t hash, uint8_t byte)
{
    return (hash ^ byte) * PRIME;
}

static uint64_t finish(uint64_t hash, struct span rest)
{
    for (size_t i = 0; i < rest.size; i++)
        hash = step(hash, rest.at[i]);
    return hash;
}

void fnv1a(const struct span *texts, size_t count, uint64_t *hashes)
{
    for (; count >= LANES; count -= LANES, texts += LANES, hashes += LANES) {
        const size_t shared = min_size(min_size(texts[0].size, texts[1].size),
                                       min_size(texts[2].size, texts[3].size));
        uint64_t a = OFFSET_BASIS, b = a, c = a, d = a;

        for (size_t i = 0; i < shared; i++) {
            a = step(a, texts[0].at[i]);
            b = step(b, texts[1].at[i]);
            c = step(c, texts[2].at[i]);
            d = step(d, texts[3].at[i]);
        }
        hashes[0] = finish(a, span_after(texts[0], shared));
        hashes[1] = finish(b, span_after(texts[1], shared));
        hashes[2] = finish(c, span_after(texts[2], shared));
        hashes[3] = finish(d, span_after(texts[3], shared));
    }
    for (size_t i = 0; i < count; i++)
        hashes[i] = finish(OFFSET_BASIS, texts[i]);
}
