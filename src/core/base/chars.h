/* The kinds of byte that the rule for store paths tells apart. */
#ifndef NIXBLOOM_CHARS_H
#define NIXBLOOM_CHARS_H

#include "base.h"

#define NIX32 "0123456789abcdfghijklmnpqrsvwxyz"
#define HASH_LENGTH 32

enum char_class {
    CHAR_NIX32 = 1 << 0,
    CHAR_ALNUM = 1 << 1,
    CHAR_NAME = 1 << 2, /* may be in the name of a store path */
    CHAR_BLANK = 1 << 3,
    CHAR_LINE_END = 1 << 4,
    CHAR_SEPARATOR = 1 << 5, /* ends a word; blanks and line ends do too */
    CHAR_CONTROL = 1 << 6,   /* rare in text */
    CHAR_DIGIT = 1 << 7,
    CHAR_HEX = 1 << 8,         /* in either case */
    CHAR_UPPER_NIX32 = 1 << 9, /* a Nix32 digit, but for its case; or a decimal one */
};

extern const uint16_t char_classes[256];

static inline bool char_is(uint8_t c, unsigned classes)
{
    return (char_classes[c] & classes) != 0;
}

/* The value of a hexadecimal digit, or -1. */
static inline int hex_value(uint8_t c)
{
    const int lower = c | 0x20;

    return char_is(c, CHAR_DIGIT) ? c - '0' : lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

/* How many bytes at the start of `text` are of one of the classes. */
static inline size_t count_leading(struct span text, unsigned classes)
{
    size_t count = 0;

    while (count < text.size && char_is(text.at[count], classes))
        count++;
    return count;
}

/* How many bytes in all are. */
static inline size_t count_all(struct span text, unsigned classes)
{
    size_t count = 0;

    for (size_t i = 0; i < text.size; i++)
        count += char_is(text.at[i], classes);
    return count;
}

static inline bool all_are(struct span text, unsigned classes)
{
    while (text.size > 0 && char_is(text.at[text.size - 1], classes))
        text.size--;
    return text.size == 0;
}

/* `text` less the bytes of those classes at both ends. */
static inline struct span trim(struct span text, unsigned classes)
{
    while (text.size > 0 && char_is(text.at[text.size - 1], classes))
        text.size--;
    return span_after(text, count_leading(text, classes));
}

#endif
