/* What counts as a key: all that this folder needs to know of a format and of the options. */
#ifndef NIXBLOOM_KEY_OPTIONS_H
#define NIXBLOOM_KEY_OPTIONS_H

#include "core/kernels/batch.h"

enum key_kind { KEYS_DEFAULT, KEYS_PATH, KEYS_OBJECT_ID, KEYS_LINE, KEYS_RAW, KEYS_U64 };
enum strictness { STRICTNESS_DEFAULT, STRICTNESS_LENIENT, STRICTNESS_STRICT };

struct scanner;

struct key_options {
    /* What --keys, --strict and --lenient say. A format fills in the rest. */
    enum key_kind kind;
    enum strictness strictness;

    /* For keys that come one a line; NULL for store paths. */
    bool (*read_lines)(struct scanner *scanner);
    /* For keys that are texts: hashes each to the h1 and h2 that start its key. */
    void (*digest)(const struct span *texts, size_t count, uint64_t seed, uint64_t (*hashes)[2]);
    uint64_t seed;

    /* Says whether what was given as a list starts as a filter does. */
    bool (*is_filter)(struct span head);
};

bool key_options_set_strictness(struct key_options *key_options, enum strictness strictness);
bool key_options_set_kind(struct key_options *key_options, const char *name);

#endif
