/* A piece of text with the kernel's marks on it, which let the scanner jump where it would walk. */
#ifndef NIXBLOOM_PIECE_H
#define NIXBLOOM_PIECE_H

#include "core/base/bits.h"
#include "core/kernels/kernel.h"

/* The last byte is a separator, so every search below ends inside the piece. */
struct piece {
    const uint8_t *text;
    size_t size;
    struct marks *marks;
};

static inline struct span piece_span(const struct piece *piece, size_t start, size_t end)
{
    return (struct span){piece->text + start, end - start};
}

static ALWAYS_INLINE size_t next_marked(const struct piece *piece, size_t at, enum mark mark,
                                        uint64_t flip)
{
    uint64_t bits = (piece->marks[at / BLOCK].of[mark] ^ flip) >> at % BLOCK;

    while (bits == 0) {
        at = (at / BLOCK + 1) * BLOCK;
        bits = piece->marks[at / BLOCK].of[mark] ^ flip;
    }
    return at + lowest_bit(bits);
}

/* Where the run of letters and digits, the name, or the word that goes on at `at` ends. */
static inline size_t run_end(const struct piece *piece, size_t at)
{
    return next_marked(piece, at, MARK_ALNUM, UINT64_MAX);
}

static inline size_t name_end(const struct piece *piece, size_t at)
{
    return next_marked(piece, at, MARK_NAME, UINT64_MAX);
}

static inline size_t word_end(const struct piece *piece, size_t at)
{
    return next_marked(piece, at, MARK_SEPARATOR, 0);
}

/* Where the word that reaches up to `at` starts. */
static inline size_t word_start(const struct piece *piece, size_t at)
{
    size_t block = at / BLOCK;
    uint64_t bits = piece->marks[block].of[MARK_SEPARATOR] & ((UINT64_C(1) << at % BLOCK) - 1);

    while (bits == 0 && block > 0)
        bits = piece->marks[--block].of[MARK_SEPARATOR];
    return bits == 0 ? 0 : block * BLOCK + highest_bit(bits) + 1;
}

#endif
