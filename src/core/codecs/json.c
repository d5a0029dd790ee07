/* As much JSON as a one-line header needs. */
#include "codecs.h"
#include "core/base/chars.h"

#include <math.h>
#include <stdlib.h>

#define DEEPEST 32

/* Each take_ function moves `rest` past what it names, if that comes next. */
static bool take_word(struct span *rest, const char *word)
{
    const bool found = span_starts(*rest, word);

    if (found)
        *rest = span_after(*rest, strlen(word));
    return found;
}

static void take_space(struct span *rest)
{
    while (take_word(rest, " ") || take_word(rest, "\t") || take_word(rest, "\r") ||
           take_word(rest, "\n"))
        continue;
}

static bool take_token(struct span *rest, const char *token)
{
    take_space(rest);
    return take_word(rest, token);
}

static bool take_digits(struct span *rest)
{
    const size_t count = count_leading(*rest, CHAR_DIGIT);

    *rest = span_after(*rest, count);
    return count > 0;
}

static bool take_number(struct span *rest)
{
    take_word(rest, "-");
    if (!take_digits(rest) || (take_word(rest, ".") && !take_digits(rest)))
        return false;
    if (!take_word(rest, "e") && !take_word(rest, "E"))
        return true;
    if (!take_word(rest, "+"))
        take_word(rest, "-");
    return take_digits(rest);
}

/* What follows a backslash. */
static bool take_escape(struct span *rest, uint32_t *code)
{
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    const char *const letter = rest->size > 0 && *rest->at != 0 ? strchr(letters, *rest->at) : NULL;

    if (letter != NULL) {
        *code = (uint8_t)meanings[letter - letters];
        *rest = span_after(*rest, 1);
        return true;
    }
    if (!take_word(rest, "u") || rest->size < 4)
        return false;
    *code = 0;
    for (int i = 0; i < 4; i++, *rest = span_after(*rest, 1)) {
        if (hex_value(*rest->at) < 0)
            return false;
        *code = *code << 4 | (uint32_t)hex_value(*rest->at);
    }
    return true;
}

/* Keeps as much of the content as fits in `text`. */
static bool take_string(struct span *rest, char *text, size_t size)
{
    uint8_t *out = (uint8_t *)text;

    if (!take_token(rest, "\""))
        return false;
    while (!take_word(rest, "\"")) {
        const bool fits = out + 4 < (uint8_t *)text + size;
        uint32_t code = 0;

        if (rest->size == 0 || *rest->at < ' ')
            return false;
        if (!take_word(rest, "\\")) {
            if (fits)
                *out++ = *rest->at;
            *rest = span_after(*rest, 1);
        } else if (!take_escape(rest, &code)) {
            return false;
        } else if (fits) {
            out = utf8_encode(code, out);
        }
    }
    *out = '\0';
    return true;
}

struct search {
    const char *name;  /* NULL, or that of a member of the outermost object */
    struct span value; /* of the last such member */
    bool is_too_deep;
};

/* NOLINTNEXTLINE(misc-no-recursion): DEEPEST bounds it. */
static bool take_value(struct span *rest, unsigned depth, struct search *search)
{
    char name[32] = "";
    const bool is_object = take_token(rest, "{");
    const char *const close = is_object ? "}" : "]";

    if (!is_object && !take_word(rest, "["))
        return take_word(rest, "true") || take_word(rest, "false") || take_word(rest, "null") ||
               (span_starts(*rest, "\"") ? take_string(rest, name, 1) : take_number(rest));
    search->is_too_deep = depth == DEEPEST;
    if (search->is_too_deep)
        return false;
    if (take_token(rest, close))
        return true;
    do {
        if (is_object && !(take_string(rest, name, sizeof name) && take_token(rest, ":")))
            return false;
        take_space(rest);

        const uint8_t *const start = rest->at;
        if (!take_value(rest, depth + 1, search))
            return false;
        if (depth == 0 && search->name != NULL && strcmp(name, search->name) == 0)
            search->value = span_between(start, rest->at);
    } while (take_token(rest, ","));
    return take_token(rest, close);
}

bool json_check(struct span text)
{
    const size_t size = text.size;
    struct search search = {0};
    const bool taken = take_value(&text, 0, &search);

    take_space(&text);
    if (search.is_too_deep)
        return fail("it is nested over %d deep", DEEPEST);
    if (!taken || text.size != 0)
        return fail("it goes wrong at byte %zu", size - text.size + 1);
    return true;
}

bool json_member(struct span object, const char *name, struct span *value)
{
    struct search search = {.name = name};

    take_value(&object, 0, &search);
    *value = search.value;
    return value->at != NULL;
}

void json_text(struct span value, char *text, size_t size)
{
    if (!take_string(&value, text, size))
        snprintf(text, size, "%.*s", (int)value.size, (const char *)value.at);
}

bool json_real(struct span value, double *real)
{
    char text[64];
    struct span rest = value;

    if (!take_number(&rest) || value.size >= sizeof text)
        return false;
    json_text(value, text, sizeof text);
    *real = strtod(text, NULL);
    return isfinite(*real);
}

struct json_real json_format_real(double real)
{
    struct json_real shown;

    for (int digits = 1; digits <= 17; digits++) {
        snprintf(shown.text, sizeof shown.text, "%.*g", digits, real);
        if (!islessgreater(strtod(shown.text, NULL), real))
            break;
    }

    /* 1e-7, as JavaScript has it, and not C's 1e-07. */
    char *const exponent = strstr(shown.text, "e-0");
    if (exponent != NULL)
        memmove(exponent + 2, exponent + 3, strlen(exponent + 3) + 1);
    return shown;
}
