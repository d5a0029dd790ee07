/* Which lines that start with '#' are comments. The others may well name a path. */
#include "run.h"

/* "#!" starts a script, and "#[" an attribute. */
static bool is_code(struct span rest)
{
    return span_starts(rest, "!") || span_starts(rest, "[");
}

/* As in "##[error]", "##vso[task.debug]" or "##teamcity[message". */
static bool is_ci_mark(struct span rest)
{
    if (!span_starts(rest, "#"))
        return false;

    const struct span name = span_after(rest, 1);
    return span_starts(span_after(name, count_leading(name, CHAR_ALNUM)), "[");
}

/* BuildKit starts each line with the number of a step, as in "#7 4.10". */
static bool is_step(struct span rest)
{
    const size_t digits = count_leading(rest, CHAR_DIGIT);

    return digits >= 1 && digits <= 9 && char_is(rest.at[digits], CHAR_BLANK);
}

/* A tab, an LF, a CR, or the start of a colour code. */
static bool is_syslog_escape(struct span rest)
{
    return escape_length(rest.at) > 0 || span_starts(rest, "033[");
}

bool comment_starts(struct span text)
{
    const struct span rest = span_after(text, 1);

    return !is_code(rest) && !is_ci_mark(rest) && !is_step(rest) && !is_syslog_escape(rest);
}
