/*
 * Errors. A core function that returns false (or NULL) has left the reason here, one for each
 * thread, in the form "file:line: what is wrong; what to do". The programs print it.
 */
#ifndef NIXBLOOM_ERROR_H
#define NIXBLOOM_ERROR_H

#include "span.h"

/* Room for three of the longest file names, and the words around them. */
#define ERROR_SIZE (16 * KIB)

void error_set(const char *format, ...) PRINTF_LIKE(1);
void error_set_errno(const char *name);
void error_prefix(const char *name);
const char *error_text(void);

/* Marks the reason as one that the user need not hear, until another is set. */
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

#define QUOTE_LIMIT 100

/* Input made fit for a message: in quotes, cut short, and all printable ASCII. */
struct quoted {
    char text[QUOTE_LIMIT + 16];
};

struct quoted error_quote(struct span input);
struct quoted error_quote_string(const char *input);

#endif
