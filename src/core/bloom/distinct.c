/*
 * A set of keys. One large hash table would miss the cache on every key, so keys are only appended
 * to one of many parts, and a part is later rid of repeats through a table that fits in the cache.
 */
#include "bloom.h"
#include "core/base/bits.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

#define PARTS 256
#define CHUNK_KEYS 1024 /* enough for the CPU to see a stream, and fetch ahead */
#define SLAB_BYTES (4 * MIB)

/* Fewer keys than this are done before a thread would have started. */
#define WORTH_THREADS 50000

struct list {
    uint8_t **at;
    size_t count, room;
};

struct part {
    uint8_t *next; /* the place for the next key, unless `count` fills whole chunks */
    size_t count;
    struct list chunks;
};

struct distinct {
    size_t key_size;
    uint64_t seeds[3];
    uint64_t added;
    size_t largest; /* the most keys that a part has had when free of repeats */
    struct list slabs;
    size_t slab_left;
    struct part parts[PARTS];
};

struct distinct *distinct_new(void)
{
    struct distinct *const set = memory_allocate(1, sizeof *set);
    /* The seeds never show in a result. They keep any fixed input from being a slow one. */
    uint64_t state = (uint64_t)time(NULL) ^ (uintptr_t)&state;

    for (size_t i = 0; set != NULL && i < COUNT_OF(set->seeds); i++)
        set->seeds[i] = next_random(&state);
    return set;
}

void distinct_free(struct distinct *set)
{
    for (size_t i = 0; i < set->slabs.count; i++)
        memory_free_pages(set->slabs.at[i], SLAB_BYTES);
    for (size_t i = 0; i < PARTS; i++)
        free(set->parts[i].chunks.at);
    free(set->slabs.at);
    free(set);
}

static bool out_of_memory(const struct distinct *set)
{
    return fail("out of memory after %" PRIu64 " keys; give their number with -n, which needs "
                "only the filter's own memory",
                set->added);
}

static bool make_room(struct list *list)
{
    if (list->count < list->room)
        return true;

    const size_t room = 2 * list->room + 16;
    uint8_t **const at = realloc(list->at, room * sizeof *at);
    if (at != NULL)
        *list = (struct list){at, list->count, room};
    return at != NULL;
}

static uint64_t mix(uint64_t a, uint64_t b)
{
    return a * b ^ multiply_high(a, b);
}

/* Hashes every byte, since made-up hash parts may differ in just one digit, anywhere. */
static ALWAYS_INLINE uint64_t hash_of(const uint64_t *seeds, const uint8_t *key, size_t size)
{
    const uint64_t head = mix(load_le64(key) ^ seeds[0], load_le64(key + 8) ^ seeds[1]);

    if (size == KEY_SIZE)
        return mix(head ^ load_le32(key + 16), seeds[2]);
    return mix(head ^ load_le64(key + 16), load_le64(key + 24) ^ seeds[2]);
}

static ALWAYS_INLINE uint8_t *key_in(const struct part *part, size_t index, size_t size)
{
    return part->chunks.at[index / CHUNK_KEYS] + index % CHUNK_KEYS * size;
}

/*
 * Moves the distinct keys of a part to its front, and returns their number. `slots` is a hash
 * table. The low bits of a slot are 1 + the index of a key; the high bits are from its hash, and
 * spare most comparisons.
 */
static ALWAYS_INLINE size_t keep_distinct(const struct distinct *set, const struct part *part,
                                          uint32_t *restrict slots, size_t slot_count, size_t size)
{
    const uint32_t index_mask = (uint32_t)(power_of_two_from(part->count + 1) - 1);
    size_t kept = 0, homes[CHUNK_KEYS];
    uint32_t tags[CHUNK_KEYS];

    for (size_t first = 0; first < part->count; first += CHUNK_KEYS) {
        const size_t count = min_size(CHUNK_KEYS, part->count - first);
        const uint8_t *const keys = key_in(part, first, size);
        const uint8_t *const next =
            first + count < part->count ? key_in(part, first + count, size) : keys;

        for (size_t i = 0; i < count; i++) {
            const uint64_t hash = hash_of(set->seeds, keys + i * size, size);

            tags[i] = (uint32_t)hash & ~index_mask;
            homes[i] = (size_t)multiply_high(hash * PARTS, slot_count);
            __builtin_prefetch(slots + homes[i]);
        }
        for (size_t i = 0; i < count; i++) {
            const uint8_t *const key = keys + i * size;
            size_t at = homes[i];

            __builtin_prefetch(next + i * size);
            while (slots[at] != 0 &&
                   ((slots[at] & ~index_mask) != tags[i] ||
                    memcmp(key_in(part, (slots[at] & index_mask) - 1, size), key, size) != 0))
                at = at + 1 < slot_count ? at + 1 : 0;
            if (slots[at] != 0)
                continue;
            if (kept < first + i)
                memcpy(key_in(part, kept, size), key, size);
            slots[at] = tags[i] | (uint32_t)++kept;
        }
    }
    return kept;
}

static bool drop_repeats(const struct distinct *set, struct part *part)
{
    const size_t slot_count = 3 * part->count + 1;
    uint32_t *const slots = memory_allocate(slot_count, sizeof *slots);

    if (slots == NULL)
        return out_of_memory(set);
    part->count = set->key_size == KEY_SIZE
                      ? keep_distinct(set, part, slots, slot_count, KEY_SIZE)
                      : keep_distinct(set, part, slots, slot_count, WIDE_KEY_SIZE);
    free(slots);
    /* The part may be shorter now, and more keys may come even after distinct_count. */
    if (part->count % CHUNK_KEYS != 0)
        part->next = key_in(part, part->count, set->key_size);
    return true;
}

static bool add_chunk(struct distinct *set, struct part *part)
{
    const size_t bytes = CHUNK_KEYS * set->key_size;

    if (set->slab_left < bytes) {
        uint8_t *const slab = make_room(&set->slabs) ? memory_allocate_pages(SLAB_BYTES) : NULL;

        if (slab == NULL)
            return out_of_memory(set);
        set->slabs.at[set->slabs.count++] = slab;
        set->slab_left = SLAB_BYTES;
    }
    if (!make_room(&part->chunks))
        return out_of_memory(set);
    part->chunks.at[part->chunks.count++] =
        set->slabs.at[set->slabs.count - 1] + SLAB_BYTES - set->slab_left;
    set->slab_left -= bytes;
    return true;
}

/*
 * Called when a part has filled a chunk. The hash spreads distinct keys evenly, so a part that is
 * well above `largest` probably holds repeats, and they are dropped now to save memory. If it had
 * none, `largest` grows. So a list with no repeats is hardly searched before its end.
 */
static bool find_next_place(struct distinct *set, struct part *part)
{
    if (part->count > set->largest + set->largest / 10 + 2 * CHUNK_KEYS) {
        TRY(drop_repeats(set, part));
        if (part->count > set->largest)
            set->largest = part->count;
    }
    if (part->count == part->chunks.count * CHUNK_KEYS)
        TRY(add_chunk(set, part));
    part->next = key_in(part, part->count, set->key_size);
    return true;
}

static ALWAYS_INLINE bool append(struct distinct *set, struct keys keys, size_t size)
{
    for (const uint8_t *key = keys.bytes; key < keys.bytes + keys.count * size; key += size) {
        struct part *const part = &set->parts[hash_of(set->seeds, key, size) >> 56];

        if (part->count % CHUNK_KEYS == 0)
            TRY(find_next_place(set, part));

        uint8_t *const place = part->next;
        part->next += size;
        part->count++;
        __builtin_prefetch(place + 2 * size + 64, 1);
        memcpy(place, key, size);
    }
    return true;
}

bool distinct_add(struct distinct *set, const struct keys *keys)
{
    set->key_size = keys->size;
    set->added += keys->count;
    return keys->size == KEY_SIZE ? append(set, *keys, KEY_SIZE)
                                  : append(set, *keys, WIDE_KEY_SIZE);
}

/* The parts, as threads share them out. Each does whichever ones it gets to first. */
struct shared_parts {
    struct distinct *set;
    const struct sink *sinks;
    atomic_size_t claimed;
};

static struct part *claim_part(struct shared_parts *shared)
{
    const size_t index = shared->claimed++;

    return index < PARTS ? &shared->set->parts[index] : NULL;
}

static bool drop_repeats_in_parts(void *context, size_t thread)
{
    struct shared_parts *const shared = context;

    (void)thread;
    for (struct part *part; (part = claim_part(shared)) != NULL;)
        TRY(drop_repeats(shared->set, part));
    return true;
}

bool distinct_count(struct distinct *set, uint64_t *count)
{
    TRY(threads_run(set->added < WORTH_THREADS ? 1 : PARTS, drop_repeats_in_parts,
                    &(struct shared_parts){.set = set}));
    *count = 0;
    for (size_t i = 0; i < PARTS; i++)
        *count += set->parts[i].count;
    return true;
}

static bool deliver_parts(void *context, size_t thread)
{
    struct shared_parts *const shared = context;
    const struct sink sink = shared->sinks[shared->sinks->is_reentrant ? 0 : thread];

    for (const struct part *part; (part = claim_part(shared)) != NULL;) {
        for (size_t i = 0; i < part->count; i += CHUNK_KEYS) {
            const struct keys keys = {.bytes = part->chunks.at[i / CHUNK_KEYS],
                                      .count = min_size(CHUNK_KEYS, part->count - i),
                                      .size = shared->set->key_size};

            TRY(sink.take(sink.context, &keys));
        }
    }
    return true;
}

bool distinct_deliver(struct distinct *set, const struct sink *sinks, size_t count)
{
    const size_t most = sinks->is_reentrant ? PARTS : count;

    return threads_run(set->added < WORTH_THREADS ? 1 : most, deliver_parts,
                       &(struct shared_parts){set, sinks, 0});
}
