/*
 * Setting and probing bits. A large filter misses the cache on every bit, so positions are worked
 * out many at a time, and fetched well before they are used.
 */
#include "filter.h"

#include "error.h"
#include "format.h"
#include "memory.h"
#include "source.h"

#define GROUP 512
#define FETCH_AHEAD 32

bool filter_allocate(struct filter *filter)
{
    filter->bits = allocate_pages(filter_bytes(filter));
    return filter->bits != NULL ||
           fail("out of memory for a filter of %" PRIu64 " bytes", filter_bytes(filter));
}

void filter_free(struct filter *filter)
{
    free_pages(filter->bits, filter_bytes(filter));
    filter->bits = NULL;
}

bool filter_hashes_alike(const struct filter *a, const struct filter *b)
{
    return a->format == b->format && a->key_size == b->key_size &&
           memcmp(a->masks, b->masks, min_size((size_t)a->k, b->k) * sizeof *a->masks) == 0;
}

static bool keys_fit(const struct filter *filter, const struct keys *keys)
{
    return keys->size == filter->key_size ||
           fail("the object IDs have %zu digits, but the filter is for IDs of %zu", 2 * keys->size,
                2 * filter->key_size);
}

static size_t list_group(const struct keys *keys, size_t first, uint16_t *index)
{
    const size_t count = min_size(GROUP, keys->count - first);

    for (size_t i = 0; i < count; i++)
        index[i] = (uint16_t)(first + i);
    return count;
}

static void set_bits(uint8_t *restrict bits, const uint64_t *positions, size_t count)
{
    for (size_t i = 0; i < count && i < FETCH_AHEAD; i++)
        __builtin_prefetch(bits + positions[i] / 8, 1);
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(bits + positions[i + FETCH_AHEAD] / 8, 1);
        bits[positions[i] / 8] |= (uint8_t)(1 << positions[i] % 8);
    }
}

bool filter_add(struct filter *filter, const struct keys *keys)
{
    uint16_t index[GROUP];
    uint64_t positions[GROUP + FETCH_AHEAD] = {0};

    if (!keys_fit(filter, keys))
        return false;
    if (filter->m == 0)
        return fail("the filter has no bits (m = 0), so nothing can be added; build a new one");
    for (size_t first = 0; first < keys->count; first += GROUP) {
        const size_t count = list_group(keys, first, index);

        for (uint64_t round = 0; round < filter->k; round++) {
            filter->format->locate(filter, keys, index, count, round, positions);
            set_bits(filter->bits, positions, count);
        }
    }
    return true;
}

/* These two shorten `index` to the keys whose position is set. */
static size_t keep_set(const uint8_t *bits, const uint64_t *positions, uint16_t *restrict index,
                       size_t count)
{
    size_t kept = 0;

    for (size_t i = 0; i < count && i < FETCH_AHEAD; i++)
        __builtin_prefetch(bits + positions[i] / 8);
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(bits + positions[i + FETCH_AHEAD] / 8);
        index[kept] = index[i];
        kept += bits[positions[i] / 8] >> positions[i] % 8 & 1;
    }
    return kept;
}

static bool keep_set_in_file(const struct filter *filter, const uint64_t *positions,
                             uint16_t *index, size_t *count)
{
    size_t kept = 0;

    for (size_t i = 0; i < *count; i++) {
        uint8_t byte = 0;

        if (!source_byte_at(filter->file, filter->bits_at + positions[i] / 8, &byte))
            return false;
        index[kept] = index[i];
        kept += byte >> positions[i] % 8 & 1;
    }
    *count = kept;
    return source_check_unchanged(filter->file);
}

/* Round by round, since each round rules out half of the absent keys that are left. */
bool filter_probe(const struct filter *filter, const struct keys *keys, struct matches *matches)
{
    uint64_t positions[GROUP + FETCH_AHEAD] = {0};

    matches->count = 0;
    if (!keys_fit(filter, keys))
        return false;
    for (size_t first = 0; first < keys->count && filter->m > 0; first += GROUP) {
        uint16_t *const index = matches->index + matches->count;
        size_t count = list_group(keys, first, index);

        for (uint64_t round = 0; round < filter->k && count > 0; round++) {
            filter->format->locate(filter, keys, index, count, round, positions);
            if (filter->bits != NULL)
                count = keep_set(filter->bits, positions, index, count);
            else if (!keep_set_in_file(filter, positions, index, &count))
                return false;
        }
        matches->count += count;
    }
    return true;
}

void or_bytes(uint8_t *restrict into, const uint8_t *restrict from, size_t size)
{
    size_t done = 0;

    /* A fixed count lets compilers use vectors even at -O2. */
    for (; done + 64 <= size; done += 64)
        for (size_t i = 0; i < 64; i++)
            into[done + i] |= from[done + i];
    for (; done < size; done++)
        into[done] |= from[done];
}
