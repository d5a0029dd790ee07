/* URL references. */
#include "cache.h"
#include "core/base/chars.h"

#include <strings.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define SHOW(span) (int)(span).size, (const char *)(span).at

static struct span take(const char **text, size_t size)
{
    *text += size;
    return (struct span){(const uint8_t *)*text - size, size};
}

static size_t scheme_length(const char *text)
{
    const size_t size = strspn(text, LETTERS "0123456789+-.");

    return strspn(text, LETTERS) > 0 && text[size] == ':' ? size + 1 : 0;
}

struct url url_parse(const char *text)
{
    struct url url;

    url.scheme = take(&text, scheme_length(text));
    url.authority = take(&text, strncmp(text, "//", 2) == 0 ? 2 + strcspn(text + 2, "/?#") : 0);
    url.path = take(&text, strcspn(text, "?#"));
    url.rest = span_of(text);
    return url;
}

bool url_is_file(const struct url *url)
{
    return url->scheme.size == 5 && strncasecmp((const char *)url->scheme.at, "file:", 5) == 0;
}

bool url_is_local(const struct url *url)
{
    return url_is_file(url) && span_starts(url->path, "/") &&
           (url->authority.size <= strlen("//") || span_is(url->authority, "//localhost"));
}

static bool starts_with_escape(struct span text)
{
    return text.size >= 3 && *text.at == '%' && hex_value(text.at[1]) >= 0 &&
           hex_value(text.at[2]) >= 0;
}

/* Besides `more`, each part may hold what a path may. */
static bool is_spelt_with(struct span part, const char *more)
{
    for (; part.size > 0; part = span_after(part, 1))
        if (!char_is(*part.at, CHAR_ALNUM) && strchr("-._~!$&'()*+,;=:@/", *part.at) == NULL &&
            strchr(more, *part.at) == NULL && !starts_with_escape(part))
            return false;
    return true;
}

bool url_check(const char *text)
{
    const struct url url = url_parse(text);
    /* A colon in the first segment can only end a scheme. */
    const bool has_bad_scheme = url.scheme.size == 0 && text[strcspn(text, ":/?#")] == ':';

    if (!has_bad_scheme && is_spelt_with(url.authority, "[]") && is_spelt_with(url.path, "") &&
        is_spelt_with(url.rest, "?#") && strchr(text, '#') == strrchr(text, '#'))
        return true;
    return fail("%s is no URL reference, so Nix cannot fetch the filter; drop any quotes or "
                "comment, and write a space or other special byte as %%XX",
                error_quote_string(text).text);
}

bool url_leaves_cache(const char *cache_url, const char *reference)
{
    const struct url base = url_parse(cache_url);

    return reference[0] == '/' && reference[1] != '/' && !url_is_file(&base) &&
           strspn((const char *)base.path.at, "/") < base.path.size;
}

/* In place. It leaves alone a path that starts with no slash, and any query or fragment. */
static void remove_dot_segments(char *path)
{
    const char *in = path;
    char *out = path;

    while (*in == '/') {
        const struct span segment = take(&in, 1 + strcspn(in + 1, "/?#"));

        if (span_is(segment, "/.."))
            while (out > path && *--out != '/')
                continue;
        if (!span_is(segment, "/..") && !span_is(segment, "/.")) {
            memmove(out, segment.at, segment.size);
            out += segment.size;
        } else if (*in != '/') {
            *out++ = '/';
        }
    }
    memmove(out, in, strlen(in) + 1);
}

/* The base's own query holds settings for Nix, and plays no part. */
char *url_resolve(const char *cache_url, const char *reference)
{
    const struct url base = url_parse(cache_url);
    struct url url = url_parse(reference);
    struct span directory = base.path;

    if (base.scheme.size == 0) {
        error_set("%s is not a URL; write one like https://cache.example",
                  error_quote_string(cache_url).text);
        return NULL;
    }
    while (span_ends(directory, "/"))
        directory.size--;

    const bool same_host = url.scheme.size == 0 && url.authority.size == 0;
    const bool rooted = span_starts(url.path, "/");
    /* A local cache has no host, and is its own root. */
    if (!same_host || (rooted && !url_is_file(&base)))
        directory.size = 0;
    if (same_host)
        url.authority = base.authority;
    if (url.scheme.size == 0)
        url.scheme = base.scheme;

    char *resolved = NULL;
    if (asprintf(&resolved, "%.*s%.*s%.*s%s%.*s%.*s", SHOW(url.scheme), SHOW(url.authority),
                 SHOW(directory), same_host && !rooted ? "/" : "", SHOW(url.path),
                 SHOW(url.rest)) < 0) {
        error_set("out of memory");
        return NULL;
    }
    remove_dot_segments(resolved + url.scheme.size + url.authority.size);
    return resolved;
}

struct path url_decode_path(const struct url *url)
{
    struct path path = {""};
    struct span in = url->path;

    for (size_t i = 0; in.size > 0 && i + 1 < sizeof path.text; i++) {
        const bool escaped = starts_with_escape(in) && !span_starts(in, "%00");

        path.text[i] = (char)(escaped ? hex_value(in.at[1]) * 16 + hex_value(in.at[2]) : *in.at);
        in = span_after(in, escaped ? 3 : 1);
    }
    return path;
}
