/* Named values. */
#include "base.h"

#include <math.h>
#include <stdlib.h>

static struct field *add_field(struct fields *fields, const char *name)
{
    /* No input decides how many there are, so this is a fault of the code. */
    if (fields->count == COUNT_OF(fields->at))
        abort();
    fields->at[fields->count] = (struct field){.name = name, .type = FIELD_NUMBER, .gauge = -1};
    return &fields->at[fields->count++];
}

void fields_add_text(struct fields *fields, const char *name, const char *text)
{
    struct field *const field = add_field(fields, name);

    field->type = text != NULL ? FIELD_TEXT : FIELD_UNKNOWN;
    field->text = text;
}

void fields_add_bytes(struct fields *fields, const char *name, struct span bytes)
{
    struct field *const field = add_field(fields, name);

    field->type = bytes.size > 0 ? FIELD_TEXT : FIELD_UNKNOWN;
    field->text = field->digits;
    for (size_t i = 0; i < bytes.size; i++)
        snprintf(field->digits + 2 * i, 3, "%02x", bytes.at[i]);
}

void fields_add_count(struct fields *fields, const char *name, uint64_t count)
{
    snprintf(add_field(fields, name)->digits, sizeof fields->at->digits, "%" PRIu64, count);
}

void fields_add_share(struct fields *fields, const char *name, double share)
{
    fields_add_real(fields, name, share);
    fields->at[fields->count - 1].gauge = share;
}

void fields_add_real(struct fields *fields, const char *name, double real)
{
    if (isfinite(real))
        snprintf(add_field(fields, name)->digits, sizeof fields->at->digits, "%.6g", real);
    else
        fields_add_text(fields, name, NULL);
}
