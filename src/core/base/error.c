/* The reason for the last failure, and the quoting of input in it. */
#include "base.h"

#include <errno.h>

static _Thread_local char reason[ERROR_SIZE];
static _Thread_local bool is_silenced;

void error_set(const char *format, ...)
{
    /* The old reason may be one of the arguments. */
    char text[ERROR_SIZE];

    FORMAT_INTO(text, format);
    memcpy(reason, text, sizeof reason);
    is_silenced = false;
}

void error_set_errno(const char *name)
{
    /* A name that is too long for any system must still leave room for the cause. */
    error_set("%.*s: %s", (int)(ERROR_SIZE / 2), name, strerror(errno));
}

void error_prefix(const char *name)
{
    error_set("%s: %s", name, reason);
}

const char *error_text(void)
{
    return reason;
}

void error_silence(void)
{
    is_silenced = true;
}

bool error_is_silenced(void)
{
    return is_silenced;
}

struct quoted error_quote(struct span input)
{
    struct quoted quoted = {"'"};
    size_t used = 1, shown = 0;

    for (; shown < input.size && used <= QUOTE_LIMIT; shown++) {
        const uint8_t c = input.at[shown];
        used += (size_t)snprintf(quoted.text + used, 5, c >= ' ' && c <= '~' ? "%c" : "\\x%02x", c);
    }
    snprintf(quoted.text + used, 5, "%s'", shown < input.size ? "..." : "");
    return quoted;
}

struct quoted error_quote_string(const char *input)
{
    return error_quote(span_of(input));
}
