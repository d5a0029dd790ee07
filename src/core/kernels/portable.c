/* The kernel for any CPU, written to be read: the others must equal it. */
#include "core/base/bits.h"
#include "core/base/chars.h"
#include "kernels.h"

static bool start(void)
{
    return true;
}

/* Nix32 is 0-9 and a-z without e, o, t and u. */
static unsigned digit_value(uint8_t c)
{
    return (unsigned)(c <= '9' ? c - '0' : c - 'a' + 10 - (c > 'e') - (c > 'o') - 2 * (c > 'u'));
}

/* A hash part is a number with its highest digit first; a key has its lowest byte first. */
static bool decode(const uint8_t *hash, uint8_t *key)
{
    if (count_leading((struct span){hash, HASH_LENGTH}, CHAR_NIX32) < HASH_LENGTH)
        return false;
    for (size_t group = 0; group < 4; group++) {
        uint64_t forty_bits = 0;

        for (size_t i = 0; i < 8; i++)
            forty_bits = forty_bits << 5 | digit_value(hash[8 * (3 - group) + i]);
        store_le64(key + 5 * group, forty_bits);
    }
    return true;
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

/* No short cut: every line goes to the general scanner, against which the others are tested. */
static size_t take_plain_lines(struct span text, struct batch *batch)
{
    (void)text;
    (void)batch;
    return 0;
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
