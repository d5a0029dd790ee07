/* nixbloom-info: describes filters, real or planned, and finds a cache's. */
#include "core/cli/cli.h"
#include "core/jobs/jobs.h"

#include <stdlib.h>

#define DEFAULT_PROBES "10M"

enum { JSON = LONG_ONLY, CHECK, MIN_AGE, MAX_RATE, MEASURE, PLAN, RESOLVE };

static const struct cli_option option_table[] = {
    {JSON, "json", "", "print one JSON object a filter"},
    {'g', "get", "=NAME", "print that value alone"},
    {CHECK, "check", "", "print nothing; exit 1 if a path may be denied"},
    {MIN_AGE, "min-age", "=SECONDS", "  but excuse a .narinfo younger than this"},
    {MAX_RATE, "max-rate", "=P", "exit 1 if the rate is above P, or on a hole"},
    {MEASURE, "measure", "[=PROBES]", "measure the rate too (default " DEFAULT_PROBES " probes)"},
    {PLAN, "plan", "", "describe the filter that these would build:"},
    {'n', "capacity", "=N", "  N paths,"},
    {'p', "false-positive-rate", "=P", "  at this rate (default 0.01)"},
    {'b', "bits-per-key", "=B", "  or with B bits a key"},
    {RESOLVE, "resolve", "=CACHE_URL", "read a nix-cache-info; print its filter's URL"},
    {'F', "format", "=NAME", FORMAT_NAMES},
    CLI_LAST_OPTIONS,
};

static const struct program program = {
    "nixbloom-info",
    "[FILTER...]",
    "Show the shape, fill and false-positive rate of each FILTER, or standard input.",
    "nixbloom-info --check --min-age 3600 --max-rate 2% /srv/cache",
    option_table,
};

struct options {
    struct inspect_options inspect;
    struct sizing sizing;
    const char *field, *cache_url;
    uint64_t probes;
    bool json, plan, has_min_age;
    unsigned others; /* how many options other than --resolve were given */
};

static bool take_option(void *context, int key, const char *value)
{
    struct options *const o = context;

    if (key != RESOLVE)
        o->others++;
    switch (key) {
    case MIN_AGE:
        o->has_min_age = true;
        if (!number_parse_decimal(span_of(value), &o->inspect.min_age))
            return fail("%s is not a number of seconds", error_quote_string(value).text);
        break;
    case MAX_RATE:
        return number_parse_rate(value, &o->inspect.max_rate);
    case MEASURE:
        o->inspect.needs_bits = true;
        return number_parse_size(value != NULL ? value : DEFAULT_PROBES, MAX_M, &o->probes);
    case 'n':
        return number_parse_size(value, MAX_M, &o->sizing.capacity);
    case 'p':
        return number_parse_rate(value, &o->sizing.rate);
    case 'b':
        return number_parse_positive(value, &o->sizing.bits_per_key);
    case 'F':
        return format_named(value, &o->inspect.format);
    case 'g':
        if (o->field != NULL)
            cli_usage_error("give -g once; --json prints all the values");
        o->field = value;
        break;
    case RESOLVE:
        o->cache_url = value;
        break;
    case JSON:
        o->json = true;
        break;
    case CHECK:
        o->inspect.check = true;
        break;
    case PLAN:
        o->plan = true;
        break;
    }
    return true;
}

static void check_options(const struct options *o, struct strings operands)
{
    const struct sizing *const s = &o->sizing;

    if (o->cache_url != NULL && (o->others > 0 || operands.count > 1))
        cli_usage_error("--resolve reads one " CACHE_INFO ", and takes no other option");
    if (o->inspect.check && (o->json || o->field != NULL || o->probes != 0 || o->plan))
        cli_usage_error(
            "--check prints nothing, so it cannot go with --json, -g, --measure or --plan");
    if (o->has_min_age && !o->inspect.check)
        cli_usage_error("--min-age goes with --check");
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
    struct path local;

    must(cache_local_path(operand, &local));
    must(cache_info_read(&info, local.text));
    if (info.is_empty)
        notice_warn("%s: is empty; did the download fail?", source_name(operand));

    char *const url = url_resolve(cache_url, info.filter);
    must(url != NULL);
    if (info.has_filter) {
        if (!url_check(info.filter)) {
            error_prefix(source_name(operand));
            cli_fail();
        }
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

static void print(const struct options *o, const char *file, const struct summary *summary,
                  bool is_first)
{
    struct fields fields;

    describe_filter(&fields, file, summary);
    if (o->probes != 0)
        must(describe_measured_rate(&fields, summary->filter, o->probes));
    if (o->field != NULL) {
        must(report_one(&fields, o->field, o->json));
    } else if (o->json) {
        report_json(&fields);
    } else {
        if (!is_first)
            cli_print("\n");
        report_aligned(&fields);
    }
    /* Keeps what follows on standard error in order. */
    must(printer_flush(&cli_printer));
}

/* Gives each fault with the command that mends it. */
static enum status report_faults(const struct inspection *inspection, const struct rebuild *rebuild)
{
    enum status status = STATUS_YES;

    for (size_t i = 0; i < inspection->fault_count; i++) {
        const struct fault *const fault = &inspection->faults[i];

        if (fault->is_warning) {
            notice_warn("%s: %s", fault->text, rebuild_command(rebuild).text);
        } else {
            message_say("%s: %s", fault->text, rebuild_command(rebuild).text);
            status = STATUS_NO;
        }
    }
    return status;
}

static enum status plan(const struct options *o, struct inspection *inspection)
{
    must(inspect_plan(&o->inspect, &o->sizing, inspection));

    const struct filter *const filter = inspection->summary.filter;
    const struct rebuild rebuild = {.filter = filter,
                                    .fill = stats_expected_fill(filter, o->sizing.capacity),
                                    .rate = o->inspect.max_rate};
    advice_on_sizing(&rebuild, &o->sizing, o->sizing.capacity);
    advice_on_shape(filter);
    print(o, NULL, &inspection->summary, true);
    return report_faults(inspection, &rebuild);
}

static enum status inspect(const struct options *o, const char *operand,
                           struct inspection *inspection, bool *has_printed)
{
    struct rebuild rebuild = {.location = &inspection->location,
                              .filter = &inspection->reader.filter,
                              .rate = o->inspect.max_rate};

    if (!inspect_filter(&o->inspect, operand, inspection)) {
        if (inspection->needs_rebuild)
            rebuild_add_to_reason(rebuild);
        message_say("%s", error_text());
        return STATUS_ERROR;
    }
    if (!o->inspect.check)
        print(o, inspection->reader.path.text, &inspection->summary, !*has_printed);
    *has_printed = true;
    reader_warn_of_doubt(&inspection->reader);
    rebuild.fill = stats_fill(rebuild.filter, inspection->summary.bits_set);
    rebuild.denied = inspection->denials.count;
    return report_faults(inspection, &rebuild);
}

int main(int argc, char **argv)
{
    struct options o = {0};
    enum status status = STATUS_YES;
    bool has_printed = false;

    cli_start(&program);

    const struct strings given = cli_parse(argc, argv, take_option, &o);
    const struct strings operands = cli_or_stdin(given);
    check_options(&o, given);
    if (o.cache_url != NULL)
        cli_exit(resolve(o.cache_url, *operands.at));
    for (size_t i = 0; i < operands.count; i++) {
        struct inspection *const inspection = memory_allocate(1, sizeof *inspection);

        must(inspection != NULL);

        const enum status found =
            o.plan ? plan(&o, inspection) : inspect(&o, operands.at[i], inspection, &has_printed);
        status = found > status ? found : status;
        inspect_free(inspection);
        free(inspection);
    }
    cli_exit(status);
}
