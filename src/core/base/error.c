/* The reason for the last failure, and the quoting of input in it. */
#include "error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

static _Thread_local char reason[ERROR_SIZE];

void error_set(const char *format, ...)
{
    /* The old reason may be one of the arguments. */
    char text[ERROR_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(reason, text, sizeof reason);
}

void error_set_errno(const char *name)
{
    error_set("%s: %s", name, strerror(errno));
}

void error_prefix(const char *name)
{
    error_set("%s: %s", name, reason);
}

const char *error_text(void)
{
    return reason;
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
