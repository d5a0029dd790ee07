/* What counts as a key: all that this folder needs to know of a format and of the options. */
#ifndef NIXBLOOM_KEYING_H
#define NIXBLOOM_KEYING_H

#include "core/kernels/batch.h"

enum key_kind { KEYS_DEFAULT, KEYS_PATH, KEYS_OBJECT_ID, KEYS_LINE, KEYS_RAW, KEYS_U64 };
enum rigour { RIGOUR_DEFAULT, RIGOUR_LENIENT, RIGOUR_STRICT };

struct scanner;

struct keying {
    /* What --keys, --strict and --lenient say. A format fills in the rest. */
    enum key_kind kind;
    enum rigour rigour;

    /* For keys that come one a line; NULL for store paths. */
    bool (*read_lines)(struct scanner *scanner);
    /* For keys that are texts: hashes each to the h1 and h2 that start its key. */
    void (*digest)(const struct span *texts, size_t count, uint64_t seed, uint64_t (*hashes)[2]);
    uint64_t seed;

    /* Says whether what was given as a list starts as a filter does. */
    bool (*is_filter)(struct span head);
};

bool keying_set_rigour(struct keying *keying, enum rigour rigour);
bool keying_set_kind(struct keying *keying, const char *name);

#endif
