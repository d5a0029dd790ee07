/* A Bloom filter of any format: its shape, its bits, and the setting and probing of them. */
#ifndef NIXBLOOM_FILTER_H
#define NIXBLOOM_FILTER_H

#include "core/kernels/batch.h"

#define MAX_K 2048
#define MAX_M (UINT64_C(1) << 40)

struct filter {
    const struct format *format;
    uint64_t k, m;
    size_t key_size;
    uint64_t insertions; /* repeats too; 0 in a filter from a format that does not store it */

    /* Owned, and as the format stores them. If NULL, probes ask `fetch` for each byte. */
    uint8_t *bits;
    bool (*fetch)(void *context, uint64_t offset, uint8_t *byte);
    void *fetch_context;

    /* What only some formats have; zero in the others. */
    char label[64];    /* a version that is text */
    uint64_t capacity; /* the n and p that it was sized for */
    double target, seed;
    uint64_t masks[MAX_K];
};

static inline uint64_t filter_bytes(const struct filter *filter)
{
    return divide_up(filter->m, 8);
}

/* Gives a filter that has a shape its bits, all clear. */
bool filter_allocate(struct filter *filter);
void filter_free(struct filter *filter);

/* Says whether the two would set the same bits for a key, if they had one k and m. */
bool filter_hashes_alike(const struct filter *a, const struct filter *b);

bool filter_add(struct filter *filter, const struct keys *keys);
/* A sink that does just that. */
struct sink filter_sink(struct filter *filter);

/* The keys of a batch that a filter may hold, in order. */
struct matches {
    size_t count;
    uint16_t index[BATCH_KEYS];
};

bool filter_probe(const struct filter *filter, const struct keys *keys, struct matches *matches);

void filter_or_bytes(uint8_t *restrict into, const uint8_t *restrict from, size_t size);

#endif
