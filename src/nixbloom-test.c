/* nixbloom-test: a grep for the store paths that a filter may hold. */
#include "core/cli/cli.h"
#include "core/jobs/jobs.h"

/* Up to this many operands, reading the bytes that they need beats loading the filter. */
#define FEW_OPERANDS 1000

enum { ALL = LONG_ONLY, STRICT, LENIENT, KEYS };

static const struct cli_option option_table[] = {
    {'v', "invert-match", "", "select the paths that are surely absent"},
    {'c', "count", "", "print only how many were selected"},
    {'q', "quiet", "", "print nothing; the exit status answers"},
    {ALL, "all", "", "exit 0 only if every path was selected"},
    {'i', "from-file", "=LIST", "read the paths from LIST"},
    {'f', "filter", "=FILTER", "ask FILTER; repeatable, in place of the operand"},
    {'H', "with-filter", "", "print FILTER, a tab and the path for each match"},
    {STRICT, "strict", "", "allow nothing but one path a line"},
    {LENIENT, "lenient", "", "skip damaged paths, with a warning"},
    {'F', "format", "=NAME", "nixbloom, idbl, nori, vercel or steakknife"},
    {KEYS, "keys", "=KIND", "line, raw or u64, for formats of text keys"},
    {0},
};

static const struct program program = {
    "nixbloom-test",
    "FILTER [PATH...]",
    "Print each PATH, or each path on standard input, that FILTER may hold.\n"
    "Exit 0 if any was selected, 1 if none, 2 on an error.",
    "nix-store -qR ./result | nixbloom-test -v bloom",
    option_table,
};

struct options {
    const char **filters, **lists; /* with room for every argument */
    size_t filter_count, list_count;
    const struct format *format;
    struct key_options key_options;
    bool invert, count, quiet, all, with_names;
};

static bool take_option(void *context, int key, const char *value)
{
    struct options *const o = context;

    o->invert |= key == 'v';
    o->count |= key == 'c';
    o->quiet |= key == 'q';
    o->all |= key == ALL;
    o->with_names |= key == 'H';
    switch (key) {
    case 'i':
        o->lists[o->list_count++] = value;
        return true;
    case 'f':
        o->filters[o->filter_count++] = value;
        return true;
    case STRICT:
    case LENIENT:
        return key_options_set_strictness(&o->key_options,
                                          key == STRICT ? STRICTNESS_STRICT : STRICTNESS_LENIENT);
    case 'F':
        return format_named(value, &o->format);
    case KEYS:
        return key_options_set_kind(&o->key_options, value);
    default:
        return true;
    }
}

/* Moves the FILTER operand among the options, and returns the PATH operands. */
static struct strings sort_operands(struct options *o, struct strings operands)
{
    if (o->filter_count == 0) {
        if (operands.count == 0)
            cli_usage_error("name a FILTER");
        o->filters[o->filter_count++] = *operands.at++;
        operands.count--;
    }
    if (o->with_names && (o->invert || o->count))
        cli_usage_error("-H names the filters that match, so it cannot go with -v or -c");
    if (o->list_count > 0 && operands.count > 0)
        cli_usage_error("give the paths as operands or with -i, not both");
    if (o->list_count == 0 && operands.count == 0)
        o->lists[o->list_count++] = "-";
    if (cli_names_stdin((struct strings){o->filters, o->filter_count}) &&
        (cli_names_stdin((struct strings){o->lists, o->list_count}) || cli_names_stdin(operands)))
        cli_usage_error("standard input cannot be both the filter and the paths; use -i LIST");
    return operands;
}

/* Returns how many paths there were. */
static uint64_t select_paths(const struct options *o, struct strings paths,
                             struct selector *selector)
{
    const bool prints = !o->count && !o->quiet;
    struct key_options key_options = o->key_options;

    must(format_complete_key_options(&selector->readers->filter, &key_options));
    struct finder *const finder =
        finder_new(&key_options, (struct sink){selector_take, selector, true}, prints);
    must(finder != NULL);
    for (size_t i = 0; i < o->list_count; i++)
        must(finder_read_list(finder, o->lists[i]));
    for (size_t i = 0; i < paths.count; i++)
        must((strcmp(paths.at[i], "-") == 0 ? finder_read_list : finder_read_operand)(finder,
                                                                                      paths.at[i]));
    finder_warn_of_skipped_lines(finder);

    const uint64_t count = finder_count(finder);
    finder_free(finder);
    return count;
}

int main(int argc, char **argv)
{
    static struct options o;
    static struct selector selector;

    message_start(program.name);
    o.filters = memory_allocate((size_t)argc, sizeof *o.filters);
    o.lists = memory_allocate((size_t)argc, sizeof *o.lists);
    must(o.filters != NULL && o.lists != NULL);
    const struct strings paths =
        sort_operands(&o, cli_start(&program, argc, argv, take_option, &o));
    const bool few = paths.count > 0 && paths.count <= FEW_OPERANDS && !cli_names_stdin(paths);

    selector.invert = o.invert;
    selector.with_names = o.with_names;
    selector.names = o.filters;
    selector.filter_count = o.filter_count;
    if (!selector_open(&selector, o.format, few)) {
        if (rule_is_base_name(path_last_name(*o.filters)))
            error_set("%s; the FILTER comes first, and then the paths", error_text());
        cli_fail();
    }

    const uint64_t count = select_paths(&o, paths, &selector);
    const uint64_t selected = selector.selected;
    if (o.count && !o.quiet)
        cli_print("%" PRIu64 "\n", selected);
    cli_exit(selected > 0 && (!o.all || selected == count) ? STATUS_YES : STATUS_NO);
}
