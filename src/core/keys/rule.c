/*
 * The rule for store paths. A run of letters and digits is tried against four classes in turn: a
 * key, what was never a store path, damage, and a near miss.
 */
#include "run.h"

#define LONGEST_DAMAGED_HASH 36
#define LONGEST_NEAR_HASH 40
#define LONGEST_JOINED_RUN ((size_t)2 * HASH_LENGTH)
/* A hash part has ten decimal digits on average, and a long name seldom has this many. */
#define DECIMALS_IN_A_HASH 4

/* 1. A key. */

/*
 * One MD5 sum in eight has no 'e', and so is valid Nix32. One real hash part in 3 * 10^10 is all
 * hexadecimal. `key` is the decoded run.
 */
static ALWAYS_INLINE bool may_be_md5(const struct run *run, const uint8_t *key)
{
    /* Hexadecimal digits have values below 16. This tests twelve at once. */
    if ((load_le64(key) & UINT64_C(0x0842108421084210)) != 0)
        return false;

    const size_t decimals = count_all(text_of(run), CHAR_DIGIT);
    return all_are(text_of(run), CHAR_HEX) && decimals > 0 && decimals < HASH_LENGTH;
}

static ALWAYS_INLINE bool has_name_or_narinfo(const struct run *run)
{
    return span_starts(text_after(run), "-") || span_starts(text_after(run), NARINFO);
}

/*
 * A SHA-1 has 32 digits in Nix32 too, as in fixed:r:sha1:HASH. It never has a name, and a longer
 * label, such as python-sha1:, may be the name of a package.
 */
static ALWAYS_INLINE bool is_sha1(const struct run *run)
{
    const struct span before = text_before(run);

    if (!is_under(before, "sha1:") || has_name_or_narinfo(run))
        return false;

    const uint8_t joint = (before.at + before.size - strlen("sha1:"))[-1];
    return joint != '-' && joint != '_' && joint != '.' && joint != '/';
}

static bool is_blank_or(uint8_t c, const char *others)
{
    return char_is(c, CHAR_BLANK) || (c != '\0' && strchr(others, c) != NULL);
}

/* Says whether the run's line has nothing else but blanks and `padding`. */
static bool is_alone_on_line(const struct run *run, const char *padding)
{
    const uint8_t *const text = run->piece->text, *before = text + run->start;
    size_t end = run->end;

    while (before > text && is_blank_or(before[-1], padding))
        before--;
    while (end + 1 < run->piece->size && is_blank_or(text[end], padding))
        end++;
    return char_is(before[-1], CHAR_LINE_END) && char_is(text[end], CHAR_LINE_END);
}

/* For a run that may be an MD5 sum. */
static bool stands_where_paths_do(const struct run *run)
{
    const struct span after = text_after(run);

    if (is_under_store(text_before(run)) || span_starts(after, NARINFO) ||
        is_alone_on_line(run, "\"',"))
        return true;
    /* A trace ID has a dash on both sides. */
    if (!span_starts(after, "-") || span_ends(text_before(run), "-"))
        return false;

    /* An ETag may end in a dash and its number of parts. */
    const struct span name = span_after(after, 1);
    return char_is(name.at[count_leading(name, CHAR_DIGIT)], CHAR_NAME);
}

/* By its length alone. No .narinfo is named by a SHA-256. */
static ALWAYS_INLINE bool may_be_sha256(const struct run *run)
{
    return run->size == SHA256_DIGITS && !span_starts(text_after(run), NARINFO);
}

/*
 * Says whether a list may have ended in a hash part, with the next list joined on: the run is too
 * long, all Nix32, and stands where a name would begin. An escape, such as \n, stands elsewhere.
 */
static bool is_joined(const struct run *run)
{
    const uint8_t before = text_of(run).at[-1];

    if (run->size <= HASH_LENGTH || run->size > LONGEST_JOINED_RUN || may_be_sha256(run) ||
        !all_are(text_of(run), CHAR_NIX32))
        return false;
    if (has_name_or_narinfo(run))
        return char_is(before, CHAR_LINE_END) || is_blank_or(before, "/\"',");
    return is_alone_on_line(run, "");
}

/* For a run that ends in 32 Nix32 digits. A word or an escape may be glued on before them. */
static ALWAYS_INLINE bool is_key(const struct run *run, const uint8_t *key)
{
    if (run->size == HASH_LENGTH)
        return !is_sha1(run) && (!may_be_md5(run, key) || stands_where_paths_do(run));
    if (all_are(span_after(text_of(run), run->size - HASH_LENGTH), CHAR_HEX))
        return false;
    return !is_under_store(text_before(run)) && !is_joined(run);
}

/* For a run that a dot follows: that, and the letters and digits after it. */
static struct span suffix_of(const struct run *run)
{
    return piece_span(run->piece, run->end, run_end(run->piece, run->end + 1));
}

/* HASH.ls, HASH.nar.xz and its like, or attic's nar/HASH.nar. */
static bool is_listing_or_archive(const struct run *run)
{
    const struct span suffix = suffix_of(run);

    if (!span_is(suffix, ".nar"))
        return span_is(suffix, ".ls");
    return is_under(text_before(run), "nar/") || is_under(text_before(run), "nar\\/") ||
           is_compressed_archive(text_after(run));
}

/*
 * A cache with no folders calls an archive HASH.nar. That is a .narinfo which was cut if the input
 * ends there, or if `rest`, which follows it, could be the start of another list.
 */
static bool ends_archive_name(const struct run *run, struct span rest)
{
    if (char_is(*rest.at, CHAR_SEPARATOR))
        return rest.size > 1 || !run->piece->ends_input;
    if (*rest.at == '.')
        return char_is(rest.at[1], CHAR_SEPARATOR);
    return strchr("?:)]}>`&\\", *rest.at) != NULL || span_starts(rest, "</");
}

/* For a suffix other than a whole .narinfo: says whether it is one that was cut, or runs on. */
static bool has_broken_narinfo(const struct run *run)
{
    const struct span suffix = suffix_of(run), rest = span_after(text_after(run), suffix.size);
    size_t kept = 0;

    while (kept < min_size(suffix.size, strlen(NARINFO)) &&
           suffix.at[kept] == (uint8_t)NARINFO[kept])
        kept++;
    if (kept < strlen(".n") || starts_with_ellipsis(rest))
        return false;
    if (span_is(suffix, ".nar"))
        return !ends_archive_name(run, rest);

    /* Tell .nix or .name from the next list, joined on at a hash part, a date or a size. */
    const struct span glued = span_after(suffix, kept);
    return glued.size == 0 || kept > strlen(".nar") || suffix.size > HASH_LENGTH ||
           char_is(*glued.at, CHAR_DIGIT);
}

/*
 * Finds the end of a key's base name, and judges its suffix. The scanner skips a key's name. For a
 * run that is no key it does not, so to search each one's name would take quadratic time.
 */
static ALWAYS_INLINE enum verdict judge_key(const struct run *run, struct extent *base_name)
{
    const struct span after = text_after(run);

    *base_name = (struct extent){run->end - HASH_LENGTH, run->end};
    if (*after.at == '-')
        base_name->end = name_end(run->piece, run->end);
    if (*after.at != '.')
        return KEY;
    if (span_starts(after, NARINFO) && !char_is(after.at[strlen(NARINFO)], CHAR_ALNUM)) {
        base_name->end += strlen(NARINFO);
        return KEY;
    }
    if (is_listing_or_archive(run))
        return NOTHING;
    return has_broken_narinfo(run) ? KEY_AND_DAMAGE : KEY;
}

bool rule_is_base_name(struct span name)
{
    uint8_t key[WIDE_KEY_SIZE];

    return name.size > HASH_LENGTH && kernel->decode(name.at, key) &&
           span_starts(span_after(name, HASH_LENGTH), "-") &&
           count_leading(name, CHAR_NAME) == name.size;
}

/* 2. What was never a store path. */

/* A short cut for most runs, such as those of Base64: none of the later tests could hold. */
static ALWAYS_INLINE bool is_plain_text(const struct run *run)
{
    const uint8_t *const end = run->piece->text + run->end;

    if (is_under_store(text_before(run)))
        return false;
    if (run->size > LONGEST_JOINED_RUN || may_be_sha256(run))
        return true;
    if (run->size < SHORTEST_NEAR_HASH)
        return !is_shortened(run);
    if (*end == '-' || *end == '.')
        return false;

    /*
     * Only a run that ends in Nix32 of one case can still matter, and its last eight digits nearly
     * always rule that out. The loop has no early exit, which the CPU would mispredict.
     */
    unsigned shared = CHAR_NIX32 | CHAR_UPPER_NIX32;
    for (const uint8_t *p = end - 8; p < end; p++)
        shared &= char_classes[*p];
    return shared == 0;
}

/*
 * Outside a store only the run's end is tested, since a word or an escape may be glued on in front.
 * That end may be the p of a hexadecimal fraction, as in 0x1.8p-17.
 */
static bool is_hexadecimal(const struct run *run)
{
    if (run->size < SHORTEST_NEAR_HASH)
        return false;
    if (is_under_store(text_before(run)))
        return all_are(text_of(run), CHAR_HEX);

    const struct span end = span_after(text_of(run), run->size - SHORTEST_NEAR_HASH);
    const size_t exponent = span_ends(end, "p") || span_ends(end, "P");
    return count_leading(end, CHAR_HEX) + exponent == end.size;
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
    /* 32 good digits that are no key are a checksum. */
    if (run->size == HASH_LENGTH && run->ends_in_hash)
        return true;
    return is_plain_text(run) || is_hexadecimal(run) || is_build_log(run) ||
           under_store_is_no_path(run);
}

/* 3. Damage. */

/* A hash part with one fault passes this. Long names and Base64 do not. */
static bool looks_like_hash(const struct run *run)
{
    const struct span digits = text_of(run);
    size_t lower = 0, upper = 0;

    if (count_all(digits, CHAR_NIX32) + 1 >= digits.size ||
        count_all(digits, CHAR_UPPER_NIX32) + 1 >= digits.size)
        return true;
    for (size_t i = 0; i < digits.size; i++) {
        lower += digits.at[i] >= 'a';
        upper += digits.at[i] >= 'A' && digits.at[i] <= 'Z';
    }
    return (lower == 0 || upper == 0) && count_all(digits, CHAR_DIGIT) >= DECIMALS_IN_A_HASH;
}

static bool has_length_of_damaged_hash(const struct run *run)
{
    return run->size >= SHORTEST_NEAR_HASH && run->size <= LONGEST_DAMAGED_HASH;
}

static enum verdict judge_damage(const struct run *run, bool after_key)
{
    const bool under_store = is_under_store(text_before(run));

    if (is_shortened(run))
        return NOTHING;
    if (under_store && !after_key)
        return under_store_judge(run);
    if (!has_length_of_damaged_hash(run) && !is_joined(run))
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

    return (has_length_of_damaged_hash(&run) || is_joined(&run)) && !is_hexadecimal(&run) &&
           looks_like_hash(&run);
}

bool rule_is_control(const uint8_t *p)
{
    /* Under screen and tmux, tput ends a colour with this byte. */
    if (p[0] == 0x0f)
        return false;
    /* The two bytes are a UTF-16 mark, in either order. */
    return char_is(p[0], CHAR_CONTROL) || (p[0] >= 0xfe && (p[0] ^ p[1]) == 1);
}

/* 4. A near miss. */

static bool is_near_miss(const struct run *run)
{
    if (is_shortened(run) || is_joined(run))
        return true;
    if (run->ends_in_hash && is_under_store(text_before(run)))
        return true;
    return run->size >= SHORTEST_NEAR_HASH && run->size <= LONGEST_NEAR_HASH &&
           (all_are(text_of(run), CHAR_NIX32) || all_are(text_of(run), CHAR_UPPER_NIX32));
}

/* The four in turn. */

enum verdict rule_judge(const struct piece *piece, size_t at, bool after_key, uint8_t *key,
                        struct extent *base_name)
{
    const struct run run = read_run(piece, at, key);

    if (run.ends_in_hash && is_key(&run, key))
        return judge_key(&run, base_name);
    if (was_never_a_path(&run))
        return NOTHING;

    const enum verdict damage = judge_damage(&run, after_key);
    if (damage == DAMAGE || !is_near_miss(&run))
        return damage;
    return damage == DAMAGE_IF_NO_KEY ? DAMAGE_OR_NEAR_MISS : NEAR_MISS;
}
