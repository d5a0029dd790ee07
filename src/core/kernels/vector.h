/*
 * The part of a vector kernel that is the same for every instruction set. A kernel defines VECTOR,
 * the attributes of its functions, and LANES, the bytes in a register. It includes this file, and
 * then defines these primitives.
 */
#ifndef NIXBLOOM_VECTOR_H
#define NIXBLOOM_VECTOR_H

#include "core/base/bits.h"
#include "core/base/chars.h"
#include "kernels.h"

/* A set of ASCII bytes for a table look-up: c is in it if rows[c % 16] has bit c / 16. */
struct byte_set {
    uint8_t rows[16];
};

typedef uint8_t lanes __attribute__((vector_size(LANES)));

/* Each gives one bit for each of the BLOCK bytes at `text`. */
VECTOR static ALWAYS_INLINE uint64_t bytes_in(const uint8_t *text, const struct byte_set *set);
VECTOR static ALWAYS_INLINE uint64_t bytes_equal(const uint8_t *text, uint8_t value);
VECTOR static ALWAYS_INLINE uint64_t bytes_notable(const uint8_t *text); /* see lanes_notable */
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

VECTOR static ALWAYS_INLINE lanes load_lanes(const uint8_t *text)
{
    lanes bytes;

    memcpy(&bytes, text, sizeof bytes);
    return bytes;
}

/* What MARK_NOTABLE asks beyond a set of ASCII. Joining the tests here saves packing each. */
VECTOR static ALWAYS_INLINE lanes lanes_notable(const uint8_t *text)
{
    const lanes here = load_lanes(text), last = load_lanes(text - 1),
                second_last = load_lanes(text - 2);
    const lanes after_store =
        (lanes)((last == '/') & (second_last == 'e') & (load_lanes(text - 6) == 's'));
    const lanes after_ellipsis = (lanes)(((last == '.') & (second_last == '.')) |
                                         (last == ELLIPSIS_END) | ((last == '\\') & (here == 'u')));

    return after_store | after_ellipsis | (lanes)((here | 1) == 0xff);
}

VECTOR static void mark(const uint8_t *text, size_t blocks, struct marks *restrict marks)
{
    for (size_t block = 0; block < blocks; block++, text += BLOCK) {
        marks[block] = (struct marks){{
            [MARK_ALNUM] = bytes_in(text, &alnum_set),
            [MARK_NAME] = bytes_in(text, &name_set),
            [MARK_SEPARATOR] = bytes_in(text, &separator_set),
            [MARK_NOTABLE] = bytes_in(text, &notable_set) | bytes_notable(text),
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

/* `end` is at an LF. */
VECTOR static ALWAYS_INLINE bool decode_line(const uint8_t *line, const uint8_t *end, uint8_t *key)
{
    const uint8_t *const hash = memcmp(line, "/nix/store/", 11) == 0 ? line + 11 : line;
    const uint8_t *const rest = hash + HASH_LENGTH;

    return end_of_name(line) == end && decode_hash(hash, key) &&
           (*rest == '-' || rest == end || memcmp(rest, ".narinfo\n", 9) == 0);
}

/*
 * Line ends are found in bulk first, so that decoding a line need not wait for the end of the last.
 */
#define SEARCHED_AT_ONCE (4 * KIB)

/* Gives up to two for each block, which is all that plain lines can have. */
VECTOR static ALWAYS_INLINE size_t find_line_ends(const uint8_t *text, size_t size, uint16_t *ends)
{
    const uint64_t last = UINT64_C(1) << 63;
    size_t count = 0;

    for (size_t at = 0; at < size; at += BLOCK) {
        const uint64_t first = bytes_equal(text + at, '\n'), second = first & (first - 1);

        ends[count] = (uint16_t)(at + lowest_bit(first | last));
        ends[count + 1] = (uint16_t)(at + lowest_bit(second | last));
        count += (size_t)(first != 0) + (second != 0);
    }
    while (count > 0 && ends[count - 1] >= size)
        count--;
    return count;
}

VECTOR static size_t take_plain_lines(struct span text, struct batch *restrict batch)
{
    const uint8_t *line = text.at;
    size_t count = batch->count;
    uint16_t ends[2 * SEARCHED_AT_ONCE / BLOCK];

    for (const uint8_t *start = NULL; start != line;) {
        const size_t size = min_size(SEARCHED_AT_ONCE, (size_t)(text.at + text.size - line));
        const size_t found = min_size(find_line_ends(line, size, ends), BATCH_KEYS - count);

        start = line;
        for (size_t i = 0; i < found; i++) {
            const uint8_t *const end = start + ends[i];

            if (!decode_line(line, end, batch->bytes + count * KEY_SIZE))
                break;
            batch->text[count++] = span_between(line, end);
            line = end + 1;
        }
    }
    batch->count = count;
    return (size_t)(line - text.at);
}

#endif
