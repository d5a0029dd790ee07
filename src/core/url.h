/* URL references, as RFC 3986 defines them. */
#ifndef NIXBLOOM_URL_H
#define NIXBLOOM_URL_H

#include "span.h"

/* Each part keeps its punctuation ("https:", "//host", "/a/b", "?q#f") and may be empty. */
struct url {
    struct span scheme, authority, path, rest;
};

struct url url_parse(const char *text);
bool url_is_file(const struct url *url);

/* Says whether a leading slash takes the reference out of a cache that lies below a host's root. */
bool url_leaves_cache(const char *cache_url, const char *reference);

/* These return strings for the caller to free. */

/* Resolves a reference against a cache's URL, which is taken as a directory. */
char *url_resolve(const char *cache_url, const char *reference);

/* The path with its percent escapes undone. */
char *url_decode_path(const struct url *url);

#endif
