/* How much of the text before a base name is the prefix of its path, as /nix/store/ is. */
#include "private.h"

#define LONGEST_PREFIX 4096
#define LONGEST_SCHEME 32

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

size_t prefix_start(const struct piece *piece, size_t word, size_t at)
{
    size_t start = at;

    if ((piece->text + at)[-1] != '/')
        return at;
    while (start > word && at - start < LONGEST_PREFIX && !starts_path(piece->text + start))
        start--;
    return start;
}

/* Says whether `text` starts as only a path or a URL does. */
static bool has_root(struct span text)
{
    if (span_starts(text, "/") || span_starts(text, "./") || span_starts(text, "../"))
        return true;

    const struct span head = {text.at, min_size(text.size, LONGEST_SCHEME)};
    const struct span scheme = {text.at, count_leading(head, CHAR_NAME)};
    return count_leading(scheme, CHAR_ALNUM) > 0 && memchr(scheme.at, '=', scheme.size) == NULL &&
           span_starts(span_after(text, scheme.size), "://");
}

size_t prefix_start_to_print(const struct piece *piece, size_t word, size_t at)
{
    const struct span before = piece_span(piece, word, at);

    if (!span_ends(before, "/nix/store/") && !span_ends(before, "/gnu/store/"))
        return prefix_start(piece, word, at);

    const size_t store = at - strlen("/nix/store/");
    if (store == word || !has_root(before))
        return store;

    /* The word may hold several paths, as a search path does. */
    const size_t start = prefix_start(piece, word, at);
    return has_root(piece_span(piece, start, at)) ? start : store;
}
