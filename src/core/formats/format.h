/*
 * The seam between the formats and all else. A format owns its bytes, its sizing rule, its map from
 * keys to bits, and its state. To add one, write a file here and list it in format.c.
 */
#ifndef NIXBLOOM_FORMAT_H
#define NIXBLOOM_FORMAT_H

#include "core/base/fields.h"
#include "core/bloom/filter.h"
#include "core/io/output.h"
#include "core/io/source.h"
#include "core/io/target.h"
#include "core/keys/key_options.h"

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
    /* Leaves just the shape in its own part, without what was true of the one file. */
    void (*keep_shape)(struct filter *filter);
    /* These fail if keys cannot be added or tested, and if it cannot be written out again. */
    bool (*check_keys)(const struct filter *filter);
    bool (*check_rewrite)(const struct filter *filter);
    /* `old` has this format, and is about to be replaced under that name. */
    void (*warn_of_replacement)(const struct filter *old, const struct filter *new,
                                const char *name);
    const char *(*caveat)(const struct filter *filter); /* for whoever writes such a filter */
    const char *(*label)(const struct filter *filter);  /* a version that is text */
    void (*warn_of_name)(const char *name);             /* under which one has been written */
    void (*describe)(const struct reader *reader, struct fields *fields);

    /* For keys that may come in an index, in place of lists: do the bytes peeked at start one? */
    bool (*is_index)(const struct source *source);
    /* Makes the whole filter of it, with `insertions` set. Free it in any case. */
    bool (*read_index)(struct source *source, const struct sizing *sizing, struct filter *filter);
};

/* The first is the default, and the only one in a build with --disable-other-formats. */
extern const struct format nixbloom_format, idbl_format, nori_format, steakknife_format,
    vercel_format;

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

#endif
