/* nori's table. Only a little-endian footer shows what the file is, and where its filter lies. */
#include "private.h"

#define MAGIC "NORISSTL"
#define FOOTER_SIZE 64
#define OFFSET_AT 16
#define SIZE_AT 24
#define VERSION_AT 45
#define MAGIC_AT 52
#define CRC_AT 60

/* The versions below this one have a Bloom filter. */
#define QUOTIENT_VERSION 2

#define NOT_FROM_A_PIPE "a nori table, which cannot be read from a pipe; name its file"

static bool is_footer(const uint8_t *footer)
{
    return memcmp(footer + MAGIC_AT, MAGIC, strlen(MAGIC)) == 0;
}

static bool read_footer(const struct source *source, uint8_t *footer)
{
    return source_read_at(source, source->size - FOOTER_SIZE, footer, FOOTER_SIZE);
}

bool sstable_recognise(const struct source *source)
{
    uint8_t footer[FOOTER_SIZE];

    return source_is_file(source) && source->size != SIZE_UNKNOWN && source->size >= FOOTER_SIZE &&
           read_footer(source, footer) && is_footer(footer);
}

static bool refuse(const struct source *source, const char *fault)
{
    return fail("%s: is a nori table %s", source->name, fault);
}

bool sstable_enter(struct source *source)
{
    const uint64_t room = source->size - FOOTER_SIZE;
    uint8_t footer[FOOTER_SIZE];

    TRY(read_footer(source, footer));
    if (crc32c((struct span){footer, CRC_AT}) != load_le32(footer + CRC_AT))
        return refuse(source, "whose footer fails its CRC-32C checksum; copy it again");
    if (footer[VERSION_AT] == QUOTIENT_VERSION)
        return refuse(source, "with a quotient filter; only Bloom filters can be read");
    if (footer[VERSION_AT] > QUOTIENT_VERSION)
        return refuse(source, "of an unknown version; this program reads 0 and 1");

    const uint64_t offset = load_le64(footer + OFFSET_AT), size = load_le64(footer + SIZE_AT);
    if (size == 0)
        return refuse(source, "with no filter; build one from its keys");
    if (offset > room || size > room - offset)
        return refuse(source, "too short for the filter that its footer names; copy it again");
    return source_narrow(source, offset, size);
}

bool sstable_refuse_pipe(const struct source *source)
{
    struct source rest = *source;
    uint8_t last[FOOTER_SIZE + 16 * KIB] = {0};

    /* A table has zeros among its first bytes, so a slow writer of text is not waited for. */
    if (memchr(source->ahead.at, 0, source->ahead.size) == NULL)
        return true;
    for (size_t got = 1; got > 0 && rest.taken < READER_MOST_DISCARDED;) {
        TRY(source_read_some(&rest, last + FOOTER_SIZE, sizeof last - FOOTER_SIZE, &got));
        memmove(last, last + got, FOOTER_SIZE);
    }
    if (is_footer(last))
        return fail("%s: is " NOT_FROM_A_PIPE, source->name);
    if (rest.taken < READER_MOST_DISCARDED)
        return true;
    if (sniff_refuse_compressed(source->name, source->ahead))
        error_set("%s: not recognised as a filter", source->name);
    return fail("%s; or it may be " NOT_FROM_A_PIPE, error_text());
}
