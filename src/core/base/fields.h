/* Named values, such as describe a filter. */
#ifndef NIXBLOOM_FIELDS_H
#define NIXBLOOM_FIELDS_H

#include "base.h"

struct fields {
    size_t count;
    struct field {
        const char *name;
        enum { FIELD_UNKNOWN, FIELD_NUMBER, FIELD_TEXT } type;
        char number[32];
        const char *text; /* borrowed */
        double gauge;     /* a share to draw after it on a terminal, or -1 */
    } at[16];
};

/* NULL, and a real that is not finite, are unknown. */
void fields_add_text(struct fields *fields, const char *name, const char *text);
void fields_add_count(struct fields *fields, const char *name, uint64_t count);
void fields_add_real(struct fields *fields, const char *name, double real);

#endif
