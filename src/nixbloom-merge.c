/* nixbloom-merge: writes the union of filters. */
#include "core/cli/cli.h"
#include "core/jobs/jobs.h"

enum { MAX_RATE = LONG_ONLY };

static const struct cli_option option_table[] = {
    {'o', "output", "=FILE", "replace FILE safely; it may be an input"},
    {'m', "bits", "=M", "fold or repeat each input to M bits"},
    {'k', "hashes", "=K", "lower k to K"},
    {MAX_RATE, "max-rate", "=P", "exit 1 and write nothing if the rate is above P"},
    {'F', "format", "=NAME", FORMAT_NAMES},
    {'q', "quiet", "", "print no warnings"},
    CLI_LAST_OPTIONS,
};

static const struct program program = {
    "nixbloom-merge",
    "[FILTER...]",
    "Write the union of the FILTERs, which need one shape: build them with\n"
    "nixbloom-build --like, or with the same -n and -p.",
    "nixbloom-merge -o bloom shard-*.bloom",
    option_table,
};

static bool take_option(void *context, int key, const char *value)
{
    struct merge_options *const o = context;

    switch (key) {
    case 'm':
        return number_parse_size(value, MAX_M, &o->m);
    case 'k':
        return number_parse_size(value, MAX_K, &o->k);
    case MAX_RATE:
        return number_parse_rate(value, &o->max_rate);
    case 'F':
        return format_named(value, &o->format);
    case 'o':
        if (o->output != NULL)
            cli_usage_error("give -o only once");
        o->output = value;
        break;
    case 'q':
        notice_listen(NULL);
        break;
    }
    return true;
}

static enum status report(const struct merge_options *options, const struct merge_result *result)
{
    const struct rebuild rebuild = {.location = &result->location,
                                    .filter = &result->filter,
                                    .fill = stats_fill(&result->filter, result->bits_set),
                                    .rate = options->max_rate,
                                    .has_given_keys = true};

    if (!result->is_written) {
        message_say("the result was not written: %s; build one filter of all the paths: %s",
                    error_text(), rebuild_command(&rebuild).text);
        return STATUS_NO;
    }
    advice_on_fill(&rebuild);
    advice_on_shape(&result->filter);
    return STATUS_YES;
}

int main(int argc, char **argv)
{
    struct merge_options options = {0};
    struct merge_result result;

    cli_start(&program);
    options.inputs = cli_or_stdin(cli_parse(argc, argv, take_option, &options));

    const bool ok = merge_run(&options, &result);
    const enum status status = ok ? report(&options, &result) : STATUS_ERROR;
    filter_free(&result.filter);
    must(ok);
    cli_exit(status);
}
