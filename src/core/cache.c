/* Binary cache directories, read as Nix's client reads them. */
#include "cache.h"

#include "chars.h"
#include "error.h"
#include "memory.h"
#include "path.h"
#include "sniff.h"
#include "url.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define LARGEST_INFO MIB

/* The key must match exactly, and the last one wins. */
static struct span announced_value(struct span text)
{
    struct span value = {text.at, 0};

    while (text.size > 0) {
        const uint8_t *const end = memchr(text.at, '\n', text.size);
        const struct span line = end != NULL ? span_between(text.at, end + 1) : text;

        if (span_starts(line, CACHE_INFO_KEY))
            value = trim(span_after(line, strlen(CACHE_INFO_KEY)), CHAR_BLANK | CHAR_LINE_END);
        text = span_after(text, line.size);
    }
    return value;
}

bool cache_info_parse(struct cache_info *info, struct source *source)
{
    *info = (struct cache_info){.bytes = allocate(LARGEST_INFO, 1)};
    if (info->bytes == NULL || !source_read(source, info->bytes, LARGEST_INFO, &info->size))
        return false;

    const struct span text = {info->bytes, info->size};
    if (!refuse_compressed(source->name, text) || !refuse_markup(source->name, text))
        return false;
    if (text.size == LARGEST_INFO || memchr(text.at, '\0', text.size) != NULL)
        return fail("%s: is no " CACHE_INFO ", which is a few lines of text", source->name);

    const struct span value = announced_value(text);
    if (value.size == 0)
        return true;
    info->filter = format_string("%.*s", (int)value.size, (const char *)value.at);
    return info->filter != NULL;
}

static bool is_cache(const char *directory)
{
    char *const path = format_string("%s/" CACHE_INFO, directory);
    /* If we cannot tell, it is safer to think so. */
    const bool found = path == NULL || access(path, F_OK) == 0 || errno != ENOENT;

    free(path);
    return found;
}

static bool is_directory_operand(const char *operand)
{
    return strcmp(operand, "-") != 0 && is_directory(operand);
}

bool cache_info_read(struct cache_info *info, const char *operand)
{
    const bool in_directory = is_directory_operand(operand);
    struct source source = {.fd = -1};

    *info = (struct cache_info){0};
    if (in_directory && !is_cache(operand))
        return fail("%s: is a directory with no " CACHE_INFO ", so no binary cache; "
                    "nix copy --to file://DIR makes one",
                    operand);

    char *const path = format_string("%s%s", operand, in_directory ? "/" CACHE_INFO : "");
    const bool done = path != NULL && source_open(&source, path) && cache_info_parse(info, &source);
    source_close(&source);
    free(path);
    return done;
}

void cache_info_free(struct cache_info *info)
{
    free(info->bytes);
    free(info->filter);
}

char *cache_file_path(const char *directory, const char *reference)
{
    const struct url url = url_parse(reference);
    const bool relative = url.scheme.size == 0 && url.authority.size == 0;

    if (!relative && !(url_is_file(&url) && span_starts(url.path, "/") &&
                       (url.authority.size <= 2 || span_is(url.authority, "//localhost")))) {
        error_set("%s: its filter is at %s, which is not local; fetch that, and name the file",
                  directory, quote_string(reference).text);
        return NULL;
    }

    char *const decoded = url_decode_path(&url);
    if (decoded == NULL || !relative)
        return decoded;

    /* A leading slash means the root of the cache. */
    const char *const slash = span_ends(span_of(directory), "/") ? "" : "/";
    char *const path = format_string("%s%s%s", directory, slash, decoded + strspn(decoded, "/"));
    free(decoded);
    return path;
}

char *filter_path(const char *operand)
{
    struct cache_info info;
    char *path = NULL;

    if (url_parse(operand).scheme.size > 0 && strstr(operand, "://") != NULL) {
        error_set("%s: is a URL; name a local file or directory, or fetch the filter with curl",
                  operand);
        return NULL;
    }
    if (!is_directory_operand(operand))
        return format_string("%s", operand);
    if (cache_info_read(&info, operand)) {
        if (info.filter != NULL)
            path = cache_file_path(operand, info.filter);
        else
            error_set("%s: its " CACHE_INFO " announces no filter; nixbloom-build --cache "
                      "publishes one",
                      operand);
    }
    cache_info_free(&info);
    return path;
}

bool find_enclosing_cache(const char *directory, char **cache)
{
    char *const path = realpath(directory, NULL);

    *cache = NULL;
    if (path == NULL)
        return fail_errno(directory);
    for (char *slash; !is_cache(path); *slash = '\0') {
        slash = strrchr(path, '/');
        if (slash == NULL) {
            free(path);
            return true;
        }
    }
    *cache = path;
    return true;
}
