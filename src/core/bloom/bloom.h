/* Bloom filters in memory, whatever their format: shape, bits, size and statistics. */
#ifndef NIXBLOOM_BLOOM_H
#define NIXBLOOM_BLOOM_H

#include "core/kernels/kernels.h"

/*
 * filter.c: A Bloom filter of any format: its shape, its bits, and the setting and probing of them.
 */

#define MAX_K 2048
#define MAX_M (UINT64_C(1) << 40)

struct filter {
    const struct scheme *scheme;
    uint64_t k, m;
    size_t key_size;
    uint64_t insertions; /* as far as they are known, repeats too */

    /* What only its format understands, such as a seed. Owned, and has no pointers in it. */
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
    /* Gives the positions of the bits. Position p is a bit of byte p / 8. */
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

/* These give a filter its bits, and its format data, all zero. */
bool filter_allocate(struct filter *filter);
bool filter_allocate_format_data(struct filter *filter, size_t size);
/* Replaces the format data by a copy of `data`, or by none if that is NULL. */
bool filter_set_format_data(struct filter *filter, const void *data, size_t size);
void filter_free(struct filter *filter);

/* Several threads may add keys at once only if the filter is for sharing. */
bool filter_add(struct filter *filter, const struct keys *keys);
bool filter_is_for_sharing(const struct filter *shape);
struct sink filter_sink(struct filter *filter);

/* The keys of a batch that a filter may hold, in order. */
struct matches {
    size_t count;
    uint16_t index[BATCH_KEYS];
};

bool filter_probe(const struct filter *filter, const struct keys *keys, struct matches *matches);

void filter_or_bytes(uint8_t *restrict into, const uint8_t *restrict from, size_t size);

/* sizing.c: The choice of a filter's shape. */

#define DEFAULT_RATE 0.01
#define LN2 0.693147180559945309417

/* What the options ask for; 0 or NULL where they do not say. */
struct sizing {
    double rate, bits_per_key;
    uint64_t capacity, m, k;
    uint64_t least_capacity; /* for a filter that is sized to its keys */
    const struct filter *like;
};

/* Says whether the shape is known before the keys are counted. */
bool sizing_is_fixed(const struct sizing *sizing);

/* Gives `filter` its shape, but no bits, for n distinct keys of that size. Free it in any case. */
bool sizing_apply(const struct sizing *sizing, const struct scheme *scheme, uint64_t n,
                  size_t key_size, struct filter *filter);

/* The textbook formulas, for the formats to build their own rules on. */
double sizing_rate(const struct sizing *sizing);
double sizing_bits_for_rate(double rate); /* for each key */
uint64_t sizing_textbook_m(const struct sizing *sizing, uint64_t n);
uint64_t sizing_textbook_k(uint64_t m, uint64_t n);
/* These take a whole number in a double, and keep it within what can be checked or used. */
uint64_t sizing_bounded_m(double m);
uint64_t sizing_bounded_k(double k);

/*
 * stats.c: What a filter's bits say of it: how full it is, how often it errs, and whether it is
 * whole.
 */

/* No shorter run of zero bytes is ever called a hole. */
#define SHORTEST_HOLE 64

/* Starts zeroed, and takes the bytes in order. */
struct stats {
    uint64_t bytes, bits_set;
    uint64_t zeros;                /* bytes at the end so far */
    uint64_t longest, longest_end; /* run of zero bytes; short ones are not all seen */

    /* A sample of the distances from each set bit to the next. */
    struct gaps {
        uint64_t last_position, last;
        uint64_t count, repeats;         /* a repeat equals the gap before it */
        uint64_t short_count, short_sum; /* of those too short to hold a hole */
    } gaps;
};

void stats_add(struct stats *stats, const uint8_t *bytes, size_t size);

/* For a filter whose bits are in memory. */
uint64_t stats_count_bits(const struct filter *filter);

/* Fails if a run of zeros is too long to be chance, as a failed copy leaves. */
bool stats_check_holes(const struct stats *stats, const struct filter *filter);

double stats_fill(const struct filter *filter, uint64_t bits_set);
double stats_expected_fill(const struct filter *filter, uint64_t n);
/* The number of keys for which its shape is the best. They set half of its bits. */
double stats_capacity(const struct filter *filter);
/* Infinite for a full filter. */
double stats_estimated_count(const struct filter *filter, double fill);
double stats_rate(const struct filter *filter, double fill);

/* Fails if the rate is above the limit of --max-rate. */
bool stats_check_rate(const struct filter *filter, uint64_t bits_set, double limit);

/* distinct.c: A set of keys, for when their number must be known before a filter can be sized. */

/* It takes little more than the size of each distinct key, however often they repeat. */
struct distinct;

struct distinct *distinct_new(void);
void distinct_free(struct distinct *set);

/* All keys have one size. */
bool distinct_add(struct distinct *set, const struct keys *keys);

/* Drops the last repeats, and counts the keys. More may be added afterwards. */
bool distinct_count(struct distinct *set, uint64_t *count);

/*
 * Gives each key to one of the sinks. Each has a thread of its own, and may get no key. But if the
 * first sink is reentrant, every thread uses that one.
 */
bool distinct_deliver(struct distinct *set, const struct sink *sinks, size_t count);

#endif
