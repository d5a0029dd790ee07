/* The errors and the warning about text that is no key. */
#include "private.h"

uint64_t fault_wait_for_line_number(const struct scanner *s)
{
    /* If an earlier chunk has failed, this number is never shown. */
    return turn_wait(&s->batch.turn) ? s->batch.turn.count + s->lines + 1 : 0;
}

/* Puts the file and the line before the reason. The fault began `back` lines ago. */
static bool fail_at(const struct scanner *s, uint64_t back)
{
    const char *const name = s->window.source->name;

    if (s->input->is_list)
        return fail("%s:%" PRIu64 ": %s", name, fault_wait_for_line_number(s) - back, error_text());
    return fail_in(name);
}

static void skip(struct scanner *s, uint64_t back, struct span text, enum risk risk,
                 const char *why)
{
    struct input *const input = s->input;

    if (s->line.is_skipped)
        return;
    s->line.is_skipped = true;
    s->skipped++;
    if (*s->first_skipped_here.text == '\0' && !s->line.is_comment)
        s->first_skipped_here = error_quote(text);

    /* Only a worker's first line of a risk can be the first of all, so only that waits its turn. */
    if (risk <= s->highest_risk)
        return;
    s->highest_risk = risk;
    if (!turn_wait(&s->batch.turn) || risk <= input->example_risk)
        return;
    input->example_risk = risk;
    snprintf(input->example, sizeof input->example, "%s:%" PRIu64 ": %s, which %s",
             s->window.source->name, fault_wait_for_line_number(s) - back, error_quote(text).text,
             why);
}

/* The word at `at`, or enough of a long one to keep that place in sight when it is quoted. */
static struct span word_around(const struct scanner *s, size_t at)
{
    const size_t earliest = at - min_size(at, QUOTE_LIMIT / 2);
    const size_t start = word_start(&s->piece, at);

    return piece_span(&s->piece, start > earliest ? start : earliest, word_end(&s->piece, at));
}

/* A word may be 1 MiB long, so it is looked for only at the first fault of a line. */
static void skip_word(struct scanner *s, size_t at, const char *why)
{
    if (!s->line.is_skipped)
        skip(s, 0, word_around(s, at), RISK_LOST_PATH, why);
}

void fault_skip_line(struct scanner *s, struct span line)
{
    skip(s, 0, line, RISK_HARMLESS_LINE, "names no store path");
}

void fault_near_miss(struct scanner *s, size_t at)
{
    if (*s->first_unknown_suffix.text == '\0' && rule_has_unknown_suffix(&s->piece, at))
        s->first_unknown_suffix = error_quote(word_around(s, at));
    skip_word(s, at, "looks like a store path, but is none");
}

void fault_key_in_comment(struct scanner *s, size_t at)
{
    skip_word(s, at, "is in a comment");
}

bool fault_damage(struct scanner *s, size_t at)
{
    if (s->strictness == STRICTNESS_LENIENT) {
        skip_word(s, at, "is a damaged store path");
        return true;
    }
    error_set("%s is a damaged store path: %s (if this text is no list, use --lenient)",
              error_quote(word_around(s, at)).text, rule_cause_of_damage(&s->piece, at).text);
    return fail_at(s, 0);
}

bool fault_binary(struct scanner *s, struct span line)
{
    if (s->strictness == STRICTNESS_LENIENT) {
        skip(s, 0, line, RISK_LOST_PATH, "is binary data or UTF-16");
        return true;
    }
    if (s->input->keys + s->batch.delivered + s->batch.count > 0)
        error_set("binary data or UTF-16 in the middle of a list, at %s; unpack or convert each "
                  "file before joining them, or skip it with --lenient",
                  error_quote(line).text);
    else
        error_set("binary data or UTF-16 before any store path, at %s; give a list as text, or "
                  "search this for paths with --lenient",
                  error_quote(line).text);
    return fail_at(s, 0);
}

bool fault_zeros(struct scanner *s)
{
    /* Each NUL has ended a line. */
    const uint64_t back = FAULT_ZEROS - 1;

    if (s->strictness == STRICTNESS_LENIENT) {
        skip(s, back, (struct span){(const uint8_t *)"", 1}, RISK_LOST_PATH,
             "starts a run of zeros");
        return true;
    }
    error_set("%d or more NUL bytes in a row, as when a crash or a failed copy leaves zeros; make "
              "the list again (if this is no list, use --lenient)",
              FAULT_ZEROS);
    return fail_at(s, back);
}

bool fault_not_strict(const struct scanner *s, struct span line)
{
    error_set("%s is not one store path and nothing else, as --strict demands",
              error_quote(line).text);
    return fail_at(s, 0);
}

bool fault_long_word(const struct scanner *s, struct span word)
{
    error_set("a word is over 1 MiB long, from %s; is this a list of store paths?",
              error_quote(word).text);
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
    const char *const name = s->window.source->name;

    if (*s->first_unknown_suffix.text != '\0')
        return fail("%s: no store paths, only names such as %s, whose suffix is unknown; if these "
                    "are hash parts of store paths, cut the suffix off",
                    name, s->first_unknown_suffix.text);
    if (*s->first_skipped_here.text != '\0')
        return fail("%s: no store paths, only text such as %s; did the producer fail?", name,
                    s->first_skipped_here.text);
    if (s->strictness == STRICTNESS_STRICT)
        return fail("%s: no store paths, and --strict demands at least one", name);
    return true;
}
