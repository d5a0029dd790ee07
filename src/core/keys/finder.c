/* The one way in for keys: lists, operands and single names. */
#include "private.h"

#include <stdlib.h>

struct finder *finder_new(const struct key_options *key_options, struct sink sink, bool wants_text)
{
    struct finder *const finder = memory_allocate(1, sizeof *finder);

    if (finder == NULL)
        return NULL;
    if (workers_init(&finder->workers, key_options, sink, wants_text))
        return finder;
    finder_free(finder);
    return NULL;
}

void finder_free(struct finder *finder)
{
    if (finder == NULL)
        return;
    workers_free(&finder->workers);
    free(finder);
}

uint64_t finder_count(const struct finder *finder)
{
    return finder->count;
}

bool finder_read_source(struct finder *finder, struct source *source)
{
    const struct key_options *const options = &finder->workers.input.key_options;

    if (options->is_table != NULL && options->strictness != STRICTNESS_LENIENT &&
        options->is_table(source))
        return fail("%s: is a nori table, not a list; nixbloom-merge writes out the filter in it",
                    source->name);
    return workers_read(&finder->workers, source, true, &finder->count);
}

/* A store object may hold other store paths, so as a list it would be misread in silence. */
static bool refuse_store_object(const char *path)
{
    for (struct path_walk walk = {.path = path}; !walk.is_over;) {
        if (rule_is_base_name(path_last_name(walk.path)))
            return fail("%s: is a store object, not a list; paths go on standard input (as from "
                        "nix-store -qR), and '< FILE' reads a list that is kept in the store",
                        path);
        TRY(path_follow(&walk));
    }
    return true;
}

bool finder_read_list(struct finder *finder, const char *path)
{
    struct source source;

    if (finder->workers.input.key_options.kind == KEYS_PATH)
        TRY(refuse_store_object(path));

    bool ok = source_open(&source, path);
    if (ok && S_ISDIR(source.opened.st_mode))
        ok = fail("%s: is a directory, not a list; pipe in its listing, as from ls", source.name);
    ok = ok && finder_read_source(finder, &source);
    source_close(&source);
    return ok;
}

bool finder_read_name(struct finder *finder, const char *origin, const char *name)
{
    struct source source;

    source_of_bytes(&source, origin, span_of(name));
    return workers_read(&finder->workers, &source, false, &finder->count);
}

static bool holds_hash_part(struct span name)
{
    for (size_t run = 0; name.size > 0; name = span_after(name, run + (run == 0))) {
        run = count_leading(name, CHAR_NIX32);
        if (run == HASH_LENGTH)
            return true;
    }
    return false;
}

/*
 * In an operand such as jobs/MD5/result, the folder is named like a hash part, but the user asks
 * about the link inside it. Sets *rest to the part of `path` after the last such folder.
 */
static bool skip_job_folders(const char *path, const char **rest)
{
    *rest = path;
    for (const char *name = path; *name != '\0'; name += strspn(name, "/")) {
        const struct span part = {(const uint8_t *)name, strcspn(name, "/")};
        const bool is_md5 = strspn(name, "0123456789abcdef") == HASH_LENGTH;

        if (rule_is_base_name(part) && !is_md5)
            break;
        name += part.size;
        if (!holds_hash_part(part))
            continue;

        const struct path prefix = path_format("%.*s", (int)(name - path), path);
        const bool is_last = name[strspn(name, "/")] == '\0';
        struct stat status;

        TRY(path_stat(prefix.text, is_last ? AT_SYMLINK_NOFOLLOW : 0, &status));
        if (is_last ? is_md5 && S_ISLNK(status.st_mode) : S_ISDIR(status.st_mode))
            *rest = name;
    }

    const char *const store = strstr(*rest, "/nix/store/");
    if (*rest != path && store != NULL)
        *rest = store;
    return true;
}

static bool read_key_operand(struct finder *finder, const char *operand)
{
    const uint64_t before = finder->count;

    TRY(finder_read_name(finder, "operand", operand));
    if (finder->count == before)
        return fail("an operand is empty; give such a key on standard input");
    return true;
}

/* Follows links until their target names a store path. */
static bool read_path_operand(struct finder *finder, const char *operand)
{
    const uint64_t before = finder->count;
    const char *rest;

    for (struct path_walk walk = {.path = operand}; !walk.is_over;) {
        TRY(skip_job_folders(walk.path, &rest));
        TRY(finder_read_name(finder, "operand", rest));
        if (finder->count > before)
            return true;
        TRY(path_follow(&walk));
    }
    return fail("%s names no store path, and links to none; to read paths from a file, use -i",
                error_quote_string(operand).text);
}

bool finder_read_operand(struct finder *finder, const char *operand)
{
    if (finder->workers.input.key_options.kind == KEYS_PATH)
        return read_path_operand(finder, operand);
    return read_key_operand(finder, operand);
}

void finder_warn_of_skipped_lines(const struct finder *finder)
{
    const struct input *const s = &finder->workers.input;

    if (s->skipped > 0)
        notice_warn("skipped %" PRIu64 " %s %s", s->skipped,
                    s->skipped == 1 ? "line, or part of it:" : "lines, or parts of them, such as",
                    s->example);
}
