/* What the first bytes of an input give away. */
#include "core/base/chars.h"
#include "io.h"

const struct compressor *sniff_compressor(struct span head)
{
    static const struct compressor gzip = {"gzip", "zcat"}, xz = {"xz", "xzcat"},
                                   zstd = {"zstd", "zstdcat"}, bzip2 = {"bzip2", "bzcat"};

    if (span_starts(head, "\x1f\x8b"))
        return &gzip;
    if (span_starts(head, "\xfd\x37zXZ"))
        return &xz;
    if (span_starts(head, "\x28\xb5\x2f\xfd") || span_starts(head, "\x50\x2a\x4d\x18"))
        return &zstd;
    /* "BZh" could start a text; a level and the mark of a block, or of the end, could not. */
    if (span_starts(head, "BZh") && head.size > 4 &&
        (span_starts(span_after(head, 4), "1AY&SY") || span_starts(span_after(head, 4), "\x17rE8")))
        return &bzip2;
    return NULL;
}

bool sniff_holds_compressed(struct span text)
{
    /* The start of any compressed list has one of these bytes, and most text has none. */
    if (memchr(text.at, 0x8b, text.size) == NULL && memchr(text.at, 0xfd, text.size) == NULL &&
        memchr(text.at, '&', text.size) == NULL)
        return false;
    while (text.size > 0 && sniff_compressor(text) == NULL)
        text = span_after(text, 1);
    return text.size > 0;
}

bool sniff_refuse_compressed(const char *name, struct span head)
{
    const struct compressor *const compressor = sniff_compressor(head);

    if (compressor != NULL)
        return fail("%s: is compressed with %s; pipe it through %s", name, compressor->name,
                    compressor->cat);
    return true;
}

/* A title could start with the same letters, but would not go on with a control byte. */
static bool starts_binary(struct span head, const char *magic)
{
    const size_t size = strlen(magic);

    return head.size > size && memcmp(head.at, magic, size) == 0 &&
           (head.at[size] == '\0' || char_is(head.at[size], CHAR_CONTROL));
}

const char *sniff_git_file(struct span head)
{
    if (starts_binary(head, "PACK"))
        return "a Git pack";
    if (starts_binary(head, "MIDX"))
        return "a Git multi-pack-index";
    if (starts_binary(head, "\377tOc"))
        return "a Git pack index";
    return NULL;
}

#ifdef OTHER_FORMATS
#define FOR_A_PACK "give its own index, pack-HASH.idx, to nixbloom-build -F idbl"
#else
#define FOR_A_PACK "build nixbloom again without --disable-other-formats"
#endif

bool sniff_refuse_git(const char *name, struct span head)
{
    if (sniff_git_file(head) != NULL)
        return fail("%s: is %s; for the filter of a pack, " FOR_A_PACK, name, sniff_git_file(head));
    return true;
}

bool sniff_refuse_database(const char *name, struct span head)
{
    const char *kind = NULL;

    if (starts_binary(head, "PAR1"))
        kind = "a Parquet file";
    if (starts_binary(head, "SQLite format 3"))
        kind = "an SQLite database";
    if (starts_binary(head, "PK\3"))
        kind = "a zip archive";
    if (kind != NULL)
        return fail("%s: is %s, in which names may be compressed or split; export them as text",
                    name, kind);
    return true;
}

bool sniff_refuse_markup(const char *name, struct span head)
{
    if (span_starts(head, BYTE_ORDER_MARK))
        head = span_after(head, strlen(BYTE_ORDER_MARK));
    head = trim(head, CHAR_SEPARATOR);
    if (span_starts(head, "<") && head.size > 1 &&
        (char_is(head.at[1], CHAR_NAME) || head.at[1] == '!'))
        return fail("%s: is an HTML or XML page, probably a server's error; check the URL, and "
                    "fetch with curl -fL",
                    name);
    return true;
}
