/*
 * Git's pack index, version 2, big-endian: magic and version; 256 running counts, of which the last
 * is n; n IDs, n CRCs and n offsets; up to n large offsets; the pack's hash; and a checksum.
 */
#include "private.h"

#include <stdlib.h>

#define MAGIC "\377tOc"
#define COUNTS_AT 8
#define COUNTS_SIZE 1024
#define IDS_AT (COUNTS_AT + COUNTS_SIZE)
#define CRC_AND_OFFSET 8
#define LARGE_OFFSET 8

static uint64_t last_count(const uint8_t *counts)
{
    return load_be32(counts + COUNTS_SIZE - 4);
}

/* Version 1 has no magic, and starts with the counts. Mere zeros are not taken for it. */
static bool is_version_1(const struct source *source)
{
    const uint8_t *const counts = source->ahead.at;

    if (source->ahead.size < COUNTS_SIZE || *counts != 0)
        return false;
    for (size_t at = 4; at < COUNTS_SIZE; at += 4)
        if (load_be32(counts + at) < load_be32(counts + at - 4))
            return false;
    return last_count(counts) > 0 || source->size == COUNTS_SIZE + 2 * SHA1_SIZE;
}

bool packindex_is_whole_version_1(const struct source *source)
{
    /* Each object has an offset and an ID; and the pack's hash and a checksum follow. */
    return is_version_1(source) &&
           source->size ==
               COUNTS_SIZE + last_count(source->ahead.at) * (4 + SHA1_SIZE) + 2 * SHA1_SIZE;
}

bool packindex_recognise(const struct source *source)
{
    return span_starts(source->ahead, MAGIC) || is_version_1(source);
}

/* With no large offsets. */
static uint64_t least_size(uint64_t n, size_t id_size)
{
    return IDS_AT + n * (id_size + CRC_AND_OFFSET) + 2 * id_size;
}

static bool has_size_for(const struct packindex *index, uint64_t n, size_t id_size)
{
    const uint64_t least = least_size(n, id_size);

    return index->size >= least && (index->size - least) % LARGE_OFFSET == 0 &&
           index->size - least <= LARGE_OFFSET * n;
}

/* Reads to the end, or to somewhere past `most` bytes. The memory grows only as the data comes. */
static bool load(struct packindex *index, struct source *source, uint64_t most)
{
    for (size_t room = 0, got = 0; index->size == room && room <= most; index->size += got) {
        const size_t more = room / 4 + 64 * KIB;
        uint8_t *const bytes = more < SIZE_MAX - room ? realloc(index->bytes, room + more) : NULL;

        if (bytes == NULL)
            return fail("%s: out of memory for a pack index", source->name);
        index->bytes = bytes;
        TRY(source_read(source, bytes + room, more, &got));
        room += more;
    }
    return true;
}

static bool damaged(const struct source *source, const char *fault)
{
    return fail("%s: damaged pack index: %s; copy it again, or remake it with git index-pack",
                source->name, fault);
}

bool packindex_read(struct packindex *index, struct source *source)
{
    const struct span head = source->ahead;
    struct sha checksum;

    *index = (struct packindex){0};
    if (head.size < COUNTS_AT + COUNTS_SIZE)
        return damaged(source, "it is cut short");

    const uint32_t version = span_starts(head, MAGIC) ? load_be32(head.at + 4) : 1;
    if (version != 2)
        return fail("%s: is a pack index of version %" PRIu32 ", and only version 2 is read; use "
                    "git show-index < FILE | nixbloom-build -F idbl, which writes no trailer",
                    source->name, version);

    /* Only the size of the file tells that of an ID, so the whole of it comes first. */
    const uint64_t n = last_count(head.at + COUNTS_AT);
    TRY(load(index, source, least_size(n, SHA256_SIZE) + LARGE_OFFSET * n));
    index->id_size = has_size_for(index, n, SHA1_SIZE) ? SHA1_SIZE : SHA256_SIZE;
    if (!has_size_for(index, n, index->id_size))
        return damaged(source, "it is cut short, or too long for its number of objects");
    index->count = (size_t)n;
    index->ids = index->bytes + IDS_AT;
    index->pack_hash = index->bytes + index->size - 2 * index->id_size;

    sha_start(&checksum, index->id_size);
    sha_add(&checksum, index->bytes, index->size - index->id_size);
    if (!sha_matches(&checksum, index->pack_hash + index->id_size))
        return damaged(source, "its checksum does not match");
    return true;
}
