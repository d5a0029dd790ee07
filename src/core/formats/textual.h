/* What the three formats of text keys have in common. */
#ifndef NIXBLOOM_TEXTUAL_H
#define NIXBLOOM_TEXTUAL_H

#include "common.h"
#include "core/keys/lines.h"

/* h1 and h2 are the text's XXH64 with this seed and the next. */
void textual_digest(const struct span *texts, size_t count, uint64_t seed, uint64_t (*hashes)[2]);

/* For a format with no magic: is the header possible, and does it give the size of the file? */
bool textual_sizes_add_up(const struct format *format, const struct source *source,
                          size_t head_size,
                          void (*parse_head)(const uint8_t *head, struct filter *filter));

#endif
