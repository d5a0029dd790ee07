/* Everything that goes to standard error: messages, warnings and the progress line. */
#ifndef NIXBLOOM_MESSAGE_H
#define NIXBLOOM_MESSAGE_H

#include "core/io/printer.h"

/* Also listens for notices. Progress shows on a terminal, once the program has run for a second. */
void message_start(const char *program);

/* Prints one line that starts with the program's name. */
void message_say(const char *format, ...) PRINTF_LIKE(1);
void message_clear_progress(void);

/* Prints text with its control characters escaped, since a file's name can hold any. */
void message_escape(struct printer *printer, const char *text);

#endif
