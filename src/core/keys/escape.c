/* A terminal's escape sequences, in the forms of ECMA-48. */
#include "private.h"

#define BELL 0x07

static const struct escape no_escape = {ESCAPE_NONE, 0}, cut_escape = {ESCAPE_CUT, 0};

static bool is_between(uint8_t c, uint8_t low, uint8_t high)
{
    return c >= low && c <= high;
}

/* Returns the offset of the first byte from `at` on that is not from `low` to `high`. */
static size_t skip_range(struct span text, size_t at, uint8_t low, uint8_t high)
{
    while (at < text.size && is_between(text.at[at], low, high))
        at++;
    return at;
}

/* ESC [, parameters, and a last letter that says what it does. */
static struct escape control_sequence(struct span text)
{
    const size_t last = skip_range(text, 2, ' ', '?');

    if (last == text.size)
        return cut_escape;
    if (!is_between(text.at[last], '@', '~'))
        return no_escape;
    /* Colours, erasing to the end of the line, and switching a mode on or off. */
    return (struct escape){strchr("mKhl", text.at[last]) != NULL ? ESCAPE_STAYS : ESCAPE_MOVES,
                           last + 1};
}

/* ESC ], a link or a title, and BEL or ESC \. */
static struct escape command_string(struct span text)
{
    size_t end = 2;

    while (end < text.size && !char_is(text.at[end], CHAR_LINE_END | CHAR_CONTROL))
        end++;

    const struct span rest = span_after(text, end);
    if (rest.size == 0 || span_is(rest, "\033"))
        return cut_escape;
    if (*rest.at == BELL)
        return (struct escape){ESCAPE_STAYS, end + 1};
    if (span_starts(rest, "\033\\"))
        return (struct escape){ESCAPE_STAYS, end + 2};
    return no_escape;
}

static struct escape read_sequence(struct span text)
{
    if (text.size < 2)
        return cut_escape;
    switch (text.at[1]) {
    case '[':
        return control_sequence(text);
    case ']':
        return command_string(text);
    case '(': /* the choice of a character set, as in ESC ( B */
    case ')':
        if (text.size < 3)
            return cut_escape;
        return is_between(text.at[2], '0', '~') ? (struct escape){ESCAPE_STAYS, 3} : no_escape;
    case '7': /* saving the cursor's place, and the modes of the keypad */
    case '=':
    case '>':
        return (struct escape){ESCAPE_STAYS, 2};
    case '8': /* going back to that place, a line up, and a reset */
    case 'M':
    case 'c':
        return (struct escape){ESCAPE_MOVES, 2};
    default:
        return no_escape;
    }
}

struct escape escape_read(struct span text)
{
    const struct escape escape =
        read_sequence((struct span){text.at, min_size(text.size, LONGEST_SEQUENCE)});

    return escape.kind == ESCAPE_CUT && text.size >= LONGEST_SEQUENCE ? no_escape : escape;
}
