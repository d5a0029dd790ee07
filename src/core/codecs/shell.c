/* A file's name in a command that people will paste. */
#include "codecs.h"
#include "core/base/chars.h"

/* A message would show these in another form, and in fish a backslash can undo a quote. */
static bool can_be_pasted(const char *name)
{
    for (struct span rest = span_of(name); rest.size > 0;) {
        const struct utf8 character = utf8_decode(rest);

        if (character.is_control || character.code == '\\' || span_starts(rest, "://"))
            return false;
        rest = span_after(rest, character.size);
    }
    return true;
}

struct path shell_word(const char *name, const char *placeholder)
{
    struct path word = path_format("'");
    size_t size = 1;
    bool is_plain = true;

    if (!can_be_pasted(name))
        return path_format("%s", placeholder);
    for (const char *c = name; *c != '\0' && size + 6 < sizeof word.text; c++) {
        is_plain = is_plain && (char_is((uint8_t)*c, CHAR_ALNUM) || strchr("/._-+", *c) != NULL);
        if (*c == '\'')
            size += (size_t)sprintf(word.text + size, "'\\'");
        word.text[size++] = *c;
    }
    memcpy(word.text + size, "'", 2);
    return is_plain ? path_format("%s", name) : word;
}
