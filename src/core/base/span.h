/* A view of bytes that someone else owns. */
#ifndef NIXBLOOM_SPAN_H
#define NIXBLOOM_SPAN_H

#include "base.h"

#include <string.h>

struct span {
    const uint8_t *at;
    size_t size;
};

/* A view of strings, such as a command's operands. */
struct strings {
    const char *const *at;
    size_t count;
};

static inline struct span span_of(const char *string)
{
    return (struct span){(const uint8_t *)string, strlen(string)};
}

static inline struct span span_between(const uint8_t *start, const uint8_t *end)
{
    return (struct span){start, (size_t)(end - start)};
}

static inline struct span span_after(struct span s, size_t skipped)
{
    return (struct span){s.at + skipped, s.size - skipped};
}

/* Inlined, so that a comparison with a literal becomes a load or two. */
static ALWAYS_INLINE bool span_starts(struct span s, const char *prefix)
{
    return s.size >= strlen(prefix) && memcmp(s.at, prefix, strlen(prefix)) == 0;
}

static ALWAYS_INLINE bool span_ends(struct span s, const char *suffix)
{
    return s.size >= strlen(suffix) && span_starts(span_after(s, s.size - strlen(suffix)), suffix);
}

static ALWAYS_INLINE bool span_is(struct span s, const char *string)
{
    return s.size == strlen(string) && span_starts(s, string);
}

#endif
