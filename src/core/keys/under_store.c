/* The part of the rule for what stands directly under a store, and is neither a key nor damage. */
#include "run.h"

#define LONGEST_FILE_NAME 255

static bool is_in_store_debris(const struct run *run)
{
    const struct piece *const piece = run->piece;
    const size_t earliest = run->start - min_size(run->start, LONGEST_FILE_NAME);
    size_t start = run->start;

    while (start > earliest && char_is(piece->text[start - 1], CHAR_NAME))
        start--;
    return is_under_store(piece_span(piece, 0, start)) && !is_shortened(run) &&
           debris_is_in_store(piece_span(piece, start, name_end(piece, start)));
}

static bool starts_with_name(struct span text, const char *name)
{
    return span_starts(text, name) && !char_is(text.at[strlen(name)], CHAR_NAME);
}

/* A chroot store at /srv/nix/store has the folders nix/store and nix/var below that. */
static bool starts_inner_store(const struct run *run)
{
    const struct span text = piece_span(run->piece, run->start, run->piece->size);

    return starts_with_name(text, "nix/store") || starts_with_name(text, "gnu/store") ||
           starts_with_name(text, "nix/var");
}

bool under_store_is_no_path(const struct run *run)
{
    return is_in_store_debris(run) || starts_inner_store(run);
}

/*
 * Nix's own headers are named nix/store/path.hh and nix/store/build/goal.hh, and their folders lie
 * under include/nix/store. A long run anywhere in the path may be the next list, glued on to one
 * that was cut.
 */
static bool is_source_file(const struct run *run)
{
    const struct piece *const piece = run->piece;
    bool has_suffix = false;

    for (size_t at = run->start; at < run->start + LONGEST_FILE_NAME; at++) {
        const struct span part = piece_span(piece, at, run_end(piece, at));
        const uint8_t next = part.at[part.size];

        if (part.size >= SHORTEST_NEAR_HASH)
            return false;
        if (part.size > 0)
            has_suffix = part.at[-1] == '.' && count_all(part, CHAR_DIGIT) == 0;
        if (next == '?' || (next != '/' && !char_is(next, CHAR_NAME)))
            return has_suffix || is_under(text_before(run), "include/nix/store/");
        at += part.size;
    }
    return false;
}

/*
 * find lists the folder "nix" of a chroot store, but those three letters could also be what is left
 * of a hash part.
 */
static bool is_folder_of_inner_store(const struct run *run)
{
    const uint8_t *const next = run->piece->text + run->end;

    return span_is(text_of(run), "nix") &&
           char_is(next[*next == '/' || *next == ':'], CHAR_SEPARATOR);
}

/* For a time, nixpkgs' GCC wrote a header's hash part in upper case, to hide the reference. */
static bool is_file_in_upper_case_path(const struct run *run)
{
    if (run->size != HASH_LENGTH || !all_are(text_of(run), CHAR_UPPER_NIX32) ||
        !span_starts(text_after(run), "-"))
        return false;

    const uint8_t *const next = run->piece->text + name_end(run->piece, run->end);
    return next[0] == '/' && char_is(next[1], CHAR_NAME);
}

enum verdict under_store_judge(const struct run *run)
{
    if (is_source_file(run) || is_folder_of_inner_store(run) || is_file_in_upper_case_path(run))
        return NEAR_MISS;
    return DAMAGE;
}
