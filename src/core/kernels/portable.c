/* The kernel for any CPU, written to be read: the others must equal it. */
#include "core/base/bits.h"
#include "core/base/chars.h"
#include "kernels.h"

static bool start(void)
{
    return true;
}

/* One more than the value of each Nix32 digit, which leaves 0 for any other byte. */
static const uint8_t digit_ranks[256] = {
    ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,  ['6'] = 7,  ['7'] = 8,
    ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12, ['c'] = 13, ['d'] = 14, ['f'] = 15, ['g'] = 16,
    ['h'] = 17, ['i'] = 18, ['j'] = 19, ['k'] = 20, ['l'] = 21, ['m'] = 22, ['n'] = 23, ['p'] = 24,
    ['q'] = 25, ['r'] = 26, ['s'] = 27, ['v'] = 28, ['w'] = 29, ['x'] = 30, ['y'] = 31, ['z'] = 32,
};

/* A hash part is a number with its highest digit first; a key has its lowest byte first. */
static bool decode(const uint8_t *hash, uint8_t *key)
{
    unsigned all_values = 0;

    for (size_t group = 0; group < 4; group++) {
        uint64_t forty_bits = 0;

#pragma GCC unroll 8
        for (size_t i = 0; i < 8; i++) {
            const unsigned value = digit_ranks[hash[8 * (3 - group) + i]] - 1U;

            all_values |= value;
            forty_bits = forty_bits << 5 | value;
        }
        store_le64(key + 5 * group, forty_bits);
    }
    return all_values < 32;
}

static bool is_notable(const uint8_t *p)
{
    return char_is(*p, CHAR_LINE_END | CHAR_CONTROL) || *p >= 0xfe ||
           (p[-1] == '/' && p[-2] == 'e' && p[-6] == 's') || (p[-1] == '.' && p[-2] == '.') ||
           p[-1] == ELLIPSIS_END || (p[-1] == '\\' && *p == 'u');
}

static void mark(const uint8_t *text, size_t blocks, struct marks *marks)
{
    for (size_t block = 0; block < blocks; block++) {
        struct marks found = {{0}};

        for (size_t i = 0; i < BLOCK; i++, text++) {
            found.of[MARK_ALNUM] |= (uint64_t)char_is(*text, CHAR_ALNUM) << i;
            found.of[MARK_NAME] |= (uint64_t)char_is(*text, CHAR_NAME) << i;
            found.of[MARK_SEPARATOR] |= (uint64_t)char_is(*text, CHAR_SEPARATOR) << i;
            found.of[MARK_NOTABLE] |= (uint64_t)is_notable(text) << i;
        }
        marks[block] = found;
    }
}

/* The scanner has rules of its own for a very long line. */
#define LONGEST_PLAIN_LINE (4 * KIB)

static bool decode_line(struct span line, uint8_t *key)
{
    if (span_starts(line, "/nix/store/"))
        line = span_after(line, strlen("/nix/store/"));
    if (line.size < HASH_LENGTH || line.size > LONGEST_PLAIN_LINE || !decode(line.at, key))
        return false;

    const struct span rest = span_after(line, HASH_LENGTH);
    if (span_starts(rest, "-"))
        return all_are(rest, CHAR_NAME);
    return rest.size == 0 || span_is(rest, ".narinfo");
}

static size_t take_plain_lines(struct span text, struct batch *batch)
{
    struct span rest = text;

    while (batch->count < BATCH_KEYS) {
        const uint8_t *const end = memchr(rest.at, '\n', rest.size);

        if (end == NULL || !decode_line(span_between(rest.at, end), batch_next_key(batch)))
            break;
        batch->text[batch->count++] = span_between(rest.at, end);
        rest = span_between(end + 1, text.at + text.size);
    }
    return text.size - rest.size;
}

void portable_double_hash(struct query query, uint64_t m, uint64_t *restrict positions)
{
    const struct modulus modulus = modulus_of(m);

    for (size_t i = 0; i < query.count; i++) {
        const uint8_t *const key = key_at(query.keys, query.index[i]);
        const uint64_t h2 = load_le64(key + 8);
        uint64_t x = load_le64(key) + query.first_round * h2;

        for (size_t round = 0; round < query.rounds; round++, x += h2)
            positions[round * query.count + i] = reduce(x, modulus);
    }
}

uint64_t portable_count_bits(const uint8_t *bytes, size_t size)
{
    uint64_t count = 0;
    size_t i = 0;

    for (; i + 8 <= size; i += 8)
        count += (uint64_t)__builtin_popcountll(load_le64(bytes + i));
    for (; i < size; i++)
        count += (uint64_t)__builtin_popcount(bytes[i]);
    return count;
}

const struct kernel portable_kernel = {
    "portable", start, decode, mark, take_plain_lines, portable_double_hash, portable_count_bits,
};
