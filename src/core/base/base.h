/*
 * What every file uses: basic types, spans of bytes, errors, warnings, memory and numbers. The
 * other headers here are for bit arithmetic, classes of characters, and threads.
 */
#ifndef NIXBLOOM_BASE_H
#define NIXBLOOM_BASE_H

#include "config.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(index) __attribute__((format(printf, index, (index) + 1)))
/* Inside a PRINTF_LIKE function: formats its arguments into an array, cut to fit. */
#define FORMAT_INTO(array, format)                                                                 \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(array, sizeof(array), format, arguments);                                        \
        va_end(arguments);                                                                         \
    } while (0)
#define ALWAYS_INLINE inline __attribute__((always_inline))

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

static inline size_t min_size(size_t a, uint64_t b)
{
    return b < a ? (size_t)b : a;
}

static inline uint64_t divide_up(uint64_t a, uint64_t b)
{
    return a / b + (a % b != 0);
}

/* A view of bytes that someone else owns. */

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

/*
 * error.c: Errors. A core function that returns false (or NULL) has left the reason here, one for
 * each thread, in the form "file:line: what is wrong; what to do". The programs print it.
 */

/* Room for three of the longest file names, and the words around them. */
#define ERROR_SIZE (16 * KIB)

void error_set(const char *format, ...) PRINTF_LIKE(1);
void error_set_errno(const char *name);
void error_prefix(const char *name);
const char *error_text(void);

/* The errno behind the reason, or 0: error_set_errno sets it too, and error_set clears it. */
int error_cause(void);
void error_set_cause(int number);

/* Marks the reason as one that is not to be printed, until another is set. */
void error_silence(void);
bool error_is_silenced(void);

/* For `return fail(...)`. They are macros so that analysers see the false. */
#define fail(...) (error_set(__VA_ARGS__), false)
#define fail_errno(name) (error_set_errno(name), false)
/* Puts "name: " before the reason that a callee left. */
#define fail_in(name) (error_prefix(name), false)

/* One step of several: if it fails, so does the function, for the same reason. */
#define TRY(step)                                                                                  \
    do {                                                                                           \
        if (!(step))                                                                               \
            return false;                                                                          \
    } while (0)

/* Takes the user, the password and the query out of each URL in a text that is to be shown. */
void error_hide_secrets(char *text);

#define QUOTE_LIMIT 100

/* Input made fit for a message: in quotes, cut short, and all printable ASCII. */
struct quoted {
    char text[QUOTE_LIMIT + 16];
};

struct quoted error_quote_string(const char *input);

/*
 * notice.c: What the user should hear of while work goes on. It goes up to a listener, who may
 * print it.
 */

struct listener {
    void (*warn)(const char *text);
    void (*progress)(const char *stage, uint64_t count, const char *noun);
};

/* With NULL, as at first, notices are dropped. Returns the listener that it replaces. */
const struct listener *notice_listen(const struct listener *listener);

/* For one thread at a time. */
void notice_warn(const char *format, ...) PRINTF_LIKE(1);
/* A stage of NULL says that the work is over. */
void notice_progress(const char *stage, uint64_t count, const char *noun);

/* memory.c: Zeroed memory. Each function returns NULL, with a reason, when there is none. */

/* Release it with free. */
void *memory_allocate(size_t count, size_t size);

/* For arrays that are touched all over: huge pages, where there are any, save most TLB misses. */
void *memory_allocate_pages(uint64_t size);
void memory_free_pages(void *pages, uint64_t size);

/* number.c: Numbers as people type them. Nothing here depends on the locale. */

/* Digits and nothing else. Leaves no reason when it returns false. */
bool number_parse_decimal(struct span text, uint64_t *value);

/* A whole number such as 500000, 500k, 1.5M or 2e8. */
bool number_parse_count(const char *text, uint64_t *count);
/* One from 1 to `most`. */
bool number_parse_size(const char *text, uint64_t most, uint64_t *size);

/* A number above 0 and below 1, such as 0.01, 1e-4 or 1%. */
bool number_parse_rate(const char *text, double *rate);

/* A finite number above 0. */
bool number_parse_positive(const char *text, double *value);

/* fields.c: Named values, such as describe a filter. */

struct fields {
    size_t count;
    struct field {
        const char *name;
        enum { FIELD_UNKNOWN, FIELD_NUMBER, FIELD_TEXT } type;
        char digits[72];  /* of a number, or of bytes in hexadecimal */
        const char *text; /* borrowed, or `digits` */
        double gauge;     /* a share to draw after it on a terminal, or -1 */
    } at[24];             /* to add more aborts the program */
};

/* NULL, and a real that is not finite, are unknown. */
void fields_add_text(struct fields *fields, const char *name, const char *text);
/* Up to 32, as a text in hexadecimal. None at all are unknown. */
void fields_add_bytes(struct fields *fields, const char *name, struct span bytes);
void fields_add_count(struct fields *fields, const char *name, uint64_t count);
void fields_add_real(struct fields *fields, const char *name, double real);
/* A real from 0 to 1, which a terminal shows as a bar too. */
void fields_add_share(struct fields *fields, const char *name, double share);

#endif
