/* As much JSON as a one-line header needs. */
#ifndef NIXBLOOM_JSON_H
#define NIXBLOOM_JSON_H

#include "core/base/span.h"

/* Fails unless `text` is one well-formed value, not deeply nested. */
bool json_check(struct span text);

/* These take text that has passed json_check, or a value from it. False leaves no reason. */
bool json_member(struct span object, const char *name, struct span *value);
bool json_real(struct span value, double *real);
/* A string's content, or any other value as it is written, cut to fit. */
void json_text(struct span value, char *text, size_t size);

/* The shortest text that reads back as the same finite number. */
struct json_real {
    char text[32];
};

struct json_real json_format_real(double real);

#endif
