/* Keys, in the batches that carry them from a reader of text to a filter. */
#ifndef NIXBLOOM_BATCH_H
#define NIXBLOOM_BATCH_H

#include "core/base/span.h"
#include "core/base/turn.h"

/* A key is a decoded hash part, a SHA-1 object ID, or the hashes of a text, padded with zeros. */
#define KEY_SIZE 20
/* Or else it is a SHA-256 object ID. */
#define WIDE_KEY_SIZE 32

#define BATCH_KEYS 4096

/* A view of at most BATCH_KEYS keys of one size, packed. */
struct keys {
    const uint8_t *bytes;
    size_t count, size;
    const struct span *text; /* how each key is to be printed, if that was asked for */
    const struct turn *turn; /* comes when all the keys before these have been taken */
};

static inline const uint8_t *key_at(const struct keys *keys, size_t index)
{
    return keys->bytes + index * keys->size;
}

/* Some keys of a batch, and which of each one's k positions are wanted. */
struct query {
    const struct keys *keys;
    const uint16_t *index;
    size_t count;
    size_t first_round, rounds;
};

/* Where keys go. The view lasts only for the call. */
struct sink {
    bool (*take)(void *context, const struct keys *keys);
    void *context;
    bool is_reentrant; /* it may run on several threads at once */
};

/* A batch that is being filled. */
struct batch {
    size_t count, key_size;
    bool wants_text;
    struct sink sink;
    struct turn turn;
    uint64_t delivered;
    uint8_t bytes[BATCH_KEYS * WIDE_KEY_SIZE];
    struct span text[BATCH_KEYS];
};

static inline uint8_t *batch_next_key(struct batch *batch)
{
    return batch->bytes + batch->count * batch->key_size;
}

static inline bool batch_deliver(struct batch *batch)
{
    const struct keys keys = {batch->bytes, batch->count, batch->key_size,
                              batch->wants_text ? batch->text : NULL, &batch->turn};

    batch->delivered += batch->count;
    batch->count = 0;
    return keys.count == 0 || batch->sink.take(batch->sink.context, &keys);
}

#endif
