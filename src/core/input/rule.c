/* The rule for store paths: what is a key, what is damage, and what is debris. */
#include "rule.h"

#include "core/chars.h"

#include <stdio.h>

#define NARINFO ".narinfo"

static bool is_hash_part(struct span text)
{
    uint8_t key[WIDE_KEY_SIZE];

    return text.size >= HASH_LENGTH && kernel->decode(text.at, key);
}

bool rule_is_base_name(struct span name)
{
    return is_hash_part(name) && span_starts(span_after(name, HASH_LENGTH), "-") &&
           count_leading(name, CHAR_NAME) == name.size;
}

/* Says whether the text before `at` ends in `folder`, and not in a longer name. */
static ALWAYS_INLINE bool is_under(const struct piece *piece, size_t at, const char *folder)
{
    return span_ends(piece_span(piece, 0, at), folder) &&
           !char_is((piece->text + at - strlen(folder))[-1], CHAR_ALNUM);
}

static bool is_under_store(const struct piece *piece, size_t at)
{
    return is_under(piece, at, "nix/store/") || is_under(piece, at, "gnu/store/");
}

static bool is_store_debris(struct span name)
{
    return span_starts(name, ".") || span_is(name, "trash") || span_is(name, "lost+found") ||
           span_starts(name, "tmp-") || span_starts(name, "add-") || span_starts(name, "nix-");
}

/* Text may mention the store itself, as in "/nix/store/:" or "(/nix/store/)". */
static bool names_something(uint8_t first)
{
    return !char_is(first, CHAR_SEPARATOR | CHAR_CONTROL) && strchr("/:\\)]", first) == NULL;
}

/* For the hash part at `at`, which a dot follows: is that ".narinfo" cut short? */
static bool has_cut_suffix(const struct piece *piece, size_t at)
{
    const size_t dot = at + HASH_LENGTH, end = run_end(piece, dot + 1);
    const struct span suffix = piece_span(piece, dot, end);

    /* An archive, such as attic's nar/HASH.nar or any HASH.nar.xz. */
    if (span_is(suffix, ".nar") && (piece->text[end] == '.' || is_under(piece, at, "nar/")))
        return false;
    /* The next list may have been joined on where this one was cut. */
    if (suffix.size > HASH_LENGTH)
        return span_starts(suffix, ".n");
    return suffix.size > 1 && suffix.size < strlen(NARINFO) &&
           memcmp(suffix.at, NARINFO, suffix.size) == 0;
}

/* For the run from `at` to `end`, which is no key. */
static enum verdict judge_damage(const struct piece *piece, size_t at, size_t end, bool after_key)
{
    const bool under_store = is_under_store(piece, at);

    if (under_store && !after_key && names_something(piece->text[at]) &&
        !is_store_debris(piece_span(piece, at, name_end(piece, at))))
        return DAMAGE;
    if (end - at < SHORTEST_NEAR_HASH || end - at > LONGEST_NEAR_HASH)
        return NOTHING;
    if (span_starts(piece_span(piece, end, piece->size), NARINFO))
        return DAMAGE;
    if (piece->text[end] != '-')
        return NOTHING;

    /* Digits alone are the part count of an S3 ETag. The cheap test keeps long words linear. */
    const size_t digits = count_leading(piece_span(piece, end + 1, piece->size), CHAR_DIGIT);
    if (digits > 0 && !char_is(piece->text[end + 1 + digits], CHAR_NAME))
        return NOTHING;
    if (under_store || (piece->text + at)[-1] == '\\')
        return DAMAGE;
    return after_key ? NOTHING : DAMAGE_IF_NO_KEY;
}

enum verdict rule_judge(const struct piece *piece, size_t at, bool after_key, uint8_t *key,
                        size_t *end)
{
    const size_t after = run_end(piece, at);

    if (after - at == HASH_LENGTH && kernel->decode(piece->text + at, key)) {
        if (piece->text[after] != '.') {
            *end = piece->text[after] == '-' ? name_end(piece, after) : after;
            return KEY;
        }
        if (span_starts(piece_span(piece, after, piece->size), NARINFO)) {
            *end = after + strlen(NARINFO);
            return char_is(piece->text[*end], CHAR_ALNUM) ? GLUED_KEY : KEY;
        }
        if (has_cut_suffix(piece, at))
            return DAMAGE;
    }
    return judge_damage(piece, at, after, after_key);
}

static const char *fault_after_hash(const struct piece *piece, size_t at)
{
    if (span_starts(piece_span(piece, at + HASH_LENGTH, piece->size), NARINFO))
        return "text runs on after .narinfo; were two lists joined with no newline?";
    if (has_cut_suffix(piece, at))
        return ".narinfo is cut short; did the producer die in mid-line?";
    return "neither -NAME nor .narinfo follows its hash part";
}

struct cause rule_cause_of_damage(const struct piece *piece, size_t at)
{
    const struct span run = piece_span(piece, at, run_end(piece, at));
    const size_t good = count_leading(run, CHAR_NIX32);
    const bool escaped = (piece->text + at)[-1] == '\\';
    struct cause cause;
    char *const text = cause.text;
    const size_t size = sizeof cause.text;

    if (run.size == 0 || (good < run.size && run.size < SHORTEST_NEAR_HASH))
        snprintf(text, size, "its name does not start with a hash part of 32 Nix32 digits");
    else if (run.size < HASH_LENGTH)
        snprintf(text, size, "its hash part is too short, %zu of 32 digits; %s", run.size,
                 "did the producer die in mid-line?");
    else if (run.size > HASH_LENGTH)
        snprintf(text, size, "its hash part is too long, %zu digits and not 32; %s", run.size,
                 escaped ? "if jq wrote this, use jq -r" : "is something joined to it?");
    else if (good == HASH_LENGTH)
        snprintf(text, size, "%s", fault_after_hash(piece, at));
    else if (run.at[good] <= 'Z')
        snprintf(text, size, "its hash part has upper case letters; Nix32 is lower case");
    else
        snprintf(text, size, "its hash part has the letter '%c', which Nix32 lacks", run.at[good]);
    return cause;
}

static bool is_debris_folder(struct span name)
{
    return span_is(name, "nar") || span_is(name, "log") || span_is(name, ".links") ||
           span_is(name, "realisations") || span_is(name, "debuginfo") ||
           span_starts(name, "build-trace");
}

static bool is_debris_file(struct span name)
{
    return (name.size == HASH_LENGTH + 3 && span_ends(name, ".ls") && is_hash_part(name)) ||
           is_store_debris(name) || span_is(name, "bloom-filter");
}

/* The first line of ls -l, as in "total 64" or "total 1.5G". */
static bool is_total(struct span line)
{
    return span_starts(line, "total ") && count_leading(span_after(line, 6), CHAR_DIGIT) > 0 &&
           memchr(line.at + 6, ' ', line.size - 6) == NULL;
}

bool rule_is_debris_line(struct span line, struct span last_word)
{
    struct span name = last_word;

    /* Folders get a slash from ls -F and S3, and a colon from ls -R. */
    if (span_ends(name, "/") || span_ends(name, ":"))
        name.size--;
    for (const uint8_t *slash; (slash = memchr(name.at, '/', name.size)) != NULL;) {
        if (is_debris_folder(span_between(name.at, slash)))
            return true;
        name = span_between(slash + 1, name.at + name.size);
    }
    return is_debris_file(name) || is_debris_folder(name) || is_total(line);
}

bool rule_starts_binary_data(const uint8_t *p)
{
    /* The two bytes are a UTF-16 mark, in either order. */
    return char_is(p[0], CHAR_CONTROL) || (p[0] >= 0xfe && (p[0] ^ p[1]) == 1);
}
