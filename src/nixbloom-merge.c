/* nixbloom-merge: writes the union of filters. */
#include "core/base/memory.h"
#include "core/base/number.h"
#include "core/cli/advice.h"
#include "core/cli/cli.h"
#include "core/io/path.h"
#include "core/jobs/merger.h"
#include "core/jobs/publish.h"

#include <stdlib.h>
#include <unistd.h>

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

static void add(struct merger *merger, const char *operand)
{
    bool is_empty = false;

    must(merger_add(merger, operand, &is_empty));
    if (is_empty)
        notice_warn("%s: is an empty filter", source_name(operand));
}

/*
 * Files may be updated until we hold the lock, so they are read under it; but a pipe's writer may
 * be waiting for the lock. Returns the name to read then, or NULL if the operand cannot wait.
 */
static const char *name_under_lock(const struct target *target, const char *operand)
{
    const int fd = strcmp(operand, "-") == 0 ? STDIN_FILENO : path_descriptor(operand);
    struct stat status;

    if (target->kind != TARGET_FILE)
        return NULL;
    /* A descriptor would keep to the old file, and miss an update that replaces it meanwhile. */
    if (fd >= 0)
        return target_was_opened_as(target, fd) ? target->name.text : NULL;
    if (stat(operand, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
        return NULL;
    return operand;
}

static void add_all(struct merger *merger, struct strings operands, struct place *place)
{
    const char **const later = memory_allocate(operands.count, sizeof *later);

    must(later != NULL);
    for (size_t i = 0; i < operands.count; i++) {
        later[i] = name_under_lock(&place->target, operands.at[i]);
        if (later[i] == NULL)
            add(merger, operands.at[i]);
    }
    must(place_lock(place));
    for (size_t i = 0; i < operands.count; i++)
        if (later[i] != NULL)
            add(merger, later[i]);
    free(later);
}

int main(int argc, char **argv)
{
    static struct options o;
    static struct place place;
    const struct strings operands = cli_start(&program, argc, argv, take_option, &o);
    struct filter *const result = &o.merger.result;

    must(place_open(&place, o.output != NULL ? o.output : "-"));
    add_all(&o.merger, cli_or_stdin(operands), &place);
    must(merger_finish(&o.merger));
    must(publish_check(&place, result));
    must(publish_list_caches(&place, filter_sink(result)));

    const uint64_t bits_set = census_count_bits(result);
    if (o.max_rate > 0 && !census_check_rate(result, bits_set, o.max_rate)) {
        message_say("the result was not written: %s", error_text());
        cli_exit(STATUS_NO);
    }
    must(publish_compare(&place, result, "if that is meant, remove it first"));
    must(publish_write(&place, result));
    target_close(&place.target);
    advice_on_fill(result, census_fill(result, bits_set));
    advice_on_shape(result);
    cli_exit(STATUS_YES);
}
