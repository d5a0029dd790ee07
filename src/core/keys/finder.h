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

bool input_set_rigour(struct input_options *options, enum rigour rigour);
bool input_set_kind(struct input_options *options, const char *name);

struct input {
    const struct format *format;
    enum key_kind kind;
    struct text text;
    struct scanner scanner;
    struct batch batch;
};

/* Reads keys for `format`, with their text if that is wanted. Fails if the options do not apply. */
struct input *input_new(const struct format *format, struct input_options options, struct sink sink,
                        bool wants_text);
void input_free(struct input *input);

/* Each has delivered all its keys when it returns. */
bool input_read_source(struct input *input, struct source *source);
bool input_read_list(struct input *input, const char *path);
bool input_read_operand(struct input *input, const char *operand);
/* For one name, in which it is no fault to find no key. `origin` is for messages. */
bool input_read_name(struct input *input, const char *origin, const char *name);

static inline uint64_t input_count(const struct input *input)
{
    return input->batch.delivered;
}

/* The one warning for all the lines that were skipped. */
void input_warn_of_skipped_lines(const struct input *input);

#endif
