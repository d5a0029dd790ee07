/*
 * The rule for store paths. A run of letters and digits is tried against four classes in turn: a
 * key, what was never a store path, damage, and a near miss.
 */
#include "run.h"

#define LONGEST_DAMAGED_HASH 36
#define LONGEST_NEAR_HASH 40
#define LONGEST_NEAR_RUN (LONGEST_ESCAPE + LONGEST_NEAR_HASH)
#define SHA256_DIGITS 52
#define SHA512_DIGITS 103
/* A hash part has ten figures on average, and a long name seldom has this many. */
#define FIGURES_IN_A_HASH 4

/* 1. A key. */

/*
 * One MD5 sum in eight has no 'e', and so is valid Nix32. One real hash part in 3 * 10^10 is all
 * hexadecimal. `key` is the decoded run.
 */
static ALWAYS_INLINE bool may_be_checksum(const struct run *run, const uint8_t *key)
{
    /* Hexadecimal digits have values below 16. This tests twelve at once, with no branch for each.
     */
    if ((load_le64(key) & UINT64_C(0x0842108421084210)) != 0)
        return false;

    const struct span digits = piece_span(run->piece, run->end - HASH_LENGTH, run->end);
    const size_t figures = count_all(digits, CHAR_DIGIT);
    return all_are(digits, CHAR_HEX) && figures > 0 && figures < HASH_LENGTH;
}

/*
 * A SHA-1 has 32 digits in Nix32 too, as in fixed:r:sha1:HASH. It never has a name or a suffix, and
 * a longer label, such as python-sha1:, may be the name of a package.
 */
static ALWAYS_INLINE bool is_sha1(const struct run *run)
{
    const struct span before = text_before(run), after = text_after(run);

    if (!is_under(before, "sha1:") || span_starts(after, "-") || span_starts(after, NARINFO))
        return false;

    const uint8_t joint = (before.at + before.size - strlen("sha1:"))[-1];
    return joint != '-' && joint != '_' && joint != '.' && joint != '/';
}

static bool is_padding(uint8_t c)
{
    return char_is(c, CHAR_BLANK) || c == '"' || c == '\'' || c == ',';
}

static bool is_alone_on_line(const struct run *run)
{
    const uint8_t *const text = run->piece->text, *before = text + run->start;
    size_t end = run->end;

    while (before > text && is_padding(before[-1]))
        before--;
    while (end + 1 < run->piece->size && is_padding(text[end]))
        end++;
    return char_is(before[-1], CHAR_LINE_END) && char_is(text[end], CHAR_LINE_END);
}

/* For a run that may be a checksum. */
static bool stands_where_paths_do(const struct run *run)
{
    const struct span after = text_after(run);

    if (is_under_store(text_before(run)) || span_starts(after, NARINFO) || is_alone_on_line(run))
        return true;
    /* A trace ID has a dash on both sides. */
    if (!span_starts(after, "-") || span_ends(text_before(run), "-"))
        return false;

    /* An ETag may end in a dash and its number of parts. */
    const struct span name = span_after(after, 1);
    return char_is(name.at[count_leading(name, CHAR_DIGIT)], CHAR_NAME);
}

/*
 * Where a key's base name ends. Ask only once the run is known to be a key: the scanner then skips
 * the name, and otherwise each run in a long name would search to its end again.
 */
static ALWAYS_INLINE size_t key_end(const struct run *run)
{
    const struct span after = text_after(run);

    if (*after.at == '-')
        return name_end(run->piece, run->end);
    /* A key has no other suffix. */
    if (*after.at == '.' && char_is(after.at[1], CHAR_ALNUM))
        return run->end + strlen(NARINFO);
    return run->end;
}

bool rule_is_base_name(struct span name)
{
    uint8_t key[WIDE_KEY_SIZE];

    return name.size > HASH_LENGTH && kernel->decode(name.at, key) &&
           span_starts(span_after(name, HASH_LENGTH), "-") &&
           count_leading(name, CHAR_NAME) == name.size;
}

/* 2. What was never a store path. */

/*
 * Says whether a word or an unknown escape has been glued on before a hash part, as in DoneHASH or
 * ^JHASH. A Git revision, or a SHA-256 or SHA-512 in Nix32, can end in the same way. So a long run
 * counts only if it ends as a base name does.
 */
static ALWAYS_INLINE bool has_word_glued_on(const struct run *run)
{
    const struct span after = text_after(run);

    if (run->size <= HASH_LENGTH)
        return false;
    if (run->size > LONGEST_NEAR_RUN && !span_starts(after, "-") && !span_starts(after, NARINFO))
        return false;

    const struct span digits = after_escape(run);
    const struct span hash = piece_span(run->piece, run->end - HASH_LENGTH, run->end);
    if ((digits.size == SHA256_DIGITS || digits.size == SHA512_DIGITS) &&
        all_are(digits, CHAR_NIX32))
        return false;
    return all_are(hash, CHAR_NIX32) && !all_are(hash, CHAR_HEX);
}

/* A short cut for most runs, such as those of Base64: none of the later tests could hold. */
static ALWAYS_INLINE bool is_plain_text(const struct run *run)
{
    const uint8_t *const end = run->piece->text + run->end;

    if (is_under_store(text_before(run)))
        return false;
    if (run->size > LONGEST_NEAR_RUN)
        return !has_word_glued_on(run);
    if (*end == '-' || *end == '.')
        return run->size < SHORTEST_NEAR_HASH && !is_shortened(run);

    /*
     * Only a run that ends in Nix32 of one case can still matter, and its last eight digits nearly
     * always rule that out. The loop has no early exit, which the CPU would mispredict.
     */
    const struct span digits = after_escape(run);
    unsigned shared = CHAR_NIX32 | CHAR_UPPER_NIX32;
    for (size_t i = 0; i < min_size(digits.size, 8); i++)
        shared &= char_classes[digits.at[digits.size - 1 - i]];
    return shared == 0;
}

/* The dot, letters and digits after a hash part that is no key. */
static ALWAYS_INLINE struct span suffix_of(const struct run *run)
{
    return piece_span(run->piece, run->end, run_end(run->piece, run->end + 1));
}

/* HASH.ls, HASH.nar.xz and its like, or attic's nar/HASH.nar. */
static ALWAYS_INLINE bool is_listing_or_archive(const struct run *run)
{
    if (!run->is_hash)
        return false;

    const struct span suffix = suffix_of(run);
    if (!span_is(suffix, ".nar"))
        return span_is(suffix, ".ls");

    const struct span before = piece_span(run->piece, 0, run->end - HASH_LENGTH);
    const struct span rest = span_after(text_after(run), suffix.size);
    if (is_under(before, "nar/") || is_under(before, "nar\\/") || is_under(before, "nar%2F") ||
        is_under(before, "nar%2f"))
        return true;
    return span_starts(rest, ".") && !span_starts(rest, "./") && !starts_with_ellipsis(rest);
}

static bool is_hexadecimal(const struct run *run)
{
    return reads_as(run, CHAR_HEX, SIZE_MAX);
}

/* A hash part with one fault passes this. Long names and Base64 do not. */
static bool digits_look_like_hash(struct span digits)
{
    size_t lower = 0, upper = 0;

    if (count_all(digits, CHAR_NIX32) + 1 >= digits.size ||
        count_all(digits, CHAR_UPPER_NIX32) + 1 >= digits.size)
        return true;
    for (size_t i = 0; i < digits.size; i++) {
        lower += digits.at[i] >= 'a';
        upper += digits.at[i] >= 'A' && digits.at[i] <= 'Z';
    }
    return (lower == 0 || upper == 0) && count_all(digits, CHAR_DIGIT) >= FIGURES_IN_A_HASH;
}

static bool looks_like_hash(const struct run *run)
{
    return digits_look_like_hash(after_escape(run)) ||
           digits_look_like_hash(piece_span(run->piece, run->start, run->end));
}

/*
 * A build's log is filed under two digits of its hash part, and named by the other 30: by Nix in
 * drvs/XX/, by Hydra in build-logs/XX/, and by Guix with the last slash doubled.
 */
static bool is_build_log(const struct run *run)
{
    const struct span before = text_before(run);
    const size_t subfolder_size = span_ends(before, "//") ? strlen("XX//") : strlen("XX/");

    if (run->size != HASH_LENGTH - 2 || before.size < subfolder_size || !span_ends(before, "/"))
        return false;

    const struct span folder = {before.at, before.size - subfolder_size};
    return (is_under(folder, "drvs/") || is_under(folder, "build-logs/")) &&
           all_are((struct span){folder.at + folder.size, 2}, CHAR_NIX32);
}

/* A pattern or variable under a store, such as * or $hash, starts no run, so needs no test here. */
static ALWAYS_INLINE bool was_never_a_path(const struct run *run)
{
    return is_listing_or_archive(run) || is_plain_text(run) || is_hexadecimal(run) ||
           is_build_log(run) || under_store_is_no_path(run);
}

/* 3. Damage. */

/*
 * A cache with no folders calls an archive HASH.nar. That is a .narinfo which was cut if the input
 * ends there, or if what follows could be the start of another list.
 */
static bool is_whole_archive(const struct run *run)
{
    if (!span_is(suffix_of(run), ".nar"))
        return false;

    const struct span rest = span_after(text_after(run), strlen(".nar"));
    if (char_is(*rest.at, CHAR_SEPARATOR))
        return rest.size > 1 || !run->piece->ends_input;
    return strchr("?:)]>`\\", *rest.at) != NULL || span_starts(rest, "</");
}

static bool has_cut_suffix(const struct run *run)
{
    const struct span suffix = suffix_of(run);
    size_t kept = 0;

    while (kept < min_size(suffix.size, strlen(NARINFO)) &&
           suffix.at[kept] == (uint8_t)NARINFO[kept])
        kept++;
    if (kept < strlen(".n") || starts_with_ellipsis(span_after(text_after(run), suffix.size)))
        return false;

    /* Tell .nix or .name from the next list, joined on at a hash part, a date or a size. */
    const struct span glued = span_after(suffix, kept);
    return glued.size == 0 || kept > strlen(".nar") || suffix.size > HASH_LENGTH ||
           char_is(*glued.at, CHAR_DIGIT);
}

static enum verdict judge_damage(const struct run *run, bool after_key)
{
    const bool under_store = is_under_store(text_before(run));

    if (is_shortened(run))
        return NOTHING;
    if (under_store && !after_key)
        return under_store_judge(run);
    if (run->is_hash)
        return has_cut_suffix(run) && !is_whole_archive(run) ? DAMAGE : NOTHING;
    if (run->size < SHORTEST_NEAR_HASH || run->size > LONGEST_DAMAGED_HASH)
        return NOTHING;
    if (span_starts(text_after(run), NARINFO))
        return DAMAGE;
    if (!span_starts(text_after(run), "-") || !looks_like_hash(run))
        return NOTHING;
    if (under_store)
        return under_store_judge(run);
    return after_key ? NOTHING : DAMAGE_IF_NO_KEY;
}

bool rule_is_lone_damage(const struct piece *piece, size_t start, size_t end)
{
    const struct run run = {piece, start, end, end - start, false};

    return run.size >= SHORTEST_NEAR_HASH && run.size <= LONGEST_NEAR_HASH &&
           !is_hexadecimal(&run) && looks_like_hash(&run);
}

bool rule_starts_binary_data(const uint8_t *p)
{
    /* The two bytes are a UTF-16 mark, in either order. */
    return char_is(p[0], CHAR_CONTROL) || (p[0] >= 0xfe && (p[0] ^ p[1]) == 1);
}

static const char *fault_after_hash(const struct run *run)
{
    if (span_starts(text_after(run), NARINFO))
        return "text runs on after .narinfo; were two lists joined with no newline?";
    if (has_cut_suffix(run))
        return ".narinfo is cut short; did the producer die in mid-line?";
    return "neither -NAME nor .narinfo follows its hash part";
}

struct cause rule_cause_of_damage(const struct piece *piece, size_t at)
{
    uint8_t key[WIDE_KEY_SIZE];
    const struct run run = read_run(piece, at, key);
    const struct span hash = after_escape(&run);
    const size_t good = count_leading(hash, CHAR_NIX32);
    struct cause cause;
    char *const text = cause.text;
    const size_t size = sizeof cause.text;

    if (run.is_hash)
        snprintf(text, size, "%s", fault_after_hash(&run));
    else if (good < hash.size && hash.size < SHORTEST_NEAR_HASH)
        snprintf(text, size, "its name does not start with a hash part of 32 Nix32 digits");
    else if (hash.size < HASH_LENGTH)
        snprintf(text, size, "its hash part is too short, %zu of 32 digits; %s", hash.size,
                 "did the producer die in mid-line?");
    else if (hash.size > HASH_LENGTH)
        snprintf(text, size, "its hash part is too long, %zu digits and not 32; %s", hash.size,
                 "is something joined to it?");
    else if (hash.at[good] <= 'Z')
        snprintf(text, size, "its hash part has upper case letters; Nix32 is lower case");
    else
        snprintf(text, size, "its hash part has the letter '%c', which Nix32 lacks", hash.at[good]);
    return cause;
}

/* 4. A near miss. The scanner adds a key in a comment. */

static bool is_near_miss(const struct run *run)
{
    return reads_as(run, CHAR_NIX32, LONGEST_NEAR_HASH) ||
           reads_as(run, CHAR_UPPER_NIX32, LONGEST_NEAR_HASH) || is_shortened(run) ||
           has_word_glued_on(run);
}

bool rule_has_unknown_suffix(const struct piece *piece, size_t at)
{
    uint8_t key[WIDE_KEY_SIZE];
    const struct run run = read_run(piece, at, key);

    return run.is_hash && has_other_suffix(&run);
}

/* The four in turn. */

enum verdict rule_judge(const struct piece *piece, size_t at, bool after_key, uint8_t *key,
                        struct extent *base_name)
{
    const struct run run = read_run(piece, at, key);

    if (run.is_hash && !has_other_suffix(&run)) {
        if (is_sha1(&run) || (may_be_checksum(&run, key) && !stands_where_paths_do(&run)))
            return NOTHING;
        *base_name = (struct extent){run.end - HASH_LENGTH, key_end(&run)};
        return char_is(piece->text[base_name->end], CHAR_ALNUM) ? GLUED_KEY : KEY;
    }
    if (was_never_a_path(&run))
        return NOTHING;

    const enum verdict damage = judge_damage(&run, after_key);
    if (damage == DAMAGE || !is_near_miss(&run))
        return damage;
    return damage == DAMAGE_IF_NO_KEY ? DAMAGE_OR_NEAR_MISS : NEAR_MISS;
}
