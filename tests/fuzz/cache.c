/* nix-cache-info, and the URL that it leads to. The first line also serves as the cache's URL. */
#include "fuzz.h"

#include "core/cache/cache.h"

static void resolve(const char *cache_url, const char *reference)
{
    char *const url = url_resolve(cache_url, reference);

    if (url != NULL)
        REQUIRE(url_parse(url).scheme.size > 0);
    url_leaves_cache(cache_url, reference);
    free(url);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *const first_line = string_of(data, size);
    struct source source;
    struct cache_info info;

    first_line[strcspn(first_line, "\n")] = '\0';
    source_of_bytes(&source, "file", (struct span){data, size});
    if (cache_info_parse(&info, &source) && info.has_filter) {
        resolve("https://cache.example/sub", info.filter);
        resolve(first_line, info.filter);
        url_check(info.filter);
        cache_file_path("cache", info.filter, &(struct path){""});
    }
    free(first_line);
    return 0;
}
