/*
 * The seam between the formats and all else. A format owns its bytes, its sizing rule and its map
 * from keys to bits. To add one, write a file in formats/ and list it in format.c.
 */
#ifndef NIXBLOOM_FORMAT_H
#define NIXBLOOM_FORMAT_H

#include "core/bloom/filter.h"

struct fields;
struct output;
struct reader;
struct sizing;
struct source;

enum key_kind { KEYS_DEFAULT, KEYS_PATH, KEYS_OBJECT_ID, KEYS_LINE, KEYS_RAW, KEYS_U64 };

struct format {
    const char *name;
    const char *magic; /* the first bytes, if they are fixed */
    unsigned version;  /* 0 if it has no number */
    bool high_bit_first;
    bool has_checksum;
    bool folds; /* it can be merged into another m or a lower k, and an empty one into any */

    enum key_kind keys;
    bool takes_numbers;
    /* For KEYS_LINE: hashes each text to the h1 and h2 that start its key. */
    void (*digest)(const struct span *texts, size_t count, uint64_t (*hashes)[2]);
    /* Gives the positions round by round. Position p is a bit of byte p / 8. */
    void (*locate)(const struct filter *filter, struct query query, uint64_t *positions);

    /* Sets k and m for n keys, by the rate or the bits a key that `sizing` asks for. */
    void (*size)(struct filter *filter, const struct sizing *sizing, uint64_t n);
    uint64_t (*file_size)(const struct filter *filter);
    /* The false-positive rate when this share of the bits is set. */
    double (*rate)(const struct filter *filter, double fill);

    /* For a format with no magic: do the bytes peeked at look like it? */
    bool (*recognise)(const struct source *source);
    bool (*read_head)(struct reader *reader);
    bool (*write)(const struct filter *filter, const struct output *out);

    /* The rest may be NULL. */
    bool (*check)(const struct filter *filter); /* fails if the format cannot have this shape */
    bool (*read_bits)(struct reader *reader, uint8_t *into, size_t size); /* else plain bytes */
    bool (*read_tail)(struct reader *reader);                             /* else nothing follows */
    const char *(*caveat)(const struct filter *filter); /* for whoever writes such a filter */
    void (*describe)(const struct reader *reader, struct fields *fields);
};

extern const struct format nixbloom_format, idbl_format, nori_format, steakknife_format,
    vercel_format;

static inline const char *format_key_noun(const struct format *format)
{
    return format->keys == KEYS_PATH ? "paths" : "keys";
}

const struct format *format_default(void);
bool format_named(const char *name, const struct format **format);

/* Says whether a list of keys is in fact a filter. */
bool format_has_magic(struct span head);

/* Names the format of a source that has been peeked at, or says what it is instead. */
bool format_detect(const struct source *source, const struct format *wanted,
                   const struct format **format);

/* Checks a shape against the limits of all formats, and of its own. */
bool format_check(const struct filter *filter);

#endif
