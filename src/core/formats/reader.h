/* Reading a filter, as a stream, so that memory is only ever spent on data that is there. */
#ifndef NIXBLOOM_READER_H
#define NIXBLOOM_READER_H

#include "core/bloom/stats.h"
#include "core/io/path.h"
#include "format.h"

/* A multiple of 3 for Base64, and of 8 for words. */
#define READER_CHUNK (96 * KIB)
/* How much of a pipe we read only to say more exactly what is wrong with it. */
#define READER_MOST_DISCARDED (64 * MIB)

struct reader {
    struct filter filter;
    struct source source;
    struct stats stats; /* of the bits that reader_next has given */
    struct path path;
    uint64_t bits_at;    /* in the file */
    uint64_t bytes_read; /* of the bits */

    /* For the formats to set. */
    uint64_t expected_size; /* of the file, once the header has been read */
    void *format_state;     /* from reader_allocate_format_state */
    /* For bits that are encoded, or under a checksum. They are then never skipped. */
    bool (*read_bits)(struct reader *reader, uint8_t *into, size_t size);
};

/*
 * Reads the header of a file, a pipe or "-". `wanted` may be NULL. The reader must stay where it
 * is, and be closed even after a failure.
 */
bool reader_open(struct reader *reader, const char *path, const struct format *wanted);
/* The same, for the file that is about to be replaced. */
bool reader_open_target(struct reader *reader, const struct target *target,
                        const struct format *wanted);
/* The same, for a zeroed reader whose source is open. */
bool reader_start(struct reader *reader, const struct format *wanted);
/* Leaves the filter, which is the caller's to free. */
void reader_close(struct reader *reader);

/* Gives up to READER_CHUNK more bytes of the bits; or none, when all of the file proves sound. */
bool reader_next(struct reader *reader, uint8_t *into, size_t *size);

/* Each takes the rest of the file: into the stats, into memory, or only checking its length. */
bool reader_gather_stats(struct reader *reader);
bool reader_load(struct reader *reader);
bool reader_skip(struct reader *reader);
/* As reader_load, but leaves the bits in the file where that allows probing them. */
bool reader_load_lazily(struct reader *reader);

/* Gives `filter` the memory into which this reader's bits will go. */
bool reader_allocate(struct reader *reader, struct filter *filter);

/* Fails if the bits that have been read have a hole. */
bool reader_check_holes(const struct reader *reader);

/* Each fails if the filter cannot be put to that use. */
bool reader_allows_keys(const struct reader *reader);
bool reader_allows_rewrite(const struct reader *reader);

/* For the formats. The first reads exactly `size` bytes. */
bool reader_take(struct reader *reader, void *into, size_t size);
bool reader_allocate_format_state(struct reader *reader, size_t size);
bool reader_fail(const struct reader *reader, const char *format, ...) PRINTF_LIKE(2);
/* Fails unless the file ends at its expected size, or `trailer` bytes further on. */
bool reader_expect_end(struct reader *reader, uint64_t trailer);

#endif
