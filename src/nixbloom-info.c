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
    {'F', "format", "=NAME", "nixbloom, idbl, nori, vercel or steakknife"},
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
    const struct format *format;
    struct sizing sizing;
    const char *field, *cache_url;
    double max_rate;
    uint64_t probes, min_age;
    bool json, plan, check, has_min_age;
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
        if (!number_parse_decimal(span_of(value), &o->min_age))
            return fail("%s is not a number of seconds", error_quote_string(value).text);
        break;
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
    case 'F':
        return format_named(value, &o->format);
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
        o->check = true;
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
    if (o->check && (o->json || o->field != NULL || o->probes != 0 || o->plan))
        cli_usage_error(
            "--check prints nothing, so it cannot go with --json, -g, --measure or --plan");
    if (o->has_min_age && !o->check)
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

static enum status worse(enum status a, enum status b)
{
    return a > b ? a : b;
}

/* A filter that has been read, and what is known of it. */
struct subject {
    struct location location;
    struct reader reader;
    struct denials denials;
};

static enum status judge_rate(const struct options *o, const char *name,
                              const struct summary *summary, const struct rebuild *rebuild)
{
    if (o->max_rate <= 0 || stats_check_rate(summary->filter, summary->bits_set, o->max_rate))
        return STATUS_YES;
    message_say("%s: %s; build a larger filter: %s", name, error_text(),
                rebuild_command(rebuild).text);
    return STATUS_NO;
}

static enum status judge_holes(const struct options *o, const struct reader *reader,
                               const struct rebuild *rebuild)
{
    if (reader_check_holes(reader))
        return STATUS_YES;
    if (o->max_rate <= 0 && !o->check) {
        notice_warn("%s: %s", error_text(), rebuild_command(rebuild).text);
        return STATUS_YES;
    }
    message_say("%s: %s", error_text(), rebuild_command(rebuild).text);
    return STATUS_NO;
}

static enum status judge_denials(const struct subject *s, const struct rebuild *rebuild)
{
    if (s->denials.count == 0)
        return STATUS_YES;
    message_say("%s: its filter denies %" PRIu64 " of its paths, first %s.narinfo; rebuild it: %s",
                s->location.cache.text, s->denials.count, s->denials.first,
                rebuild_command(rebuild).text);
    return STATUS_NO;
}

static enum status judge(const struct options *o, const struct subject *s)
{
    const struct summary summary = describe_summary(&s->reader);
    const struct rebuild rebuild = {.location = &s->location,
                                    .filter = summary.filter,
                                    .fill = stats_fill(summary.filter, summary.bits_set),
                                    .denied = s->denials.count,
                                    .rate = o->max_rate};
    enum status status = judge_holes(o, &s->reader, &rebuild);

    status = worse(status, judge_denials(s, &rebuild));
    return worse(status, judge_rate(o, s->reader.source.name, &summary, &rebuild));
}

static enum status plan(const struct options *o)
{
    struct filter filter = {0};
    struct summary summary;

    must(describe_plan(&summary, &filter, o->format != NULL ? o->format : &nixbloom_format,
                       &o->sizing));

    const struct rebuild rebuild = {.filter = &filter,
                                    .fill = stats_expected_fill(&filter, o->sizing.capacity),
                                    .rate = o->max_rate};
    advice_on_sizing(&rebuild, &o->sizing, o->sizing.capacity);
    advice_on_shape(&filter);
    print(o, NULL, &summary, true);

    const enum status status = judge_rate(o, "the plan", &summary, &rebuild);
    filter_free(&filter);
    return status;
}

/* Nix reads no other format than nixbloom. */
static bool load_cache_filter(const struct options *o, struct subject *s)
{
    if (reader_read(&s->reader, s->location.file.text, &nixbloom_format, reader_load))
        return true;

    /* Its header may still tell its size, unless that is damaged too. */
    const struct filter *const old = &s->reader.filter;
    const struct filter none = {.scheme = &nixbloom_format.scheme};
    const bool has_size = old->scheme != NULL && nixbloom_format.caveat(old) == NULL;
    const struct rebuild rebuild = {
        .location = &s->location, .filter = has_size ? old : &none, .fill = 1, .rate = o->max_rate};
    const struct command command = rebuild_command(&rebuild);
    return fail("%s; to make it anew: %s", error_text(), command.text);
}

static bool read_subject(const struct options *o, const char *operand, struct subject *s)
{
    TRY(cache_locate(operand, &s->location));
    if (o->check && s->location.is_cache) {
        TRY(load_cache_filter(o, s));
        return check_cache(s->location.cache.text, &s->reader.filter, o->min_age, &s->denials);
    }
    return reader_read(&s->reader, s->location.file.text, o->format,
                       o->probes != 0 ? reader_load : reader_gather_stats);
}

static enum status inspect(const struct options *o, const char *operand, bool *has_printed)
{
    struct subject *const s = memory_allocate(1, sizeof *s);
    enum status status = STATUS_ERROR;

    must(s != NULL);
    s->reader.source.fd = -1;
    if (read_subject(o, operand, s)) {
        const struct summary summary = describe_summary(&s->reader);

        if (!o->check)
            print(o, s->reader.path.text, &summary, !*has_printed);
        *has_printed = true;
        reader_warn_of_doubt(&s->reader);
        status = judge(o, s);
    } else {
        message_say("%s", error_text());
    }
    reader_free(&s->reader);
    free(s);
    return status;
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
    if (o.plan)
        cli_exit(plan(&o));
    for (size_t i = 0; i < operands.count; i++)
        status = worse(status, inspect(&o, operands.at[i], &has_printed));
    cli_exit(status);
}
