/* nixbloom-merge: writes the union of filters. */
#include "core/advice.h"
#include "core/cli.h"
#include "core/error.h"
#include "core/memory.h"
#include "core/message.h"
#include "core/number.h"
#include "core/path.h"
#include "core/publish.h"
#include "core/union.h"

#include <stdlib.h>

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
        return parse_size(value, MAX_M, &o->merger.m);
    case 'k':
        return parse_size(value, MAX_K, &o->merger.k);
    case MAX_RATE:
        return parse_rate(value, &o->max_rate);
    case 'F':
        return format_named(value, &o->merger.format);
    default:
        message_quiet();
        return true;
    }
}

static void add(struct merger *merger, const char *operand)
{
    bool is_empty = false;

    must(merger_add(merger, operand, &is_empty));
    if (is_empty)
        warning("%s: is an empty filter", source_name(operand));
}

/* Files may be updated until we hold the lock; but a pipe's writer may be waiting for it. */
static void add_all(struct merger *merger, struct operands operands, struct target *target)
{
    bool *const is_early = allocate(operands.count, sizeof *is_early);

    must(is_early != NULL);
    for (size_t i = 0; i < operands.count; i++) {
        is_early[i] = !target_is_file(target) || is_stream(operands.at[i]);
        if (is_early[i])
            add(merger, operands.at[i]);
    }
    must(target_lock(target));
    for (size_t i = 0; i < operands.count; i++)
        if (!is_early[i])
            add(merger, operands.at[i]);
    free(is_early);
}

int main(int argc, char **argv)
{
    static struct options o;
    struct target target;
    const struct operands operands = cli_start(&program, argc, argv, take_option, &o);
    const struct filter *const result = &o.merger.result;

    must(target_open(&target, o.output));
    add_all(&o.merger, or_standard_input(operands), &target);
    must(merger_finish(&o.merger));

    const uint64_t bits_set = count_bits_set(result);
    if (o.max_rate > 0 && !check_rate(result, bits_set, o.max_rate)) {
        say("the result was not written: %s", error_text());
        cli_exit(STATUS_NO);
    }
    if (bits_set == 0)
        must(refuse_to_empty(&target, "if that is meant, remove it first"));
    must(write_filter_to(&target, result));
    target_close(&target);
    advise_on_fill(result, fill_of(result, bits_set));
    advise_on_shape(result);
    cli_exit(STATUS_YES);
}
