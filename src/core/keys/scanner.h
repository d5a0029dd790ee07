/* The scanner: finds every store path that a text names. */
#ifndef NIXBLOOM_SCANNER_H
#define NIXBLOOM_SCANNER_H

#include "core/base/error.h"
#include "keying.h"
#include "piece.h"
#include "window.h"

struct scanner {
    /* The caller sets these two, and zeroes the rest. */
    struct batch *batch;
    enum rigour rigour;

    /* The lines skipped in all inputs, and "file:line: 'text'" for the first of them. */
    uint64_t skipped;
    char first_skipped[ERROR_SIZE / 2];

    /* The input that is being scanned. */
    const char *name;
    bool is_list;
    uint64_t line_number;
    uint64_t keys_before;             /* from earlier inputs */
    struct quoted first_skipped_here; /* other than a comment */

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
};

/* In the input that is being scanned. */
static inline bool scanner_has_found_key(const struct scanner *scanner)
{
    return scanner->batch->delivered + scanner->batch->count > scanner->keys_before;
}

bool scanner_allocate(struct scanner *scanner);
void scanner_free(struct scanner *scanner);

/*
 * Delivers the keys of `text` to the batch's sink, before each wait for input and before an error.
 * If it is a single name and not a list, it is no fault for it to hold no key.
 */
bool scanner_read(struct scanner *scanner, struct window *window, bool is_list);

#endif
