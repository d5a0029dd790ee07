/* Filters as files: the table of formats, and the reader. */
#ifndef NIXBLOOM_FORMATS_H
#define NIXBLOOM_FORMATS_H

#include "core/bloom/bloom.h"
#include "core/keys/keys.h"

/*
 * format.c: What the other folders know of a format. A format owns its bytes, its sizing rule, its
 * map from keys to bits, and its data. To add one, write a file here and list it in format.c.
 */

struct reader;

struct format {
    struct scheme scheme; /* first, so that a filter's scheme leads to its format */
    struct key_options key_options;
    const char *name;
    const char *magic; /* the first bytes, if they are fixed */
    unsigned version;  /* 0 if it has no number */
    bool takes_numbers;
    bool skips_hole_check; /* a checksum does better, or sound keys leave long runs of zeros */
    bool folds; /* it can be merged into another m or a lower k, and an empty one into any */

    uint64_t (*file_size)(const struct filter *filter);
    /* For a format with no magic: do the bytes peeked at look like it? */
    bool (*recognise)(const struct source *source);
    bool (*read_head)(struct reader *reader);
    bool (*write)(const struct filter *filter, const struct output *out);

    /* The rest may be NULL. */
    bool (*read_tail)(struct reader *reader); /* else nothing follows */
    /* Would the two set the same bits for a key, if they had one k and m? */
    bool (*hashes_alike)(const struct filter *a, const struct filter *b);
    uint64_t (*seed)(const struct filter *filter); /* of its digest; else 0 */
    /*
     * For --like: drops the format data that was true of the one file, and is no part of its shape.
     */
    void (*keep_shape)(struct filter *filter);
    /* These fail if keys cannot be added or tested, and if it cannot be written out again. */
    bool (*check_keys)(const struct filter *filter);
    bool (*check_rewrite)(const struct filter *filter);
    /* `old` has this format, and is about to be replaced under that name. */
    void (*warn_of_replacement)(const struct filter *old, const struct filter *new,
                                const char *name);
    const char *(*caveat)(const struct filter *filter); /* why others may misread it, or NULL */
    const char *(*doubt)(const struct filter *filter);  /* why we may misread it, or NULL */
    const char *(*label)(const struct filter *filter);  /* a version that is text */
    void (*warn_of_name)(const char *name);             /* about the name of a written file */
    void (*describe)(const struct filter *filter, struct fields *fields);

    /* For keys that may come in an index, in place of lists: do the bytes peeked at start one? */
    bool (*is_index)(const struct source *source);
    /* Makes the whole filter of it, and counts its keys. Free the filter in any case. */
    bool (*read_index)(struct source *source, const struct sizing *sizing, struct filter *filter,
                       uint64_t *count);
};

/* The first is the default, and the only one in a build with --disable-other-formats. */
extern const struct format nixbloom_format, idbl_format, nori_format, steakknife_format,
    vercel_format;

/* For --help. */
#ifdef OTHER_FORMATS
#define FORMAT_NAMES "nixbloom, idbl, nori, vercel or steakknife"
#else
#define FORMAT_NAMES "nixbloom, the only one in this build"
#endif

static inline const struct format *format_of(const struct filter *filter)
{
    return (const struct format *)filter->scheme;
}

static inline const char *format_key_noun(const struct format *format)
{
    return format->key_options.kind == KEYS_PATH ? "paths" : "keys";
}

/* Keys that were hashed with one seed mean nothing to a filter of another. */
static inline uint64_t format_seed(const struct filter *filter)
{
    return format_of(filter)->seed != NULL ? format_of(filter)->seed(filter) : 0;
}

bool format_named(const char *name, const struct format **format);

/*
 * Names the format of a source that has been peeked at, or says what it is instead. If the filter
 * lies inside a larger file, the source is narrowed to it.
 */
bool format_detect(struct source *source, const struct format *wanted,
                   const struct format **format);

/* Fails if the target is such a larger file, or one of Git's, which a filter must never replace. */
bool format_check_target(const struct target *target);

/* Completes the options on keys for a filter of this shape. Fails if they do not apply. */
bool format_complete_key_options(const struct filter *shape, struct key_options *key_options);

/* reader.c: Reads a filter as a stream, so that a false header cannot claim memory. */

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
    struct prefault prefault;
    uint8_t *chunk; /* for reader_next */

    /* For the formats to set. */
    uint64_t expected_size; /* of the file, once the header has been read */
    void *format_state;     /* from memory_allocate; the reader frees it */
    /* For bits that are encoded, or under a checksum. They are then never skipped. */
    bool (*read_bits)(struct reader *reader, uint8_t *into, size_t size);
};

/*
 * Reads the header of a file, a pipe or "-". `wanted` may be NULL. The reader must stay where it
 * is, and be freed even after a failure.
 */
bool reader_open(struct reader *reader, const char *path, const struct format *wanted);
/* The same, for the file that is about to be replaced. */
bool reader_open_target(struct reader *reader, const struct target *target,
                        const struct format *wanted);
/* The same, for a zeroed reader whose source is open. */
bool reader_start(struct reader *reader, const struct format *wanted);
/*
 * Opens it, and calls one of the functions below that take the rest of the file, or none if NULL.
 * On a share, it starts again if the file is replaced meanwhile. It then closes the file, unless
 * the bits are left there, since on SMB an open file hides the next one from its machine.
 */
bool reader_read(struct reader *reader, const char *path, const struct format *wanted,
                 bool (*take_rest)(struct reader *reader));
/* Lets go of the file, and keeps what has been read of it. */
void reader_close(struct reader *reader);
/* Closes the reader, and makes its filter the caller's to free. */
void reader_take_filter(struct reader *reader, struct filter *filter);
void reader_free(struct reader *reader);

/*
 * Gives up to READER_CHUNK more bytes of the bits, which last until the next call; or none, when
 * all of the file proves sound.
 */
bool reader_next(struct reader *reader, struct span *chunk);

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

/* Warns if the format has a doubt about how the filter is to be read. */
void reader_warn_of_doubt(const struct reader *reader);

/* Each fails if the filter cannot be put to that use, and gives that warning. */
bool reader_allows_keys(const struct reader *reader);
bool reader_allows_rewrite(const struct reader *reader);

/* As fail, with the name of the file in front. */
bool reader_fail(const struct reader *reader, const char *format, ...) PRINTF_LIKE(2);

#endif
