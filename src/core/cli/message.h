/* Everything that goes to standard error: messages, warnings and the progress line. */
#ifndef NIXBLOOM_MESSAGE_H
#define NIXBLOOM_MESSAGE_H

#include "core/io/output.h"

void message_start(const char *program);
/* Turns off warnings and progress. */
void message_quiet(void);

/* Each prints one line that starts with the program's name. */
void message_say(const char *format, ...) PRINTF_LIKE(1);
void notice_warn(const char *format, ...) PRINTF_LIKE(1);

/* Prints text with its control characters escaped, since a file's name can hold any. */
void message_escape(struct printer *printer, const char *text);

/* Shows "STAGE COUNT NOUN" in place, on a terminal, once the program has run for a second. */
void notice_progress(const char *stage, uint64_t count, const char *noun);
void message_clear_progress(void);

#endif
