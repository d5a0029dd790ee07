/* The table of formats, and how to tell which one a file has. */
#include "core/base/chars.h"
#include "private.h"

/* Among those with no magic, the harder to mistake comes first. */
static const struct format *const formats[] = {
    &nixbloom_format,
#ifdef OTHER_FORMATS
    &idbl_format,     &vercel_format, &steakknife_format, &nori_format,
#endif
};

#ifdef OTHER_FORMATS
#define IF_UNRECOGNISED "if it is a damaged nori or steakknife file, -F will say what is wrong"
#else
#define IF_UNRECOGNISED "this build reads only the nixbloom format"
#endif

bool format_named(const char *name, const struct format **format)
{
    static const char *const others[] = {"idbl", "vercel", "steakknife", "nori"};
    char names[128] = "";

    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        const size_t used = strlen(names);

        *format = formats[i];
        if (strcmp(name, formats[i]->name) == 0)
            return true;
        snprintf(names + used, sizeof names - used, "%s%s", i > 0 ? ", " : "", formats[i]->name);
    }
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (strcmp(name, others[i]) == 0)
            return fail("%s was left out of this build, by --disable-other-formats", name);
    return fail("%s is no format; choose from %s", error_quote_string(name).text, names);
}

static bool has_magic(struct span head)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        const char *const magic = formats[i]->magic;

        /* A title could start with the magic, but not go on with a binary version. */
        if (magic != NULL && span_starts(head, magic) && head.size > strlen(magic) &&
            head.at[strlen(magic)] < '\t')
            return true;
    }
    return false;
}

bool format_complete_key_options(const struct filter *shape, struct key_options *key_options)
{
    const struct format *const format = format_of(shape);
    const enum key_kind usual = format->key_options.kind;
    const struct key_options given = *key_options;

    if (given.kind != KEYS_DEFAULT && usual != KEYS_LINE)
        return fail("--keys is for the formats of text keys, but %s holds only %s", format->name,
                    usual == KEYS_PATH ? "store paths" : "object IDs");
    if (given.kind == KEYS_U64 && !format->takes_numbers)
        return fail("--keys u64: %s hashes every key as text; choose line or raw", format->name);
    if (given.strictness != STRICTNESS_DEFAULT && usual != KEYS_PATH)
        return fail("--strict and --lenient are for store paths, which %s does not hold",
                    format->name);
    *key_options = format->key_options;
    key_options->kind = given.kind != KEYS_DEFAULT ? given.kind : usual;
    key_options->strictness = given.strictness;
    key_options->prints_key_only = given.prints_key_only;
    key_options->seed = format_seed(shape);
    key_options->is_filter = has_magic;
#ifdef OTHER_FORMATS
    key_options->is_table = sstable_recognise;
#endif
    return true;
}

/* A file that ends inside the magic is of that format too, and cut short. */
static bool starts_like(const struct format *format, const struct source *source)
{
    const struct span head = source->ahead;

    if (format->magic == NULL)
        return format->recognise(source);
    return memcmp(head.at, format->magic, min_size(head.size, strlen(format->magic))) == 0;
}

static bool refuse_list(const char *name, struct span head)
{
    if (span_starts(head, "StoreDir:"))
        return fail("%s: is a nix-cache-info, not a filter; give its directory, or ask "
                    "nixbloom-info --resolve for the filter's URL",
                    name);
    for (size_t run = 0; head.size > 0 && !char_is(*head.at, CHAR_CONTROL);
         head = span_after(head, run + (run == 0))) {
        run = count_leading(head, CHAR_NIX32);
        if (run == HASH_LENGTH || span_starts(head, "/nix/store/"))
            return fail("%s: is a list of paths, not a filter; nixbloom-build makes a filter of it",
                        name);
    }
    return true;
}

#ifdef OTHER_FORMATS
/* For a file with no magic. A table may start with anything, so its end overrules its start. */
static bool detect_without_magic(struct source *source, const struct format *wanted,
                                 const struct format **found)
{
    static const char holiman[] = {0, 0, 0, 0, 0, 0, 0, 0, 'v', '0', '2', '\n'};

    if (sstable_recognise(source)) {
        *found = &nori_format;
        return sstable_enter(source);
    }
    if (source->ahead.size >= sizeof holiman &&
        memcmp(source->ahead.at, holiman, sizeof holiman) == 0)
        return fail("%s: is from holiman/bloomfilter, a fork of steakknife that sets other bits "
                    "and cannot be read; build a new filter from its keys",
                    source->name);
    if (*found != NULL || source_is_file(source) || (wanted != NULL && wanted != &nori_format))
        return true;
    return sstable_refuse_pipe(source);
}

static const char *name_other_container(const struct source *source)
{
    if (sstable_recognise(source))
        return "a nori table";
    return packindex_is_whole_version_1(source) ? "a Git pack index" : NULL;
}
#else
#define detect_without_magic(source, wanted, found) true
#define name_other_container(source) NULL
#endif

/* Says what a file is if it holds data that a filter must not replace, or returns NULL. */
static const char *name_container(const struct source *source)
{
    if (has_magic(source->ahead))
        return NULL;
    if (sniff_git_file(source->ahead) != NULL)
        return sniff_git_file(source->ahead);
    return name_other_container(source);
}

/* The name is all that shows of a file that we may not read. */
static const char *guess_container(struct span name)
{
    if (span_ends(name, ".sst"))
        return "a nori table";
    if (span_ends(name, ".pack"))
        return "a Git pack";
    return span_ends(name, ".idx") ? "a Git pack index" : NULL;
}

/* Opens the regular file that the target would overwrite. A descriptor may be open on one too. */
static bool open_old_file(const struct target *target, struct source *source)
{
    struct stat status;

    if (target->kind == TARGET_FILE)
        return target_read(target, source);
    return target->kind == TARGET_DESCRIPTOR && fstat(target->fd, &status) == 0 &&
           S_ISREG(status.st_mode) && status.st_size > 0 &&
           source_open_in(source, AT_FDCWD, path_format("/dev/fd/%d", target->fd).text, 0,
                          target->name.text);
}

bool format_check_target(const struct target *target)
{
    struct source source = {.fd = -1};
    const char *container = NULL;

    if (open_old_file(target, &source) && source_peek(&source))
        container = name_container(&source);
    else if (target->kind == TARGET_FILE && target_exists(target))
        container = guess_container(span_of(target_file_name(target)));
    source_close(&source);
    if (container != NULL)
        return fail("%s: is %s, whose data would be lost; write the filter to another file",
                    target->name.text, container);
    return true;
}

bool format_detect(struct source *source, const struct format *wanted, const struct format **format)
{
    const char *const name = source->name;
    const struct format *found = NULL;

    if (source->ahead.size == 0)
        return fail("%s: is empty, not a filter; did the command that made it fail?", name);
    for (size_t i = 0; i < COUNT_OF(formats) && found == NULL; i++)
        if (starts_like(formats[i], source))
            found = formats[i];
    if (found == NULL || found->magic == NULL)
        TRY(detect_without_magic(source, wanted, &found));
    if (found == NULL) {
        TRY(sniff_refuse_compressed(name, source->ahead));
        TRY(sniff_refuse_markup(name, source->ahead));
        TRY(sniff_refuse_git(name, source->ahead));
        TRY(refuse_list(name, source->ahead));
    }

    *format = wanted != NULL ? wanted : found;
    if (*format == NULL)
        return fail("%s: not recognised as a filter; " IF_UNRECOGNISED, name);
    /* -F settles doubt, and a magic leaves none. */
    if (found == *format || ((*format)->magic == NULL && (found == NULL || found->magic == NULL)))
        return true;
    if (found != NULL)
        return fail("%s: is in the %s format, not %s", name, found->name, wanted->name);
    return fail("%s: not in the %s format: it does not start with '%s'", name, (*format)->name,
                (*format)->magic);
}
