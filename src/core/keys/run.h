/*
 * A run of letters and digits, and what stands around it: a store, an ellipsis. rule.c asks these
 * questions for each key, so they must be inlined there.
 */
#ifndef NIXBLOOM_KEYS_RUN_H
#define NIXBLOOM_KEYS_RUN_H

#include "private.h"

#define SHA256_DIGITS 52
#define ELLIPSIS "\xe2\x80\xa6"
/* Fewer Nix32 digits after an ellipsis could well be a word or a number. */
#define SHORTEST_TAIL 8

struct run {
    const struct piece *piece;
    size_t start, end, size;
    bool ends_in_hash; /* in 32 Nix32 digits, but not in 52, as a SHA-256 or SHA-512 does */
};

/* For the text after a run: .nar.xz and its like. */
static ALWAYS_INLINE bool is_compressed_archive(struct span after)
{
    return span_starts(after, ".nar.") && char_is(after.at[strlen(".nar.")], CHAR_ALNUM);
}

/* Decodes its last 32 digits into `key`, if it ends in a hash part. */
static ALWAYS_INLINE struct run read_run(const struct piece *piece, size_t at, uint8_t *key)
{
    const size_t end = run_end(piece, at);
    struct run run = {piece, at, end, end - at, false};

    /*
     * An archive's name, as on a third of a bucket's lines, needs no decoding. Of another long run,
     * test the first 32 of the last 52 digits: if they are Nix32, it is a checksum or is damaged.
     */
    if (run.size >= SHA256_DIGITS && (is_compressed_archive(piece_span(piece, end, piece->size)) ||
                                      kernel->decode(piece->text + end - SHA256_DIGITS, key)))
        return run;
    if (run.size >= HASH_LENGTH)
        run.ends_in_hash = kernel->decode(piece->text + end - HASH_LENGTH, key);
    return run;
}

static ALWAYS_INLINE struct span text_before(const struct run *run)
{
    return piece_span(run->piece, 0, run->start);
}

static ALWAYS_INLINE struct span text_of(const struct run *run)
{
    return piece_span(run->piece, run->start, run->end);
}

static ALWAYS_INLINE struct span text_after(const struct run *run)
{
    return piece_span(run->piece, run->end, run->piece->size);
}

/* Says whether `before` ends in `folder`, and not in a longer name. JSON's \n is no such name. */
static ALWAYS_INLINE bool is_under(struct span before, const char *folder)
{
    if (!span_ends(before, folder))
        return false;

    const uint8_t *const p = before.at + before.size - strlen(folder);
    return !char_is(p[-1], CHAR_ALNUM) || p[-2] == '\\';
}

static ALWAYS_INLINE bool is_under_store(struct span before)
{
    return is_under(before, "nix/store/") || is_under(before, "gnu/store/");
}

static inline bool starts_with_ellipsis(struct span text)
{
    /* In an ASCII locale, Guile writes an ellipsis as '?'. A URL's query goes on after its '?'. */
    if (span_starts(text, "?"))
        return !char_is(text.at[1], CHAR_ALNUM);

    /* strace closes its quote before the dots, and JSON puts a backslash before that. */
    if (span_starts(text, "\\\""))
        text = span_after(text, 2);
    else if (*text.at != '\0' && strchr("\"'()[]<>", *text.at) != NULL)
        text = span_after(text, 1);
    return span_starts(text, "...") || span_starts(text, ELLIPSIS) || span_starts(text, "\\u2026");
}

/* What the run has after an ellipsis, or nothing if none comes before. */
static inline struct span after_ellipsis(const struct run *run)
{
    const struct span before = text_before(run);

    if (span_ends(before, "\\") && span_starts(text_of(run), "u2026"))
        return span_after(text_of(run), strlen("u2026"));
    if (span_ends(before, "...") || span_ends(before, "...]") || span_ends(before, ELLIPSIS))
        return text_of(run);
    return (struct span){0};
}

/* Says whether the run is what a producer left of a hash part when it shortened a path. */
static inline bool is_shortened(const struct run *run)
{
    const struct span after = text_after(run), tail = after_ellipsis(run);

    if (is_under_store(text_before(run)))
        return run->size < HASH_LENGTH && starts_with_ellipsis(after);
    return tail.size >= SHORTEST_TAIL && tail.size < HASH_LENGTH && all_are(tail, CHAR_NIX32) &&
           (span_starts(after, "-") || span_starts(after, NARINFO));
}

/* under_store.c */

/* Says whether the run is in one of Nix's own names there, or begins a second store. */
bool under_store_is_no_path(const struct run *run);
/* For any other run directly under a store that is no key: NEAR_MISS or DAMAGE. */
enum verdict under_store_judge(const struct run *run);

#endif
