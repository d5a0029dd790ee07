/* What the files of the formats share. */
#ifndef NIXBLOOM_FORMATS_PRIVATE_H
#define NIXBLOOM_FORMATS_PRIVATE_H

#include "core/base/bits.h"
#include "core/codecs/codecs.h"
#include "formats.h"

/* reader.c: What a format needs to read its header and its tail. */

/* Reads exactly `size` bytes. */
bool reader_take(struct reader *reader, void *into, size_t size);
/* Fails unless the file ends at its expected size, or `trailer` bytes further on. */
bool reader_expect_end(struct reader *reader, uint64_t trailer);

/* common.c: What several formats do alike. */

/* Kirsch and Mitzenmacher: position i is ((h1 + i * h2) mod 2^64) mod m. A key starts h1, h2. */
void common_locate(const struct filter *filter, struct query query, uint64_t *positions);
double common_rate(const struct filter *filter, double fill);

bool common_expect_version(const struct reader *reader, uint64_t version);

bool common_write(const struct filter *filter, const struct output *out, const void *head,
                  size_t head_size);

/* h1 and h2 are the text's XXH64 with this seed and the next. */
void common_digest(const struct span *texts, size_t count, uint64_t seed, uint64_t (*hashes)[2]);

/* For a format with no magic: is the header possible, and does it give the size of the file? */
bool common_sizes_add_up(const struct format *format, const struct source *source, size_t head_size,
                         void (*parse_head)(const uint8_t *head, struct filter *filter));

/*
 * For a filter that ends in a SHA checksum of that size: starts the checksum, as the reader's
 * format state, with the header that has been read. The bits are then added as they are read.
 */
bool common_start_checksum(struct reader *reader, size_t size, struct span head);
/* As reader_take, for other bytes that the checksum covers. */
bool common_take_summed(struct reader *reader, uint8_t *into, size_t size);

/* packindex.c: Git's pack index, the .idx file that lists the object IDs of a pack. */

struct packindex {
    uint8_t *bytes; /* all of the file */
    size_t size;

    size_t count, id_size;
    const uint8_t *ids, *pack_hash; /* among the bytes */
};

/* Do the bytes peeked at start an index, of any version? */
bool packindex_recognise(const struct source *source);
/* Version 1 has no magic, so only its size makes sure of it. */
bool packindex_is_whole_version_1(const struct source *source);

/* Reads and checks what was so recognised. The caller frees `bytes`, even after a failure. */
bool packindex_read(struct packindex *index, struct source *source);

/* sstable.c: nori's table, the .sst file that has a filter block among its data. */

/* Says whether it is a regular file that ends as a table does, sound or not. */
bool sstable_recognise(const struct source *source);
/* For one that does: narrows the source to the filter block, as if that were all of the file. */
bool sstable_enter(struct source *source);

/* For a pipe that holds no filter: fails if it may hold a table. Only peeked bytes are left. */
bool sstable_refuse_pipe(const struct source *source);

#endif
