/* Named values. */
#include "base.h"

#include <math.h>

static struct field *add_field(struct fields *fields, const char *name)
{
    fields->at[fields->count] = (struct field){.name = name, .type = FIELD_NUMBER, .gauge = -1};
    return &fields->at[fields->count++];
}

void fields_add_text(struct fields *fields, const char *name, const char *text)
{
    struct field *const field = add_field(fields, name);

    field->type = text != NULL ? FIELD_TEXT : FIELD_UNKNOWN;
    field->text = text;
}

void fields_add_count(struct fields *fields, const char *name, uint64_t count)
{
    snprintf(add_field(fields, name)->number, sizeof fields->at->number, "%" PRIu64, count);
}

void fields_add_share(struct fields *fields, const char *name, double share)
{
    fields_add_real(fields, name, share);
    fields->at[fields->count - 1].gauge = share;
}

void fields_add_real(struct fields *fields, const char *name, double real)
{
    if (isfinite(real))
        snprintf(add_field(fields, name)->number, sizeof fields->at->number, "%.6g", real);
    else
        fields_add_text(fields, name, NULL);
}
