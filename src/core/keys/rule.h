/* The rule for store paths, as questions about text. nixbloom-build(1) states it for users. */
#ifndef NIXBLOOM_RULE_H
#define NIXBLOOM_RULE_H

#include "piece.h"

/* A run of letters and digits this long was probably meant as a hash part. */
#define SHORTEST_NEAR_HASH 28

enum verdict {
    NOTHING,
    KEY,
    GLUED_KEY, /* a key, with more run on after its ".narinfo" */
    DAMAGE,
    DAMAGE_IF_NO_KEY,    /* in its word */
    DAMAGE_OR_NEAR_MISS, /* the same, but a near miss if there is a key */
    NEAR_MISS,
};

/* Offsets into a piece. */
struct extent {
    size_t start, end;
};

/*
 * Judges the run of letters and digits that starts at `at`. For a key, it decodes the hash part
 * into `key` and sets *base_name. It may write WIDE_KEY_SIZE bytes at `key` whatever it finds.
 */
enum verdict rule_judge(const struct piece *piece, size_t at, bool after_key, uint8_t *key,
                        struct extent *base_name);

/* Says whether this run, which is no key and is alone on its line, is damage. */
bool rule_is_lone_damage(const struct piece *piece, size_t start, size_t end);

/* Why what starts at `at` is damaged, in words. */
struct cause {
    char text[120];
};

struct cause rule_cause_of_damage(const struct piece *piece, size_t at);

/* `p` is inside a piece. */
bool rule_starts_binary_data(const uint8_t *p);

/* Says whether `name` is a hash part, a dash and a name, and nothing else. */
bool rule_is_base_name(struct span name);

#endif
