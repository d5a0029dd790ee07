/* The named values that nixbloom-info reports. */
#include "fields.h"

#include "codecs/json.h"
#include "error.h"
#include "message.h"

#include <math.h>
#include <unistd.h>

#define GAUGE "####################"
#define GAUGE_WIDTH ((int)sizeof GAUGE - 1)

static struct field *add_field(struct fields *fields, const char *name)
{
    fields->at[fields->count] = (struct field){.name = name, .type = FIELD_NUMBER, .gauge = -1};
    return &fields->at[fields->count++];
}

void add_text(struct fields *fields, const char *name, const char *text)
{
    struct field *const field = add_field(fields, name);

    field->type = text != NULL ? FIELD_TEXT : FIELD_UNKNOWN;
    field->text = text;
}

void add_count(struct fields *fields, const char *name, uint64_t count)
{
    snprintf(add_field(fields, name)->number, sizeof fields->at->number, "%" PRIu64, count);
}

void add_real(struct fields *fields, const char *name, double real)
{
    if (isfinite(real))
        snprintf(add_field(fields, name)->number, sizeof fields->at->number, "%.6g", real);
    else
        add_text(fields, name, NULL);
}

void describe_filter(struct fields *fields, const char *file, const struct reader *reader)
{
    const struct filter *const filter = &reader->filter;
    const struct format *const format = filter->format;
    const double fill = fill_of(filter, reader->census.bits_set);

    fields->count = 0;
    add_text(fields, "file", file);
    add_text(fields, "format", format->name);
    if (format->version != 0)
        add_count(fields, "version", format->version);
    else
        add_text(fields, "version", *filter->label != '\0' ? filter->label : NULL);
    add_count(fields, "k", filter->k);
    add_count(fields, "m", filter->m);
    add_count(fields, "bytes", reader->source.taken);
    add_count(fields, "bits_set", reader->census.bits_set);
    add_real(fields, "fill_ratio", fill);
    fields->at[fields->count - 1].gauge = fill;
    if (fill < 1)
        add_count(fields, "estimated_count", (uint64_t)estimated_count(filter, fill));
    else
        add_text(fields, "estimated_count", NULL);
    add_real(fields, "false_positive_rate", rate_of(filter, fill));
    if (format->describe != NULL)
        format->describe(reader, fields);
}

static void print_value(const struct field *field, bool as_json)
{
    if (field->type == FIELD_UNKNOWN)
        fputs(as_json ? "null" : "unknown", stdout);
    else if (field->type == FIELD_NUMBER)
        fputs(field->number, stdout);
    else if (as_json)
        json_print_string(stdout, field->text);
    else
        print_escaped(stdout, field->text);
}

void print_aligned(const struct fields *fields)
{
    const bool on_terminal = isatty(STDOUT_FILENO);

    for (const struct field *field = fields->at; field < fields->at + fields->count; field++) {
        printf("%s:%*s", field->name, (int)(sizeof "false_positive_rate" - strlen(field->name)),
               "");
        print_value(field, false);
        if (on_terminal && field->gauge >= 0)
            printf("  [%-*.*s]", GAUGE_WIDTH, (int)lround(field->gauge * GAUGE_WIDTH), GAUGE);
        putchar('\n');
    }
}

void print_json(const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++) {
        printf("%c\"%s\":", i == 0 ? '{' : ',', fields->at[i].name);
        print_value(&fields->at[i], true);
    }
    puts("}");
}

bool print_one(const struct fields *fields, const char *name, bool as_json)
{
    error_set("no field %s; choose from", quote_string(name).text);
    for (size_t i = 0; i < fields->count; i++) {
        if (strcmp(name, fields->at[i].name) == 0) {
            print_value(&fields->at[i], as_json);
            putchar('\n');
            return true;
        }
        error_set("%s %s", error_text(), fields->at[i].name);
    }
    return false;
}
