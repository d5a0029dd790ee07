/* Binary cache directories, and what their nix-cache-info says about a filter. */
#ifndef NIXBLOOM_CACHE_H
#define NIXBLOOM_CACHE_H

#include "source.h"

#define CACHE_INFO "nix-cache-info"
#define CACHE_INFO_KEY "BloomFilter:"

/* Owns both; release it with cache_info_free, even after a failure. */
struct cache_info {
    uint8_t *bytes;
    size_t size;
    char *filter; /* the reference that it announces, or NULL */
};

/* From a file, "-", or the cache directory that holds it. */
bool cache_info_read(struct cache_info *info, const char *operand);
bool cache_info_parse(struct cache_info *info, struct source *source);
void cache_info_free(struct cache_info *info);

/* These return strings for the caller to free. */

/* The file that a reference in the nix-cache-info of `directory` names. */
char *cache_file_path(const char *directory, const char *reference);

/* The file that a FILTER operand means: itself, or the one that a cache directory announces. */
char *filter_path(const char *operand);

/* Sets *cache to the cache directory that `directory` is or lies under, or to NULL. */
bool find_enclosing_cache(const char *directory, char **cache);

#endif
