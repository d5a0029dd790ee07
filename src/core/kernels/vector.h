/*
 * The part of a vector kernel that is the same for every instruction set. A kernel defines VECTOR,
 * the attributes of its functions, includes this file, and then defines these primitives.
 */
#ifndef NIXBLOOM_VECTOR_H
#define NIXBLOOM_VECTOR_H

#include "core/bits.h"
#include "core/chars.h"
#include "core/kernel.h"

/* A set of ASCII bytes for a table look-up: c is in it if rows[c % 16] has bit c / 16. */
struct byte_set {
    uint8_t rows[16];
};

/* Each gives one bit for each of the BLOCK bytes at `text`. */
VECTOR static ALWAYS_INLINE uint64_t bytes_in(const uint8_t *text, const struct byte_set *set);
VECTOR static ALWAYS_INLINE uint64_t bytes_equal(const uint8_t *text, uint8_t value);
VECTOR static ALWAYS_INLINE uint64_t bytes_from(const uint8_t *text, uint8_t least);
VECTOR static ALWAYS_INLINE bool decode_hash(const uint8_t *hash, uint8_t *key);

static struct byte_set nix32_set, alnum_set, name_set, separator_set, notable_set;
/* The values of the Nix32 digits among the bytes 0x60 to 0x7f; 0xff for the rest. */
static uint8_t letter_values[32];

static struct byte_set set_of(unsigned classes)
{
    struct byte_set set = {{0}};

    for (uint8_t c = 0; c < 128; c++)
        set.rows[c % 16] |= (uint8_t)(char_is(c, classes) << c / 16);
    return set;
}

static void prepare_tables(void)
{
    nix32_set = set_of(CHAR_NIX32);
    alnum_set = set_of(CHAR_ALNUM);
    name_set = set_of(CHAR_NAME);
    separator_set = set_of(CHAR_SEPARATOR);
    notable_set = set_of(CHAR_LINE_END | CHAR_CONTROL);
    memset(letter_values, 0xff, sizeof letter_values);
    for (uint8_t value = 10; value < 32; value++)
        letter_values[NIX32[value] - 0x60] = value;
}

VECTOR static bool decode(const uint8_t *hash, uint8_t *key)
{
    return decode_hash(hash, key);
}

VECTOR static void mark(const uint8_t *text, size_t blocks, struct marks *restrict marks)
{
    for (size_t block = 0; block < blocks; block++, text += BLOCK) {
        const uint64_t after_store =
            bytes_equal(text - 1, '/') & bytes_equal(text - 2, 'e') & bytes_equal(text - 6, 's');

        marks[block] = (struct marks){{
            [MARK_ALNUM] = bytes_in(text, &alnum_set),
            [MARK_NAME] = bytes_in(text, &name_set),
            [MARK_SEPARATOR] = bytes_in(text, &separator_set),
            [MARK_NOTABLE] = bytes_in(text, &notable_set) | bytes_from(text, 0xfe) | after_store,
        }};
    }
}

/* A line is at least a hash part long, and all the rest of a plain one may be in a name. */
VECTOR static ALWAYS_INLINE const uint8_t *end_of_name(const uint8_t *line)
{
    const uint8_t *at = line + HASH_LENGTH;
    uint64_t others = ~bytes_in(at, &name_set);

    if (__builtin_expect(others == 0, 0)) {
        at += BLOCK;
        others = ~bytes_in(at, &name_set) | UINT64_C(1) << 63;
    }
    return at + lowest_bit(others);
}

VECTOR static size_t take_plain_lines(struct span text, struct batch *restrict batch)
{
    const uint8_t *line = text.at;
    size_t count = batch->count;

    for (; count < BATCH_KEYS; count++) {
        const uint8_t *const end = end_of_name(line);
        const uint8_t *const hash = memcmp(line, "/nix/store/", 11) == 0 ? line + 11 : line;
        const uint8_t *const rest = hash + HASH_LENGTH;

        if (end >= text.at + text.size || *end != '\n' ||
            !decode_hash(hash, batch->bytes + count * KEY_SIZE))
            break;
        if (*rest != '-' && rest != end && memcmp(rest, ".narinfo\n", 9) != 0)
            break;
        batch->text[count] = span_between(line, end);
        line = end + 1;
    }
    batch->count = count;
    return (size_t)(line - text.at);
}

#endif
