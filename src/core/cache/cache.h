/* Binary caches in local directories: which file is a cache's filter, and which paths it has. */
#ifndef NIXBLOOM_CACHE_H
#define NIXBLOOM_CACHE_H

#include "core/formats/formats.h"

/* url.c: URL references, as RFC 3986 defines them. */

/* Each part keeps its punctuation ("https:", "//host", "/a/b", "?q#f") and may be empty. */
struct url {
    struct span scheme, authority, path, rest;
};

struct url url_parse(const char *text);
bool url_is_file(const struct url *url);
/* Says whether it is a file: URL with an absolute path on this machine. */
bool url_is_local(const struct url *url);

/* Fails unless `text` is a URL reference, which is all that Nix's client can fetch. */
bool url_check(const char *text);

/* Says whether a leading slash takes the reference out of a cache that lies below a host's root. */
bool url_leaves_cache(const char *cache_url, const char *reference);

/* Resolves a reference against a cache's URL, taken as a directory. The caller frees the result. */
char *url_resolve(const char *cache_url, const char *reference);

/* The path with its percent escapes undone. */
struct path url_decode_path(const struct url *url);

/* cache.c: Binary cache directories, and what their nix-cache-info says about a filter. */

#define CACHE_INFO "nix-cache-info"
#define CACHE_INFO_KEY "BloomFilter:"
#define CACHE_FILTER "bloom-filter"

/* A cache's directory, held open so that it stays the same one if its name is moved. */
struct cache {
    struct path name;
    int fd;
};

/* It may be closed even if it failed to open. */
bool cache_open(struct cache *cache, const char *directory);
void cache_close(struct cache *cache);
/* Fails unless its name still leads to it. */
bool cache_check_unmoved(const struct cache *cache);

/* What a nix-cache-info says. */
struct cache_info {
    bool is_empty, has_store_dir, has_filter;
    char filter[16 * KIB]; /* the URL reference that it announces */
};

/* From a file, "-", or the cache directory that holds it. */
bool cache_info_read(struct cache_info *info, const char *operand);
bool cache_info_read_from(struct cache_info *info, const struct cache *cache);
bool cache_info_parse(struct cache_info *info, struct source *source);
/* Adds a line that announces CACHE_FILTER to the file, which is locked, unless it has one. */
bool cache_info_announce(const struct target *file);

struct path cache_info_path(const char *directory);
bool cache_is_at(const char *directory, bool *is_cache);

/* The file named by a reference in the nix-cache-info of `directory`. Fails unless local. */
bool cache_file_path(const char *directory, const char *reference, struct path *path);

/* Sets *path to the operand, or to the directory that it names if it is a file:// URL. */
bool cache_local_path(const char *operand, struct path *path);

/* What a FILTER operand means. */
struct location {
    bool is_cache;
    struct path cache; /* its directory */
    struct path file;  /* the operand itself, or the file that the cache announces */
};

bool cache_locate(const char *operand, struct location *location);
/* As reader_read, for that file. */
bool cache_read_filter(struct reader *reader, const char *operand, const struct format *wanted,
                       bool (*take_rest)(struct reader *reader));

/* listing.c: The paths that a cache directory holds, by the names of its .narinfo files. */

/* Gives each one's key to the sink: more than once, if the directory changes meanwhile. */
bool listing_read(const struct cache *cache, enum strictness strictness, struct sink sink);

/* What advice to run --cache must allow for. */
struct survey {
    uint64_t count;      /* of the paths, roughly; 0 if they cannot be listed */
    const char *options; /* without which --cache would fail, each after a space */
};

/* It gives no warning, but may replace the reason that a failure has left. */
struct survey listing_survey(const char *directory);

/*
 * destination.c: The file to which a filter is written, and the caches that announce it. Those must
 * be listed when it is replaced, so that it denies none of their paths.
 */

struct destination {
    struct target target;
    struct location named; /* what the operand meant when it was opened */
    bool adds_line; /* the named cache is to announce CACHE_FILTER, if it announces nothing */

    /*
     * The caches that announce this file, the named one first. Besides that one, only those can be
     * found that lie above the file, or above a link on the way to it.
     */
    size_t cache_count;
    struct cache caches[4];
};

/*
 * For a FILTER operand. Fails if that is one of a cache's own files, or if a cache's links or
 * nix-cache-info lead out of it, to a file that is no filter.
 */
bool destination_open(struct destination *destination, const char *operand);
/* The same, for the filter that a cache announces or is about to. */
bool destination_open_cache(struct destination *destination, const char *operand);

/* Releases the lock. A zeroed destination, or one that failed to open, may be closed too. */
void destination_close(struct destination *destination);

/* Takes the lock, and looks at the caches again, since they may have changed until now. */
bool destination_lock(struct destination *destination);

/* Fails if a new file here would lie in or under a cache. */
bool destination_refuse_any_cache(const struct destination *destination);

/* Under the lock. Fails if, before or after, the caches' names or lines lead elsewhere. */
bool destination_write(const struct destination *destination, struct content content);

/*
 * Adds the BloomFilter line if the named cache lacks it. Under the lock, once the filter is there.
 */
bool destination_announce(const struct destination *destination);

#endif
