/* The named values that nixbloom-info reports. */
#include "fields.h"

#include "cli.h"
#include "core/base/error.h"
#include "core/codecs/utf.h"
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

void fields_add_real(struct fields *fields, const char *name, double real)
{
    if (isfinite(real))
        snprintf(add_field(fields, name)->number, sizeof fields->at->number, "%.6g", real);
    else
        fields_add_text(fields, name, NULL);
}

void describe_filter(struct fields *fields, const char *file, const struct reader *reader)
{
    const struct filter *const filter = &reader->filter;
    const struct format *const format = filter->format;
    const double fill = census_fill(filter, reader->census.bits_set);

    fields->count = 0;
    fields_add_text(fields, "file", file);
    fields_add_text(fields, "format", format->name);
    if (format->version != 0)
        fields_add_count(fields, "version", format->version);
    else
        fields_add_text(fields, "version", *filter->label != '\0' ? filter->label : NULL);
    fields_add_count(fields, "k", filter->k);
    fields_add_count(fields, "m", filter->m);
    fields_add_count(fields, "bytes", reader->source.taken);
    fields_add_count(fields, "bits_set", reader->census.bits_set);
    fields_add_real(fields, "fill_ratio", fill);
    fields->at[fields->count - 1].gauge = fill;
    if (fill < 1)
        fields_add_count(fields, "estimated_count", (uint64_t)census_estimated_count(filter, fill));
    else
        fields_add_text(fields, "estimated_count", NULL);
    fields_add_real(fields, "false_positive_rate", census_rate(filter, fill));
    if (format->describe != NULL)
        format->describe(reader, fields);
}

/* Bytes that are not UTF-8 become U+FFFD. */
static void print_json_string(const char *text)
{
    cli_print("\"");
    for (struct span rest = span_of(text); rest.size > 0;) {
        const struct utf8 c = utf8_decode(rest);

        if (!c.is_well_formed || c.is_control)
            cli_print("\\u%04" PRIx32, c.is_well_formed ? c.code : 0xfffd);
        else
            cli_print("%s%.*s", c.code == '"' || c.code == '\\' ? "\\" : "", (int)c.size,
                      (const char *)rest.at);
        rest = span_after(rest, c.size);
    }
    cli_print("\"");
}

static void print_value(const struct field *field, bool as_json)
{
    if (field->type == FIELD_UNKNOWN)
        cli_print(as_json ? "null" : "unknown");
    else if (field->type == FIELD_NUMBER)
        cli_print("%s", field->number);
    else if (as_json)
        print_json_string(field->text);
    else
        message_escape(&cli_printer, field->text);
}

void print_aligned(const struct fields *fields)
{
    const bool on_terminal = isatty(STDOUT_FILENO);

    for (const struct field *field = fields->at; field < fields->at + fields->count; field++) {
        cli_print("%s:%*s", field->name, (int)(sizeof "false_positive_rate" - strlen(field->name)),
                  "");
        print_value(field, false);
        if (on_terminal && field->gauge >= 0)
            cli_print("  [%-*.*s]", GAUGE_WIDTH, (int)lround(field->gauge * GAUGE_WIDTH), GAUGE);
        cli_print("\n");
    }
}

void print_json(const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++) {
        cli_print("%c\"%s\":", i == 0 ? '{' : ',', fields->at[i].name);
        print_value(&fields->at[i], true);
    }
    cli_print("}\n");
}

bool print_one(const struct fields *fields, const char *name, bool as_json)
{
    error_set("no field %s; choose from", error_quote_string(name).text);
    for (size_t i = 0; i < fields->count; i++) {
        if (strcmp(name, fields->at[i].name) == 0) {
            print_value(&fields->at[i], as_json);
            cli_print("\n");
            return true;
        }
        error_set("%s %s", error_text(), fields->at[i].name);
    }
    return false;
}
