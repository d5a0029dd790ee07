/* The rule for store paths, as questions about text. nixbloom-build(1) states it for users. */
#ifndef NIXBLOOM_RULE_H
#define NIXBLOOM_RULE_H

#include "piece.h"

/* A run of letters and digits this long was probably meant as a hash part. */
#define SHORTEST_NEAR_HASH 28
#define LONGEST_NEAR_HASH 36
#define LONGEST_LONE_HASH 40

enum verdict {
    NOTHING,
    KEY,
    GLUED_KEY, /* a key, with more run on after its ".narinfo" */
    DAMAGE,
    DAMAGE_IF_NO_KEY, /* in its word */
};

/*
 * Judges what starts at `at`: a run of letters and digits, or whatever follows a slash. For a key,
 * it decodes the hash part into `key` and sets *end to the end of the base name.
 */
enum verdict rule_judge(const struct piece *piece, size_t at, bool after_key, uint8_t *key,
                        size_t *end);

/* Why what starts at `at` is damaged, in words. */
struct cause {
    char text[120];
};

struct cause rule_cause_of_damage(const struct piece *piece, size_t at);

/* Says whether a line with no key names only what Nix keeps beside the paths. */
bool rule_is_debris_line(struct span line, struct span last_word);

/* `p` is inside a piece. */
bool rule_starts_binary_data(const uint8_t *p);

/* Says whether `name` is a hash part, a dash and a name, and nothing else. */
bool rule_is_base_name(struct span name);

#endif
