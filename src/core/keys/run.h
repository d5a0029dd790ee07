/*
 * A run of letters and digits, and what stands around it: an escape, a store, an ellipsis.
 * rule.c asks these questions for each key, so they must be inlined there.
 */
#ifndef NIXBLOOM_KEYS_RUN_H
#define NIXBLOOM_KEYS_RUN_H

#include "private.h"

#define NARINFO ".narinfo"
#define ELLIPSIS "\xe2\x80\xa6"

#define LONGEST_ESCAPE 5
/* Fewer Nix32 digits after an ellipsis could well be a word or a number. */
#define SHORTEST_TAIL 8

struct run {
    const struct piece *piece;
    size_t start, end, size;
    bool is_hash; /* the whole of it is a hash part, or what follows its escape is */
};

static ALWAYS_INLINE struct span text_before(const struct run *run)
{
    return piece_span(run->piece, 0, run->start);
}

static ALWAYS_INLINE struct span text_after(const struct run *run)
{
    return piece_span(run->piece, run->end, run->piece->size);
}

/* Says whether a file's suffix, other than .narinfo, follows the run. */
static ALWAYS_INLINE bool has_other_suffix(const struct run *run)
{
    const struct span after = text_after(run);

    return !span_starts(after, NARINFO) && *after.at == '.' && char_is(after.at[1], CHAR_ALNUM);
}

/* The length of up to `most` figures and then one of `letters` at `p`, or 0. */
static inline size_t code_length(const uint8_t *p, size_t most, const char *letters)
{
    const size_t figures = count_leading((struct span){p, most}, CHAR_DIGIT);

    return p[figures] != '\0' && strchr(letters, p[figures]) != NULL ? figures + 1 : 0;
}

static inline bool is_octal(uint8_t c)
{
    return c >= '0' && c <= '7';
}

/* The length of what follows the backslash in an escape of JSON, C or a server's log, or 0. */
static inline size_t backslash_length(const uint8_t *p)
{
    if (*p == 'u')
        return all_are((struct span){p + 1, 4}, CHAR_HEX) ? LONGEST_ESCAPE : 0;
    if (*p == 'x')
        return all_are((struct span){p + 1, 2}, CHAR_HEX) ? 3 : 0;
    if (is_octal(p[0]) && is_octal(p[1]) && is_octal(p[2]))
        return 3;
    return *p == 'n' || *p == 't' || *p == 'r' ? 1 : 0;
}

/*
 * How many letters and digits at `p` are the rest of an escape. A log may spell a terminal's ESC in
 * many ways, such as \u001b, \033, #033 or ^[, so only the end of such a sequence is looked at.
 */
static ALWAYS_INLINE size_t escape_length(const uint8_t *p)
{
    switch (p[-1]) {
    case '%': /* in a URL */
        return all_are((struct span){p, 2}, CHAR_HEX) ? 2 : 0;
    case '\\':
        return backslash_length(p);
    case '#': /* syslog's tab, LF and CR */
        return p[0] == '0' && p[1] == '1' && (p[2] == '1' || p[2] == '2' || p[2] == '5') ? 3 : 0;
    case '[': /* a colour, or moving the cursor and erasing, as in ESC[1m and ESC[2K */
        return code_length(p, 3, "mABCDGHJK");
    case ';': /* ESC[35;1m */
        return code_length(p, 3, "mH");
    case ':': /* ESC[38:5:196m */
        return char_is(p[-2], CHAR_DIGIT) && char_is(*p, CHAR_DIGIT) ? code_length(p, 3, "m") : 0;
    case '?': /* ESC[?25l */
        return p[-2] == '[' ? code_length(p, 4, "hl") : 0;
    case '(': /* ESC(B */
        return *p == 'B' ? 1 : 0;
    default:
        return 0;
    }
}

static inline bool follows_escape(const uint8_t *p)
{
    for (size_t length = 1; length <= LONGEST_ESCAPE; length++)
        if (escape_length(p - length) == length)
            return true;
    return false;
}

static ALWAYS_INLINE struct span after_escape(const struct run *run)
{
    const struct span whole = piece_span(run->piece, run->start, run->end);

    /* A URL inside a URL has its escapes escaped again, as in %252F. */
    if (whole.size == 4 + HASH_LENGTH && span_starts(whole, "25") && whole.at[-1] == '%' &&
        all_are((struct span){whole.at + 2, 2}, CHAR_HEX))
        return span_after(whole, 4);
    return span_after(whole, escape_length(whole.at));
}

/* Decodes the hash part into `key`, if there is one. */
static ALWAYS_INLINE struct run read_run(const struct piece *piece, size_t at, uint8_t *key)
{
    const size_t end = run_end(piece, at);
    struct run run = {piece, at, end, end - at, false};

    if (run.size > LONGEST_ESCAPE + HASH_LENGTH)
        return run;
    if (run.size == HASH_LENGTH || after_escape(&run).size == HASH_LENGTH)
        run.is_hash = kernel->decode(piece->text + end - HASH_LENGTH, key);
    return run;
}

/* Says whether the run, with or without its escape, is 28 to `most` digits of one class. */
static inline bool reads_as(const struct run *run, unsigned digits, size_t most)
{
    const struct span whole = piece_span(run->piece, run->start, run->end);
    const struct span rest = after_escape(run);

    if (whole.size < SHORTEST_NEAR_HASH || rest.size > most || !all_are(rest, digits))
        return false;
    return rest.size >= SHORTEST_NEAR_HASH || all_are(whole, digits);
}

/* Says whether `before` ends in `folder`, and not in a longer name. */
static ALWAYS_INLINE bool is_under(struct span before, const char *folder)
{
    if (!span_ends(before, folder))
        return false;

    const uint8_t *const p = before.at + before.size - strlen(folder);
    return !char_is(p[-1], CHAR_ALNUM) || follows_escape(p);
}

static ALWAYS_INLINE bool is_under_store(struct span before)
{
    return is_under(before, "nix/store/") || is_under(before, "gnu/store/");
}

/* In an ASCII locale, Guile writes an ellipsis as '?'. A URL's query goes on after its '?'. */
static inline bool starts_with_ellipsis(struct span text)
{
    if (span_starts(text, "?"))
        return !char_is(text.at[1], CHAR_ALNUM);
    return span_starts(text, "...") || span_starts(text, ELLIPSIS);
}

static inline bool ends_with_ellipsis(struct span text)
{
    return span_ends(text, "...") || span_ends(text, ELLIPSIS);
}

/* Says whether the run is what a producer left of a hash part when it shortened a path. */
static inline bool is_shortened(const struct run *run)
{
    const struct span after = text_after(run);

    if (run->size >= HASH_LENGTH)
        return false;
    if (is_under_store(text_before(run)))
        return starts_with_ellipsis(after);
    return ends_with_ellipsis(text_before(run)) && run->size >= SHORTEST_TAIL &&
           all_are(piece_span(run->piece, run->start, run->end), CHAR_NIX32) &&
           (span_starts(after, "-") || span_starts(after, NARINFO));
}

/* under_store.c */

/* Says whether the run is in one of Nix's own names there, or begins a second store. */
bool under_store_is_no_path(const struct run *run);
/* For any other run directly under a store that is no key: NEAR_MISS or DAMAGE. */
enum verdict under_store_judge(const struct run *run);

#endif
