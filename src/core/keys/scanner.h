/* The scanner: finds every store path that a text names. */
#ifndef NIXBLOOM_SCANNER_H
#define NIXBLOOM_SCANNER_H

#include "core/base/error.h"
#include "key_options.h"
#include "piece.h"
#include "window.h"

/* What all the scanners of a job share.  */
struct input {
    struct key_options key_options;
    bool is_list; /* and not a single name, in which it is no fault to find no key */

    uint64_t keys; /* in this input; up to date only while one scanner works alone */
    /* The lines skipped in all inputs, and "file:line: 'text'" for the first, set in its turn. */
    uint64_t skipped;
    char first_skipped[ERROR_SIZE];
};

/* A worker's tools, and what it knows of the chunk of input that it has read. */
struct scanner {
    struct input *input;
    enum strictness strictness;
    struct window window;

    uint64_t lines; /* that have ended in this chunk; its turn counts those before */
    uint64_t skipped;
    bool has_ever_skipped;
    struct quoted first_skipped_here; /* in this input, other than a comment */

    /* Offsets are into the piece. A piece holds whole words, and whole lines unless one is long. */
    struct piece piece;
    struct line {
        size_t start;
        uint64_t keys;
        bool is_long, is_begun, is_comment, is_binary, is_skipped;
        /* All that a line hands on to the next, and only if it ends in NUL. */
        struct nuls {
            uint64_t in_a_row;
            uint64_t after_one_byte; /* lines in a row of one byte and a NUL */
        } nuls;
    } line;
    struct word {
        size_t start; /* known only once a key's text has been wanted */
        size_t end;
        size_t key_end; /* of the last key's base name; 0 before any key */
        size_t suspect; /* 1 + where there is damage unless a key follows, or 0 */
    } word;

    struct batch batch;
};

struct scanner *scanner_new(struct input *input, struct sink sink, bool wants_text);
void scanner_free(struct scanner *scanner);

/* Uses up what it can of the window. The last keys stay in the batch. */
bool scanner_scan(struct scanner *scanner);

/* While no other works: moves its counts of keys and of skipped lines to the input's. */
void scanner_add_to_totals(struct scanner *scanner);

#endif
