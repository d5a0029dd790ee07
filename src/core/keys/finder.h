/* The one way in for keys, which build and test share: lists, operands and single names. */
#ifndef NIXBLOOM_FINDER_H
#define NIXBLOOM_FINDER_H

#include "core/formats/format.h"
#include "scanner.h"

/* What --strict, --lenient and --keys say. Starts zeroed. */
struct input_options {
    enum rigour rigour;
    enum key_kind kind;
};

bool keying_set_rigour(struct input_options *options, enum rigour rigour);
bool keying_set_kind(struct input_options *options, const char *name);

struct finder {
    const struct format *format;
    enum key_kind kind;
    struct window window;
    struct scanner scanner;
    struct batch batch;
};

/* Reads keys for `format`, with their text if that is wanted. Fails if the options do not apply. */
struct finder *finder_new(const struct format *format, struct input_options options,
                          struct sink sink, bool wants_text);
void finder_free(struct finder *finder);

/* Each has delivered all its keys when it returns. */
bool finder_read_source(struct finder *finder, struct source *source);
bool finder_read_list(struct finder *finder, const char *path);
bool finder_read_operand(struct finder *finder, const char *operand);
/* For one name, in which it is no fault to find no key. `origin` is for messages. */
bool finder_read_name(struct finder *finder, const char *origin, const char *name);

static inline uint64_t finder_count(const struct finder *finder)
{
    return finder->batch.delivered;
}

/* The one warning for all the lines that were skipped. */
void finder_warn_of_skipped_lines(const struct finder *finder);

#endif
