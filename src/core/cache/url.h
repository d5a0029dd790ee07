/* URL references, as RFC 3986 defines them. */
#ifndef NIXBLOOM_URL_H
#define NIXBLOOM_URL_H

#include "core/io/path.h"

/* Each part keeps its punctuation ("https:", "//host", "/a/b", "?q#f") and may be empty. */
struct url {
    struct span scheme, authority, path, rest;
};

struct url url_parse(const char *text);
bool url_is_file(const struct url *url);

/* Fails unless `text` is a URL reference, which is all that Nix's client can fetch. */
bool url_check(const char *text);

/* Says whether a leading slash takes the reference out of a cache that lies below a host's root. */
bool url_leaves_cache(const char *cache_url, const char *reference);

/* Resolves a reference against a cache's URL, taken as a directory. The caller frees the result. */
char *url_resolve(const char *cache_url, const char *reference);

/* The path with its percent escapes undone. */
struct path url_decode_path(const struct url *url);

#endif
