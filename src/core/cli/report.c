/* The three ways in which nixbloom-info prints fields. */
#include "cli.h"
#include "core/codecs/codecs.h"

#include <math.h>
#include <unistd.h>

#define GAUGE "####################"
#define GAUGE_WIDTH ((int)sizeof GAUGE - 1)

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
        cli_print("%s", field->digits);
    else if (as_json)
        print_json_string(field->text);
    else
        message_escape(&cli_printer, field->text);
}

void report_aligned(const struct fields *fields)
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

void report_json(const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++) {
        cli_print("%c\"%s\":", i == 0 ? '{' : ',', fields->at[i].name);
        print_value(&fields->at[i], true);
    }
    cli_print("}\n");
}

bool report_one(const struct fields *fields, const char *name, bool as_json)
{
    char names[KIB] = "";

    for (size_t i = 0, used = 0; i < fields->count; i++) {
        if (strcmp(name, fields->at[i].name) == 0) {
            print_value(&fields->at[i], as_json);
            cli_print("\n");
            return true;
        }
        used += (size_t)snprintf(names + used, sizeof names - used, " %s", fields->at[i].name);
    }
    return fail("no field %s; choose from%s", error_quote_string(name).text, names);
}
