/* What Nix keeps beside the paths, in a store or a cache. */
#include "private.h"

bool debris_is_in_store(struct span name)
{
    return span_starts(name, ".") || span_is(name, "trash") || span_is(name, "lost+found") ||
           span_starts(name, "tmp-") || span_starts(name, "rename-tmp-") ||
           span_starts(name, "add-") || span_starts(name, "nix-");
}

static bool is_debris_folder(struct span name)
{
    return span_is(name, "nar") || span_is(name, "log") || span_is(name, ".links") ||
           span_is(name, "realisations") || span_is(name, "debuginfo") ||
           span_starts(name, "build-trace");
}

static bool is_debris_file(struct span name)
{
    uint8_t key[WIDE_KEY_SIZE];

    return (name.size == HASH_LENGTH + 3 && span_ends(name, ".ls") &&
            kernel->decode(name.at, key)) ||
           debris_is_in_store(name) || span_is(name, "bloom-filter");
}

/* The first line of ls -l, as in "total 64" or "total 1.5G". */
static bool is_total(struct span line)
{
    return span_starts(line, "total ") && count_leading(span_after(line, 6), CHAR_DIGIT) > 0 &&
           memchr(line.at + 6, ' ', line.size - 6) == NULL;
}

bool debris_fills_line(struct span line, struct span last_word)
{
    struct span name = last_word;

    /* Folders get a slash from ls -F and S3, and a colon from ls -R. */
    if (span_ends(name, "/") || span_ends(name, ":"))
        name.size--;
    for (const uint8_t *slash; (slash = memchr(name.at, '/', name.size)) != NULL;) {
        if (is_debris_folder(span_between(name.at, slash)))
            return true;
        name = span_between(slash + 1, name.at + name.size);
    }
    return is_debris_file(name) || is_debris_folder(name) || is_total(line);
}
