/* Binary cache directories, read as Nix's client reads them. */
#include "cache.h"
#include "core/base/chars.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define LARGEST_INFO MIB

bool cache_open(struct cache *cache, const char *directory)
{
    cache->name = path_format("%s", directory);
    cache->fd = open(directory, O_RDONLY | O_DIRECTORY);
    if (cache->fd < 0)
        return fail_errno(directory);
    return true;
}

void cache_close(struct cache *cache)
{
    if (cache->fd >= 0)
        close(cache->fd);
    cache->fd = -1;
}

bool cache_check_unmoved(const struct cache *cache)
{
    bool is_there;

    TRY(path_is_open_as(cache->name.text, cache->fd, &is_there));
    if (!is_there)
        return fail("%s: was moved or replaced meanwhile; try again", cache->name.text);
    return true;
}

/* The key must match exactly, and the last one wins. */
static struct span value_of(struct span text, const char *key)
{
    struct span value = {text.at, 0};

    while (text.size > 0) {
        const uint8_t *const end = memchr(text.at, '\n', text.size);
        const struct span line = end != NULL ? span_between(text.at, end + 1) : text;

        if (span_starts(line, key))
            value = trim(span_after(line, strlen(key)), CHAR_BLANK | CHAR_LINE_END);
        text = span_after(text, line.size);
    }
    return value;
}

/* `bytes` has room for LARGEST_INFO. Sets *text to what was read into them. */
static bool read_and_parse(struct cache_info *info, struct source *source, uint8_t *bytes,
                           struct span *text)
{
    *text = (struct span){bytes, 0};
    TRY(source_read(source, bytes, LARGEST_INFO, &text->size));
    TRY(sniff_refuse_compressed(source->name, *text));
    TRY(sniff_refuse_markup(source->name, *text));

    const struct span value = value_of(*text, CACHE_INFO_KEY);
    if (text->size == LARGEST_INFO || memchr(bytes, '\0', text->size) != NULL ||
        value.size >= sizeof info->filter)
        return fail("%s: is no " CACHE_INFO ", which is a few lines of text", source->name);
    memcpy(info->filter, value.at, value.size);
    info->filter[value.size] = '\0';
    info->has_filter = value.size > 0;
    info->has_store_dir = value_of(*text, "StoreDir:").size > 0;
    info->is_empty = text->size == 0;
    return true;
}

bool cache_info_parse(struct cache_info *info, struct source *source)
{
    uint8_t *const bytes = memory_allocate(LARGEST_INFO, 1);
    struct span text;
    const bool ok = bytes != NULL && read_and_parse(info, source, bytes, &text);

    free(bytes);
    return ok;
}

struct path cache_info_path(const char *directory)
{
    return path_format("%s/" CACHE_INFO, directory);
}

bool cache_is_at(const char *directory, bool *is_cache)
{
    struct stat status;

    TRY(path_stat(cache_info_path(directory).text, AT_SYMLINK_NOFOLLOW, &status));
    *is_cache = status.st_mode != 0;
    return true;
}

/* Closes the source, which has failed to open unless `is_open`. */
static bool parse_and_close(struct cache_info *info, struct source *source, bool is_open)
{
    const bool ok = is_open && cache_info_parse(info, source);

    /* Once it has its line, no job replaces it. */
    if (ok && !info->has_filter)
        source_prevent_reuse(source);
    source_close(source);
    return ok;
}

/* `file` is its name in the open directory, and `path` its whole name. */
static bool read_in(struct cache_info *info, int directory, const char *file, const char *path)
{
    struct reread reread = {.path = path};
    struct source source;

    while (!parse_and_close(info, &source, source_open_in(&source, directory, file, 0, path)))
        TRY(reread_prepare(&reread));
    return true;
}

bool cache_info_read_from(struct cache_info *info, const struct cache *cache)
{
    return read_in(info, cache->fd, CACHE_INFO, cache_info_path(cache->name.text).text);
}

bool cache_info_read(struct cache_info *info, const char *operand)
{
    const struct path path = cache_info_path(operand);
    struct source source;
    bool is_directory;

    TRY(path_is_directory(operand, &is_directory));
    if (!is_directory || strcmp(operand, "-") == 0)
        return parse_and_close(info, &source, source_open(&source, operand));
    /* By its path, since one may be allowed to read the file and not to list the directory. */
    if (read_in(info, AT_FDCWD, path.text, path.text))
        return true;
    if (error_cause() == ENOENT)
        return fail("%s: is a directory with no " CACHE_INFO ", so no binary cache; nix copy --to "
                    "file://DIR makes one",
                    operand);
    return false;
}

static bool write_announcement(const void *data, const struct output *out)
{
    const struct span text = *(const struct span *)data;
    /* Glued to an unended last line, ours would break the whole cache. */
    const char *const end = text.size == 0 || span_ends(text, "\n") ? "" : "\n";

    if (dprintf(out->fd, "%.*s%s" CACHE_INFO_KEY " " CACHE_FILTER "\n", (int)text.size,
                (const char *)text.at, end) < 0)
        return output_failed(out);
    return true;
}

static bool announce(const struct target *file, uint8_t *bytes)
{
    struct cache_info info;
    struct source source;
    struct span text;
    const bool is_read = target_read(file, &source) && read_and_parse(&info, &source, bytes, &text);

    source_close(&source);
    TRY(is_read);
    if (info.has_filter)
        return true;
    return replace_content(file, (struct content){write_announcement, &text, NULL});
}

bool cache_info_announce(const struct target *file)
{
    uint8_t *const bytes = memory_allocate(LARGEST_INFO, 1);
    const bool ok = bytes != NULL && announce(file, bytes);

    free(bytes);
    return ok;
}

bool cache_file_path(const char *directory, const char *reference, struct path *path)
{
    const struct url url = url_parse(reference);
    const char *const slash = span_ends(span_of(directory), "/") ? "" : "/";

    *path = url_decode_path(&url);
    if (url.scheme.size == 0 && url.authority.size == 0) {
        /* A leading slash means the root of the cache. */
        *path = path_format("%s%s%s", directory, slash, path->text + strspn(path->text, "/"));
        return true;
    }
    if (url_is_local(&url))
        return true;
    return fail("%s: its filter is at %s, which is not local; fetch that, and name the file",
                directory, error_quote_string(reference).text);
}

bool cache_local_path(const char *operand, struct path *path)
{
    const struct url url = url_parse(operand);

    *path = path_format("%s", operand);
    if (!url_is_file(&url) || url.authority.size == 0)
        return true;
    if (!url_is_local(&url))
        return fail("%s: a file:// URL needs an absolute path, as in file:///srv/cache", operand);

    /* What follows a "?" is settings for Nix. Only its newer versions undo escapes. */
    const struct path literal = path_format("%.*s", (int)url.path.size, (const char *)url.path.at);
    bool has_decoded, has_literal, is_same;

    *path = url_decode_path(&url);
    TRY(path_is_directory(path->text, &has_decoded));
    TRY(path_is_directory(literal.text, &has_literal));
    TRY(path_is_same(literal.text, path->text, &is_same));
    if (has_decoded && has_literal && !is_same)
        return fail("%s: both %s and %s exist, and the versions of Nix differ on which it means; "
                    "name the directory itself",
                    operand, path->text, literal.text);
    if (!has_decoded && !has_literal)
        return fail("%s: names no directory, and so no cache", operand);
    if (!has_decoded)
        *path = literal;
    return true;
}

bool cache_locate(const char *operand, struct location *location)
{
    const char *const local = location->cache.text;
    struct cache_info info;

    TRY(cache_local_path(operand, &location->cache));
    if (url_parse(local).scheme.size > 0 && strstr(local, "://") != NULL)
        return fail("%s: is a URL; name a local file or directory, or fetch the filter with curl",
                    operand);
    location->file = location->cache;
    location->is_cache = false;
    if (strcmp(local, "-") != 0)
        TRY(path_is_directory(local, &location->is_cache));
    if (!location->is_cache)
        return true;
    TRY(cache_info_read(&info, local));
    if (!info.has_filter)
        return fail("%s: its " CACHE_INFO " announces no filter; nixbloom-build --cache publishes "
                    "one",
                    operand);
    return cache_file_path(local, info.filter, &location->file);
}

bool cache_read_filter(struct reader *reader, const char *operand, const struct format *wanted,
                       bool (*take_rest)(struct reader *reader))
{
    struct location location;

    *reader = (struct reader){.source.fd = -1};
    TRY(cache_locate(operand, &location));
    return reader_read(reader, location.file.text, wanted, take_rest);
}
