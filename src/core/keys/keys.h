/*
 * From text to keys. Give a finder a sink, and then lists or operands to read. It finds the keys on
 * as many threads as it may, which are its workers. On their way, the keys are in three things:
 *
 * - A chunk is the text that one worker reads in its turn, into its own memory. That is about
 *   128 KiB, and ends with a whole line if it can.
 * - A piece is the part of a chunk that is scanned at one time, with a bit mask for each class of
 *   byte. It is all of the chunk's whole lines, or as many whole words of a long line as fit.
 * - A batch is up to BATCH_KEYS keys that have been found, and go to the sink together.
 */
#ifndef NIXBLOOM_KEYS_H
#define NIXBLOOM_KEYS_H

#include "core/io/io.h"
#include "core/kernels/kernels.h"

/* key_options.c: What counts as a key. This is all that the folder knows of formats. */

enum key_kind { KEYS_DEFAULT, KEYS_PATH, KEYS_OBJECT_ID, KEYS_LINE, KEYS_RAW, KEYS_U64 };
enum strictness { STRICTNESS_DEFAULT, STRICTNESS_LENIENT, STRICTNESS_STRICT };

struct scanner;

struct key_options {
    /* What --keys, --strict, --lenient and -o say. A format fills in the rest. */
    enum key_kind kind;
    enum strictness strictness;
    bool prints_key_only; /* the text of a key is never the whole line around it */

    /* For keys that come one a line; NULL for store paths. */
    bool (*read_lines)(struct scanner *scanner);
    /* For keys that are texts: hashes each to the h1 and h2 that start its key. */
    void (*digest)(const struct span *texts, size_t count, uint64_t seed, uint64_t (*hashes)[2]);
    uint64_t seed;

    /* Says whether what was given as a list starts as a filter does. */
    bool (*is_filter)(struct span head);
    /* NULL, or says whether it is a nori table, which shows only at the end of the file. */
    bool (*is_table)(const struct source *source);
};

bool key_options_set_strictness(struct key_options *key_options, enum strictness strictness);
bool key_options_set_kind(struct key_options *key_options, const char *name);

/* finder.c: The one way in for keys, which build and test share. */

struct finder;

/*
 * With `wants_text`, keys come with the text to print for each, and the sink must be reentrant.
 * Without it, they come in any order.
 */
struct finder *finder_new(const struct key_options *key_options, struct sink sink, bool wants_text);
void finder_free(struct finder *finder);

/* Each has delivered all its keys when it returns. */
bool finder_read_source(struct finder *finder, struct source *source);
bool finder_read_list(struct finder *finder, const char *path);
bool finder_read_operand(struct finder *finder, const char *operand);
/* For one name, in which it is no fault to find no key. `origin` is for messages. */
bool finder_read_name(struct finder *finder, const char *origin, const char *name);

/* The number of keys so far, with repeats. */
uint64_t finder_count(const struct finder *finder);
/* The one warning for all the lines that were skipped. */
void finder_warn_of_skipped_lines(const struct finder *finder);

/* rule.c: Says whether `name` is a hash part, a dash and a name, and nothing else. */
bool rule_is_base_name(struct span name);

/* lines.c: Keys that are not store paths, and so come one a line. */

/* Uses up the whole lines in the scanner's chunk, and delivers their keys. */
bool lines_read(struct scanner *scanner);

#endif
