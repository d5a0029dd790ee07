/* The loops that vector instructions speed up. Every kernel gives the same results. */
#ifndef NIXBLOOM_KERNEL_H
#define NIXBLOOM_KERNEL_H

#include "batch.h"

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
     * byte after what may end an ellipsis: ".." or ELLIPSIS_END.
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
