/* The reason for the last failure, and the quoting of input in it. */
#include "base.h"

#include <errno.h>

static _Thread_local char reason[ERROR_SIZE];
static _Thread_local int cause;
static _Thread_local bool is_silenced;

void error_set(const char *format, ...)
{
    /* The old reason may be one of the arguments. */
    char text[ERROR_SIZE];

    FORMAT_INTO(text, format);
    memcpy(reason, text, sizeof reason);
    cause = 0;
    is_silenced = false;
}

void error_set_errno(const char *name)
{
    const int number = errno;

    /* A name that is too long for any system must still leave room for the cause. */
    error_set("%.*s: %s", (int)(ERROR_SIZE / 2), name, strerror(number));
    cause = number;
}

void error_prefix(const char *name)
{
    error_set("%s: %s", name, reason);
}

const char *error_text(void)
{
    return reason;
}

int error_cause(void)
{
    return cause;
}

void error_set_cause(int number)
{
    cause = number;
}

void error_silence(void)
{
    is_silenced = true;
}

bool error_is_silenced(void)
{
    return is_silenced;
}

static void drop(char *from, const char *to)
{
    memmove(from, to, strlen(to) + 1);
}

void error_hide_secrets(char *text)
{
    for (char *url = text; (url = strstr(url, "://")) != NULL;) {
        url += strlen("://");
        /* With no host, it is a file's name. */
        if (*url == '/')
            continue;

        /* A password may hold any character, so only the last @ before another URL ends it. */
        const char *host = url;
        for (const char *c = url; *c != '\0' && strncmp(c, "://", 3) != 0; c++)
            if (*c == '@')
                host = c + 1;

        /* A query or a fragment may hold a token, and an @. It runs up to the message's cause. */
        char *const query = url + strcspn(url, "?#");
        const char *const rest = strstr(query < host ? host : query, ": ");
        drop(query, rest != NULL ? rest : "");
        drop(url, query < host ? query : host);
    }
}

struct quoted error_quote_string(const char *input)
{
    struct quoted quoted = {"'"};
    char text[ERROR_SIZE];
    const char *c = text;
    size_t used = 1;

    /* Once a URL is cut short, its password may not look like one. */
    snprintf(text, sizeof text, "%s", input);
    error_hide_secrets(text);
    for (; *c != '\0' && used <= QUOTE_LIMIT; c++)
        used += (size_t)snprintf(quoted.text + used, 5, *c >= ' ' && *c <= '~' ? "%c" : "\\x%02x",
                                 (uint8_t)*c);
    snprintf(quoted.text + used, 5, "%s'", *c != '\0' ? "..." : "");
    return quoted;
}
