/*
 * The errors and the warning about text that is no key. A log may hold secrets, and a key file may
 * be named by mistake, so these show no text but through quote_run.
 */
#include "run.h"

/* Enough to find a hash part by, and too few to give a token away. */
#define DIGITS_QUOTED 8

uint64_t fault_wait_for_line_number(const struct scanner *s)
{
    /* If an earlier chunk has failed, this number is never shown. */
    return turn_wait(&s->batch.turn) ? s->batch.turn.count + s->lines + 1 : 0;
}

/* Puts the file and the line before the reason. The fault began `back` lines ago. */
static bool fail_at(const struct scanner *s, uint64_t back)
{
    const char *const name = s->chunk.source->name;

    if (s->input->is_list)
        return fail("%s:%" PRIu64 ": %s", name, fault_wait_for_line_number(s) - back, error_text());
    return fail_in(name);
}

/* A name under a store, or that of a .narinfo; of anything else, a few digits, and never all. */
static struct quoted quote_run(const struct piece *piece, size_t at)
{
    size_t end = run_end(piece, at), most = QUOTE_LIMIT;
    struct quoted quoted;

    if (is_under_store(piece_span(piece, 0, at))) {
        at -= strlen("nix/store/");
        at -= span_ends(piece_span(piece, 0, at), "/");
        /* A name may hold these two, but so does a query or a setting. */
        while (char_is(piece->text[end], CHAR_NAME) && strchr("?=", piece->text[end]) == NULL)
            end++;
    } else if (span_starts(piece_span(piece, end, piece->size), NARINFO)) {
        end += strlen(NARINFO);
    } else {
        most = min_size(DIGITS_QUOTED, (end - at) / 2);
    }
    snprintf(quoted.text, sizeof quoted.text, "'%.*s%s'", (int)min_size(most, end - at),
             (const char *)piece->text + at, end - at > most ? "..." : "");
    return quoted;
}

static void skip(struct scanner *s, uint64_t back, enum risk risk, const char *what,
                 const char *why)
{
    struct input *const input = s->input;

    if (s->line.is_skipped)
        return;
    s->line.is_skipped = true;
    s->has_skipped_here = true;
    s->skipped++;

    /* Only a worker's first line of a risk can be the first of all, so only that waits its turn. */
    if (risk <= s->highest_risk)
        return;
    s->highest_risk = risk;
    if (!turn_wait(&s->batch.turn) || risk <= input->example_risk)
        return;
    input->example_risk = risk;
    snprintf(input->example, sizeof input->example, "%s:%" PRIu64 ": %s %s", s->chunk.source->name,
             fault_wait_for_line_number(s) - back, what, why);
}

/* A name may be 1 MiB long, so it is quoted only at the first fault of a line. */
static void skip_run(struct scanner *s, size_t at, const char *why)
{
    if (!s->line.is_skipped)
        skip(s, 0, RISK_LOST_PATH, quote_run(&s->piece, at).text, why);
}

void fault_skip_line(struct scanner *s)
{
    skip(s, 0, RISK_HARMLESS_LINE, "the line", "names no store path");
}

void fault_near_miss(struct scanner *s, size_t at)
{
    skip_run(s, at, "looks like a store path, but is none");
}

/* A comment may well give a made-up path as an example. */
static bool forgives_damage(const struct scanner *s)
{
    return s->strictness == STRICTNESS_LENIENT || s->line.is_comment;
}

static void set_cause_of_damage(const struct piece *piece, size_t at)
{
    uint8_t key[WIDE_KEY_SIZE];
    const struct run run = read_run(piece, at, key);
    const size_t good = count_leading(text_of(&run), CHAR_NIX32);
    const bool has_narinfo = span_starts(text_after(&run), NARINFO);

    if (rule_judge(piece, at, false, key, &(struct extent){0}) == KEY_AND_DAMAGE)
        error_set(has_narinfo
                      ? "text runs on after .narinfo; were two lists joined with no newline?"
                      : ".narinfo is cut short; did the producer die in mid-line?");
    else if (good < run.size && run.size < SHORTEST_NEAR_HASH)
        error_set("its name does not start with a hash part of 32 Nix32 digits");
    else if (run.size < HASH_LENGTH)
        error_set("its hash part is too short, %zu of 32 digits; did the producer die in mid-line?",
                  run.size);
    else if (run.size > HASH_LENGTH)
        error_set("its hash part is too long, %zu digits and not 32; was a list cut, and another "
                  "joined on?",
                  run.size);
    else if (text_of(&run).at[good] <= 'Z')
        error_set("its hash part has upper case letters; Nix32 is lower case");
    else
        error_set("its hash part has the letter '%c', which Nix32 lacks", text_of(&run).at[good]);
}

bool fault_damage(struct scanner *s, size_t at)
{
    if (forgives_damage(s)) {
        skip_run(s, at, "is a damaged store path");
        return true;
    }
    set_cause_of_damage(&s->piece, at);
    error_set("%s is a damaged store path: %s (if this text is no list, use --lenient)",
              quote_run(&s->piece, at).text, error_text());
    return fail_at(s, 0);
}

bool fault_binary(struct scanner *s)
{
    if (forgives_damage(s)) {
        skip(s, 0, RISK_LOST_PATH, "the line", "is binary data or UTF-16");
        return true;
    }
    if (s->input->keys + s->batch.delivered + s->batch.count > 0)
        error_set("binary data or UTF-16 in the middle of a list; unpack or convert each file "
                  "before joining them, or skip it with --lenient");
    else
        error_set("binary data, or UTF-16 with no byte-order mark, before any store path; convert "
                  "UTF-16 with iconv, or search other data for paths with --lenient");
    return fail_at(s, 0);
}

bool fault_zeros(struct scanner *s)
{
    /* Each NUL has ended a line. */
    const uint64_t back = FAULT_ZEROS - 1;

    if (s->strictness == STRICTNESS_LENIENT) {
        skip(s, back, RISK_LOST_PATH, "the line", "starts a run of zeros");
        return true;
    }
    error_set("%d or more NUL bytes in a row, as when a crash or a failed copy leaves zeros; make "
              "the list again (if this is no list, use --lenient)",
              FAULT_ZEROS);
    return fail_at(s, back);
}

bool fault_not_strict(const struct scanner *s)
{
    error_set("this is not one store path and nothing else, as --strict demands");
    return fail_at(s, 0);
}

bool fault_long_word(const struct scanner *s)
{
    error_set("a word is over 1 MiB long; is this a list of store paths?");
    return fail_at(s, 0);
}

void fault_warn_of_nul(const struct source *source)
{
    notice_warn("%s: a key has a NUL in it; if NULs end the keys, as after find -print0, pipe them "
                "through tr '\\0' '\\n'; if they belong in the keys, give --keys raw",
                source->name);
}

bool fault_no_keys(const struct scanner *s)
{
    const char *const name = s->chunk.source->name;

    if (s->has_skipped_here)
        return fail("%s: no store paths, only other text; is it the right file, and did its "
                    "producer work?",
                    name);
    if (s->strictness == STRICTNESS_STRICT)
        return fail("%s: no store paths, and --strict demands at least one", name);
    return true;
}
