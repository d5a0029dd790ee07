/* Binary cache directories, and what their nix-cache-info says about a filter. */
#ifndef NIXBLOOM_CACHE_H
#define NIXBLOOM_CACHE_H

#include "core/formats/reader.h"
#include "core/io/target.h"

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

/* Its views last until the next one is read. */
struct cache_info {
    struct span text;
    const char *filter; /* the reference that it announces, or NULL */
    bool has_store_dir;
};

/* From a file, "-", or the cache directory that holds it. */
bool cache_info_read(struct cache_info *info, const char *operand);
bool cache_info_read_from(struct cache_info *info, const struct cache *cache);
bool cache_info_parse(struct cache_info *info, struct source *source);
/* What it says, and a line that announces CACHE_FILTER. */
struct content cache_info_announcing(const struct cache_info *info);

struct path cache_info_path(const char *directory);
bool cache_is_at(const char *directory);

/* The file named by a reference in the nix-cache-info of `directory`. Fails unless local. */
bool cache_file_path(const char *directory, const char *reference, struct path *path);

/* The file that a FILTER operand means: itself, or the one that a cache directory announces. */
bool cache_filter_path(const char *operand, struct path *path);
/* As reader_open, for that file. */
bool cache_open_filter(struct reader *reader, const char *operand, const struct format *wanted);

#endif
