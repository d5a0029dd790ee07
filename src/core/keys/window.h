/* A window on an input as UTF-8 text, without byte-order marks and colours. */
#ifndef NIXBLOOM_WINDOW_H
#define NIXBLOOM_WINDOW_H

#include "core/codecs/utf.h"
#include "core/io/source.h"

/* The longest word, key, or line that is kept whole. */
#define TEXT_LIMIT MIB

enum encoding { ENCODING_UNKNOWN, ENCODING_BYTES, ENCODING_UTF16 };

struct window {
    /*
     * The reader moves `at` past what it has used, and never past `clean`; at[-1] stays readable.
     * The bytes from `clean` to `end` have not been through window_clean. Kernels may read their
     * margin around all of it.
     */
    uint8_t *at, *clean, *end;
    bool ended; /* nothing more will come; there is room to append one byte */

    struct source *source;
    bool (*is_filter)(struct span head);
    enum encoding encoding;
    struct utf16 utf16;
    size_t odd_bytes; /* 1 if a read cut a UTF-16 unit in two, after this byte: */
    uint8_t odd_byte;
    uint8_t *memory;
};

bool window_allocate(struct window *window);
void window_free(struct window *window);

/* With ENCODING_UNKNOWN, the first bytes decide, and what is not text is refused. */
void window_start(struct window *window, struct source *source, enum encoding encoding);

/* Goes on from `rest`, in this window's own memory, to which it moves the unused bytes. */
void window_take_over(struct window *window, const struct window *rest);
/* If the last line end that has come is an LF, ends the window there, and gives `rest` the rest. */
bool window_split(struct window *window, struct window *rest);

/* Reads once more. No more than TEXT_LIMIT + 1 clean bytes may be unused. Moves the bytes. */
bool window_refill(struct window *window);

/* Moves `clean` to `end`, or to a mark or an escape that the last read cut in two. */
void window_clean(struct window *window, bool drop_colours);

#endif
