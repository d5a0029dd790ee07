/* How much of the text before a base name is its directory. */
#include "directory.h"

#include "core/chars.h"

#define LONGEST_DIRECTORY 4096

/* Says whether a path that reaches back to `p` can reach no further. */
static bool starts_path(const uint8_t *p)
{
    const uint8_t before = p[-1];

    if (char_is(before, CHAR_ALNUM))
        return p[-2] == '\\' && *p == '/'; /* an escape, such as JSON's \n */
    if (before == '=' || before == ':')
        return p[0] == '/' && p[1] != '/'; /* PATH=/a:/b, but not https://c */
    if (before == '\\')
        return *p != '/';
    if (before >= 0x80)
        return memcmp(p, "/nix/store/", 11) == 0; /* after a tree's branch or a curly quote */
    return char_is(before, CHAR_SEPARATOR | CHAR_CONTROL) || strchr("()[]{}<>`", before) != NULL;
}

size_t directory_start(const struct piece *piece, size_t word, size_t at)
{
    size_t start = at;

    if ((piece->text + at)[-1] != '/')
        return at;
    while (start > word && at - start < LONGEST_DIRECTORY && !starts_path(piece->text + start))
        start--;
    return start;
}
