/* What the first bytes of an input give away. */
#include "core/base/chars.h"
#include "io.h"

static bool packed_by(const char *name, const char *packer, const char *unpacker)
{
    return fail("%s: is compressed with %s; pipe it through %s", name, packer, unpacker);
}

bool sniff_refuse_compressed(const char *name, struct span head)
{
    if (span_starts(head, "\x1f\x8b"))
        return packed_by(name, "gzip", "zcat");
    if (span_starts(head, "\xfd\x37zXZ"))
        return packed_by(name, "xz", "xzcat");
    if (span_starts(head, "\x28\xb5\x2f\xfd") || span_starts(head, "\x50\x2a\x4d\x18"))
        return packed_by(name, "zstd", "zstdcat");
    /* "BZh" could start a text; a level and the mark of a block, or of the end, could not. */
    if (span_starts(head, "BZh") && head.size > 4 &&
        (span_starts(span_after(head, 4), "1AY&SY") || span_starts(span_after(head, 4), "\x17rE8")))
        return packed_by(name, "bzip2", "bzcat");
    return true;
}

const char *sniff_git_file(struct span head)
{
    /* A text could start with these letters, but not go on with a binary version. */
    const bool has_version = head.size > 4 && head.at[4] < '\t';

    if (span_starts(head, "PACK") && has_version)
        return "a Git pack";
    if (span_starts(head, "MIDX") && has_version)
        return "a Git multi-pack-index";
    if (span_starts(head, "\377tOc"))
        return "a Git pack index";
    return NULL;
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
