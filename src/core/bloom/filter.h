/* A Bloom filter of any format: its shape, its bits, and the setting and probing of them. */
#ifndef NIXBLOOM_FILTER_H
#define NIXBLOOM_FILTER_H

#include "core/kernels/batch.h"

#define MAX_K 2048
#define MAX_M (UINT64_C(1) << 40)

struct filter {
    const struct scheme *scheme;
    uint64_t k, m;
    size_t key_size;
    uint64_t insertions; /* as far as they are known, repeats too */

    /* Whatever else its format keeps about it. Owned, and free of pointers. */
    void *format_data;
    size_t format_data_size;

    /* Owned, and as the format stores them. If NULL, probes ask `fetch` for each byte. */
    uint8_t *bits;
    bool (*fetch)(void *context, uint64_t offset, uint8_t *byte);
    void *fetch_context;
};

struct sizing;

/* How a format maps keys to bits, which is all that this folder needs to know of it. */
struct scheme {
    bool high_bit_first;
    /* Gives the positions round by round. Position p is a bit of byte p / 8. */
    void (*locate)(const struct filter *filter, struct query query, uint64_t *positions);
    /* Sets k and m for n keys, by the rate or the bits a key that `sizing` asks for. */
    bool (*size)(struct filter *filter, const struct sizing *sizing, uint64_t n);
    /* The false-positive rate when this share of the bits is set. */
    double (*rate)(const struct filter *filter, double fill);
    /* NULL, or fails if the format cannot have this shape. */
    bool (*check)(const struct filter *filter);
};

static inline uint64_t filter_bytes(const struct filter *filter)
{
    return divide_up(filter->m, 8);
}

/* Checks a shape against the limits of all formats, and of its own. */
bool filter_check(const struct filter *filter);
/* Makes `copy` a filter of the same shape, with no bits. */
bool filter_copy_shape(struct filter *copy, const struct filter *filter);

/* These give a filter its bits, and its format's own part, all zero. */
bool filter_allocate(struct filter *filter);
bool filter_allocate_format_data(struct filter *filter, size_t size);
void filter_free(struct filter *filter);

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
