/* nixbloom-info: describes filters, real or planned, and finds a cache's. */
#include "core/cli/cli.h"
#include "core/jobs/jobs.h"

#include <stdlib.h>

#define DEFAULT_PROBES "10M"

enum { JSON = LONG_ONLY, MAX_RATE, MEASURE, PLAN, RESOLVE };

static const struct cli_option option_table[] = {
    {JSON, "json", "", "print one JSON object a filter"},
    {'g', "get", "=NAME", "print that value alone"},
    {MAX_RATE, "max-rate", "=P", "exit 1 if the rate is above P, or on a hole"},
    {MEASURE, "measure", "[=PROBES]", "measure the rate too (default " DEFAULT_PROBES " probes)"},
    {PLAN, "plan", "", "describe the filter that these would build:"},
    {'n', "capacity", "=N", "  N paths,"},
    {'p', "false-positive-rate", "=P", "  at this rate (default 0.01)"},
    {'b', "bits-per-key", "=B", "  or with B bits a key"},
    {RESOLVE, "resolve", "=CACHE_URL", "read a nix-cache-info; print its filter's URL"},
    {'F', "format", "=NAME", "nixbloom, idbl, nori, vercel or steakknife"},
    {0},
};

static const struct program program = {
    "nixbloom-info",
    "[FILTER...]",
    "Show the shape, fill and false-positive rate of each FILTER, or standard input.",
    "nixbloom-info --max-rate 2% /srv/cache",
    option_table,
};

struct options {
    const struct format *format;
    struct sizing sizing;
    const char *field, *cache_url;
    double max_rate;
    uint64_t probes;
    bool json, plan;
    unsigned given;
};

static bool take_option(void *context, int key, const char *value)
{
    struct options *const o = context;

    o->given += key != RESOLVE;
    o->json |= key == JSON;
    o->plan |= key == PLAN;
    switch (key) {
    case 'g':
        if (o->field != NULL)
            cli_usage_error("give -g once; --json prints all the values");
        o->field = value;
        return true;
    case MAX_RATE:
        return number_parse_rate(value, &o->max_rate);
    case MEASURE:
        return number_parse_size(value != NULL ? value : DEFAULT_PROBES, MAX_M, &o->probes);
    case 'n':
        return number_parse_size(value, MAX_M, &o->sizing.capacity);
    case 'p':
        return number_parse_rate(value, &o->sizing.rate);
    case 'b':
        return number_parse_positive(value, &o->sizing.bits_per_key);
    case RESOLVE:
        o->cache_url = value;
        return true;
    case 'F':
        return format_named(value, &o->format);
    default:
        return true;
    }
}

static void check_options(const struct options *o, struct strings operands)
{
    const struct sizing *const s = &o->sizing;

    if (o->cache_url != NULL && (o->given > 0 || operands.count > 1))
        cli_usage_error("--resolve reads one " CACHE_INFO ", and takes no other option");
    if (!o->plan && (s->capacity != 0 || s->rate > 0 || s->bits_per_key > 0))
        cli_usage_error("-n, -p and -b go with --plan");
    if (o->plan && (s->capacity == 0 || (s->rate > 0 && s->bits_per_key > 0)))
        cli_usage_error("--plan needs -n, and takes one of -p and -b");
    if (o->plan && (operands.count > 0 || o->probes != 0))
        cli_usage_error("--plan has no filter to read or measure");
}

static enum status resolve(const char *cache_url, const char *operand)
{
    struct cache_info info;

    must(cache_info_read(&info, operand));
    if (info.is_empty)
        notice_warn("%s: is empty; did the download fail?", source_name(operand));

    char *const url = url_resolve(cache_url, info.filter);
    must(url != NULL);
    if (info.has_filter) {
        must(url_check(info.filter) || fail_in(source_name(operand)));
        if (url_leaves_cache(cache_url, info.filter))
            notice_warn(
                "%s leads to the host's root, where another cache's filter may be; drop the "
                "leading slash",
                error_quote_string(info.filter).text);
        message_escape(&cli_printer, url);
        cli_print("\n");
    }
    free(url);
    return info.has_filter ? STATUS_YES : STATUS_NO;
}

static void print(const struct options *o, const struct fields *fields)
{
    static bool printed_before;

    if (o->field != NULL) {
        must(report_one(fields, o->field, o->json));
    } else if (o->json) {
        report_json(fields);
    } else {
        if (printed_before)
            cli_print("\n");
        report_aligned(fields);
    }
    printed_before = true;
    /* Keeps what follows on standard error in order. */
    must(printer_flush(&cli_printer));
}

static enum status report(const struct options *o, const char *operand, const struct reader *reader)
{
    const struct filter *const filter = &reader->filter;
    const char *const name = reader->source.name;
    struct fields fields;

    describe_filter(&fields, operand, reader);
    if (o->probes != 0)
        must(describe_measured_rate(&fields, filter, o->probes));
    print(o, &fields);

    const bool whole = reader_check_holes(reader);
    if (!whole)
        (o->max_rate > 0 ? message_say : notice_warn)("%s", error_text());
    if (o->max_rate <= 0)
        return STATUS_YES;
    if (stats_check_rate(filter, reader->stats.bits_set, o->max_rate))
        return whole ? STATUS_YES : STATUS_NO;
    message_say("%s: %s", name, error_text());
    return STATUS_NO;
}

static enum status plan(const struct options *o)
{
    static struct reader planned;
    const struct filter *const filter = &planned.filter;

    must(describe_plan(&planned, o->format != NULL ? o->format : &nixbloom_format, &o->sizing));

    const double fill = stats_expected_fill(filter, o->sizing.capacity);
    advice_on_sizing(filter, fill, &o->sizing, o->sizing.capacity);
    advice_on_shape(filter);
    return report(o, NULL, &planned);
}

static enum status inspect(const struct options *o, const char *operand)
{
    static struct reader reader;
    enum status status = STATUS_ERROR;

    if (cache_open_filter(&reader, operand, o->format) &&
        (o->probes != 0 ? reader_load(&reader) : reader_gather_stats(&reader)))
        status = report(o, reader.path.text, &reader);
    else
        message_say("%s", error_text());
    reader_close(&reader);
    filter_free(&reader.filter);
    return status;
}

int main(int argc, char **argv)
{
    struct options o = {0};
    const struct strings given = cli_start(&program, argc, argv, take_option, &o);
    const struct strings operands = cli_or_stdin(given);
    enum status worst = STATUS_YES;

    check_options(&o, given);
    if (o.cache_url != NULL)
        cli_exit(resolve(o.cache_url, *operands.at));
    if (o.plan)
        cli_exit(plan(&o));
    for (size_t i = 0; i < operands.count; i++) {
        const enum status status = inspect(&o, operands.at[i]);

        worst = status > worst ? status : worst;
    }
    cli_exit(worst);
}
