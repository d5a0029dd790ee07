/* nixbloom-merge: writes the union of filters. */
#include "core/cli/cli.h"
#include "core/jobs/jobs.h"

enum { MAX_RATE = LONG_ONLY };

static const struct cli_option option_table[] = {
    {'o', "output", "=FILE", "replace FILE safely; it may be an input"},
    {'m', "bits", "=M", "fold or repeat each input to M bits"},
    {'k', "hashes", "=K", "lower k to K"},
    {MAX_RATE, "max-rate", "=P", "exit 1 and write nothing if the rate is above P"},
    {'F', "format", "=NAME", "nixbloom, idbl, nori, vercel or steakknife"},
    {'q', "quiet", "", "print no warnings"},
    {0},
};

static const struct program program = {
    "nixbloom-merge",
    "[FILTER...]",
    "Write the union of the FILTERs, which need one shape: build them with\n"
    "nixbloom-build --like, or with the same -n and -p.",
    "nixbloom-merge -o bloom shard-*.bloom",
    option_table,
};

struct options {
    struct merger merger;
    const char *output;
    double max_rate;
};

static bool take_option(void *context, int key, const char *value)
{
    struct options *const o = context;

    switch (key) {
    case 'o':
        if (o->output != NULL)
            cli_usage_error("give -o only once");
        o->output = value;
        return true;
    case 'm':
        return number_parse_size(value, MAX_M, &o->merger.m);
    case 'k':
        return number_parse_size(value, MAX_K, &o->merger.k);
    case MAX_RATE:
        return number_parse_rate(value, &o->max_rate);
    case 'F':
        return format_named(value, &o->merger.format);
    default:
        notice_listen(NULL);
        return true;
    }
}

int main(int argc, char **argv)
{
    static struct options o;
    static struct destination destination;
    const struct strings operands = cli_start(&program, argc, argv, take_option, &o);
    const struct filter *const result = &o.merger.result;

    must(destination_open(&destination, o.output != NULL ? o.output : "-"));
    must(merge_gather(&o.merger, cli_or_stdin(operands), &destination));

    const uint64_t bits_set = stats_count_bits(result);
    if (o.max_rate > 0 && !stats_check_rate(result, bits_set, o.max_rate)) {
        message_say("the result was not written: %s", error_text());
        cli_exit(STATUS_NO);
    }
    must(merge_write(&o.merger, &destination));
    advice_on_fill(result, stats_fill(result, bits_set));
    advice_on_shape(result);
    cli_exit(STATUS_YES);
}
