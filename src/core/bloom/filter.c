/*
 * Setting and probing bits. A large filter misses the cache on every bit, so positions are worked
 * out many at a time, and fetched well before they are used.
 */
#include "bloom.h"

#include <stdlib.h>

/* These many positions fit in the first-level cache. */
#define POSITIONS 2048
#define ADDED_AT_ONCE 256
#define PROBED_AT_ONCE 1024
#define FETCH_AHEAD 128

/*
 * An atomic OR takes twice as long as a plain one in the CPU's cache, and no longer outside it.
 * So threads share only a filter that few caches hold. Tests lower this, to reach that code.
 */
#ifndef SHARED_FROM_BYTES
#define SHARED_FROM_BYTES (32 * MIB)
#endif

bool filter_check(const struct filter *filter)
{
    if (filter->k < 1 || filter->k > MAX_K)
        return fail("bad k: %" PRIu64 " is not from 1 to %d", filter->k, MAX_K);
    if (filter->m > MAX_M)
        return fail("bad m: %" PRIu64 " is over the limit of 2^40 bits", filter->m);
    if (filter->scheme->check != NULL)
        TRY(filter->scheme->check(filter));
    return true;
}

bool filter_copy_shape(struct filter *copy, const struct filter *filter)
{
    *copy = (struct filter){
        .scheme = filter->scheme, .k = filter->k, .m = filter->m, .key_size = filter->key_size};
    return filter_set_format_data(copy, filter->format_data, filter->format_data_size);
}

bool filter_set_format_data(struct filter *filter, const void *data, size_t size)
{
    free(filter->format_data);
    filter->format_data = NULL;
    filter->format_data_size = 0;
    if (data == NULL)
        return true;
    TRY(filter_allocate_format_data(filter, size));
    memcpy(filter->format_data, data, size);
    return true;
}

bool filter_allocate_format_data(struct filter *filter, size_t size)
{
    filter->format_data = memory_allocate(size, 1);
    filter->format_data_size = size;
    return filter->format_data != NULL;
}

bool filter_allocate(struct filter *filter)
{
    filter->bits = memory_allocate_pages(filter_bytes(filter));
    if (filter->bits == NULL)
        return fail("out of memory for a filter of %" PRIu64 " bytes", filter_bytes(filter));
    return true;
}

void filter_free(struct filter *filter)
{
    memory_free_pages(filter->bits, filter_bytes(filter));
    free(filter->format_data);
    filter->bits = filter->format_data = NULL;
}

static bool keys_fit(const struct filter *filter, const struct keys *keys)
{
    if (keys->size != filter->key_size)
        return fail("the object IDs have %zu digits, but the filter is for IDs of %zu",
                    2 * keys->size, 2 * filter->key_size);
    return true;
}

/* Makes a query for the first bit of up to `most` keys, from number `first` on. */
static struct query list_keys(const struct keys *keys, size_t first, size_t most, uint16_t *index)
{
    const struct query query = {keys, index, min_size(most, keys->count - first), 0, 1};

    for (size_t i = 0; i < query.count; i++)
        index[i] = (uint16_t)(first + i);
    return query;
}

static size_t rounds_that_fit(const struct filter *filter, struct query query)
{
    return min_size(POSITIONS / query.count, filter->k - query.first_round);
}

/* Returns the number of positions, and starts to fetch the first ones. */
static size_t locate(const struct filter *filter, struct query query, uint64_t *positions)
{
    const size_t count = query.count * query.rounds;

    filter->scheme->locate(filter, query, positions);
    memset(positions + count, 0, FETCH_AHEAD * sizeof *positions);
    for (size_t i = 0; i < FETCH_AHEAD && filter->bits != NULL; i++)
        __builtin_prefetch(filter->bits + positions[i] / 8);
    return count;
}

/* The mask for each p % 8. */
static const uint8_t *bit_masks(const struct filter *filter)
{
    static const uint8_t masks[2][8] = {{1, 2, 4, 8, 16, 32, 64, 128},
                                        {128, 64, 32, 16, 8, 4, 2, 1}};

    return masks[filter->scheme->high_bit_first];
}

static void set_bits(const struct filter *filter, const uint64_t *positions, size_t count)
{
    const uint8_t *const masks = bit_masks(filter);
    uint8_t *const bits = filter->bits;

#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(bits + positions[i + FETCH_AHEAD] / 8);
        bits[positions[i] / 8] |= masks[positions[i] % 8];
    }
}

static void set_shared_bits(const struct filter *filter, const uint64_t *positions, size_t count)
{
    const uint8_t *const masks = bit_masks(filter);
    uint8_t *const bits = filter->bits;

    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(bits + positions[i + FETCH_AHEAD] / 8);
        /* The order does not matter: nothing reads the bits until the threads are joined. */
        __atomic_fetch_or(bits + positions[i] / 8, masks[positions[i] % 8], __ATOMIC_RELAXED);
    }
}

bool filter_add(struct filter *filter, const struct keys *keys)
{
    uint16_t index[ADDED_AT_ONCE];
    uint64_t positions[POSITIONS + FETCH_AHEAD];

    TRY(keys_fit(filter, keys));
    if (filter->m == 0)
        return fail("the filter has no bits (m = 0), so nothing can be added; build a new one");
    for (size_t first = 0; first < keys->count; first += ADDED_AT_ONCE) {
        struct query query = list_keys(keys, first, ADDED_AT_ONCE, index);

        for (; query.first_round < filter->k; query.first_round += query.rounds) {
            query.rounds = rounds_that_fit(filter, query);

            const size_t count = locate(filter, query, positions);
            if (filter_is_for_sharing(filter))
                set_shared_bits(filter, positions, count);
            else
                set_bits(filter, positions, count);
        }
    }
    return true;
}

bool filter_is_for_sharing(const struct filter *shape)
{
    return filter_bytes(shape) >= SHARED_FROM_BYTES && threads_count() > 1;
}

static bool take_keys(void *filter, const struct keys *keys)
{
    return filter_add(filter, keys);
}

struct sink filter_sink(struct filter *filter)
{
    return (struct sink){take_keys, filter, filter_is_for_sharing(filter)};
}

/* Gives a byte for each position, 0 if its bit is clear. */
static bool get_bits(const struct filter *filter, const uint64_t *positions, size_t count,
                     uint8_t *restrict found)
{
    const uint8_t *const masks = bit_masks(filter), *const bits = filter->bits;

    if (bits == NULL) {
        for (size_t i = 0; i < count; i++) {
            TRY(filter->fetch(filter->fetch_context, positions[i] / 8, &found[i]));
            found[i] &= masks[positions[i] % 8];
        }
        return true;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(bits + positions[i + FETCH_AHEAD] / 8);
        found[i] = bits[positions[i] / 8] & masks[positions[i] % 8];
    }
    return true;
}

/* Shortens `index` to the keys whose bits were all found, and returns their number. */
static size_t keep_found(struct query query, const uint8_t *found, uint16_t *restrict index)
{
    size_t kept = 0;

    if (memchr(found, 0, query.rounds * query.count) == NULL)
        return query.count;
    for (size_t i = 0; i < query.count; i++) {
        bool all = found[i] != 0;

        for (size_t round = 1; round < query.rounds; round++)
            all &= found[round * query.count + i] != 0;
        index[kept] = index[i];
        kept += all;
    }
    return kept;
}

/*
 * Round i probes the i-th bit of each key that is still in question. That rules out half of the
 * absent keys. If few drop out, most are present, and several rounds are then done at once.
 */
bool filter_probe(const struct filter *filter, const struct keys *keys, struct matches *matches)
{
    uint64_t positions[POSITIONS + FETCH_AHEAD];
    uint8_t found[POSITIONS] = {0};

    matches->count = 0;
    TRY(keys_fit(filter, keys));
    for (size_t first = 0; first < keys->count && filter->m > 0; first += PROBED_AT_ONCE) {
        uint16_t *const index = matches->index + matches->count;
        struct query query = list_keys(keys, first, PROBED_AT_ONCE, index);

        while (query.first_round < filter->k && query.count > 0) {
            const size_t before = query.count;

            TRY(get_bits(filter, positions, locate(filter, query, positions), found));
            query.count = keep_found(query, found, index);
            query.first_round += query.rounds;
            query.rounds = 8 * query.count > 7 * before ? rounds_that_fit(filter, query) : 1;
        }
        matches->count += query.count;
    }
    return true;
}

void filter_or_bytes(uint8_t *restrict into, const uint8_t *restrict from, size_t size)
{
    size_t done = 0;

    /* A fixed count lets compilers use vectors even at -O2. */
    for (; done + 64 <= size; done += 64) {
        __builtin_prefetch(into + min_size(done + 8 * KIB, size));
#pragma GCC unroll 4
        for (size_t i = 0; i < 64; i++)
            into[done + i] |= from[done + i];
    }
    for (; done < size; done++)
        into[done] |= from[done];
}
