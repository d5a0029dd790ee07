/*
 * Batches of keys, and the hot loops over text and bits. A kernel is one version of those loops,
 * for one set of vector instructions.
 */
#ifndef NIXBLOOM_KERNELS_H
#define NIXBLOOM_KERNELS_H

#include "core/base/threads.h"

/* Keys, in the batches that carry them from a reader of text to a filter. */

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
    const struct turn *turn; /* wait for it before doing what must be in the order of the input */
};

static inline const uint8_t *key_at(const struct keys *keys, size_t index)
{
    return keys->bytes + index * keys->size;
}

/*
 * Asks for positions `first_round` onwards, out of each key's k, for the keys that `index` lists.
 * The answer has `rounds` rows, with `count` positions in each.
 */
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

/* Returns how many keys have been delivered since the last call. */
static inline uint64_t batch_take_count(struct batch *batch)
{
    const uint64_t count = batch->delivered;

    batch->delivered = 0;
    return count;
}

static inline bool batch_deliver(struct batch *batch)
{
    const struct keys keys = {batch->bytes, batch->count, batch->key_size,
                              batch->wants_text ? batch->text : NULL, &batch->turn};

    batch->delivered += batch->count;
    batch->count = 0;
    if (keys.count == 0)
        return true;
    return batch->sink.take(batch->sink.context, &keys);
}

/* kernel.c: The loops that vector instructions speed up. Every kernel gives the same results. */

/* Kernels may read this far before and after the text that they are given. */
#define KERNEL_MARGIN ((size_t)256)

#define BLOCK 64

/* The last byte of U+2026 in UTF-8. */
#define ELLIPSIS_END 0xa6

/* Facts about a block of text, one bit a byte. */
enum mark {
    MARK_ALNUM,
    MARK_NAME,
    MARK_SEPARATOR,
    /*
     * A line end, a control byte, 0xfe or 0xff; the byte after "s???e/", as in "store/"; or the
     * byte after what may be an ellipsis: "..", ELLIPSIS_END, or a backslash before a 'u'.
     */
    MARK_NOTABLE,
    MARK_KINDS
};

struct marks {
    uint64_t of[MARK_KINDS];
};

struct kernel {
    const char *name;
    /* Says whether this CPU can run the kernel, and prepares it. */
    bool (*start)(void);
    /* Decodes HASH_LENGTH bytes if all are Nix32. May write WIDE_KEY_SIZE bytes either way. */
    bool (*decode)(const uint8_t *hash, uint8_t *key);
    void (*mark)(const uint8_t *text, size_t blocks, struct marks *marks);
    /*
     * Takes the leading lines of `text` that are plain: "/nix/store/" or nothing, a hash part,
     * "-name" or ".narinfo" or nothing, and LF. Stops at will, and returns the bytes taken.
     */
    size_t (*take_plain_lines)(struct span text, struct batch *batch);
    /* Position i of a key is ((h1 + i * h2) mod 2^64) mod m. Gives them round by round. */
    void (*double_hash)(struct query query, uint64_t m, uint64_t *positions);
    uint64_t (*count_bits)(const uint8_t *bytes, size_t size);
};

extern const struct kernel *kernel;

/* Sets `kernel`: to the one named, or the best one if the name is NULL or empty. */
bool kernel_choose(const char *name);

extern const struct kernel avx2_kernel, neon_kernel, portable_kernel;

/* For the kernels that have nothing faster. */
void portable_double_hash(struct query query, uint64_t m, uint64_t *positions);
uint64_t portable_count_bits(const uint8_t *bytes, size_t size);

#endif
