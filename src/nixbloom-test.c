/* nixbloom-test: a grep for the store paths that a filter may hold. */
#include "core/cli/cli.h"
#include "core/jobs/jobs.h"

#include <stdlib.h>

/* Up to this many operands, reading the bytes that they need beats loading the filter. */
#define FEW_OPERANDS 1000

enum { ALL = LONG_ONLY, STRICT, LENIENT, KEYS };

static const struct cli_option option_table[] = {
    {'v', "invert-match", "", "select the paths that are surely absent"},
    {'c', "count", "", "print only how many were selected"},
    {'o', "only-matching", "", "print each path alone, not its line"},
    {'q', "quiet", "", "print nothing; the exit status answers"},
    {ALL, "all", "", "exit 0 only if every path was selected"},
    {'i', "from-file", "=LIST", "read the paths from LIST"},
    {'f', "filter", "=FILTER", "ask FILTER; repeatable, in place of the operand"},
    {'H', "with-filter", "", "print FILTER and a tab before each match or count"},
    {STRICT, "strict", "", "allow nothing but one path a line"},
    {LENIENT, "lenient", "", "skip damaged paths, with a warning"},
    {'F', "format", "=NAME", FORMAT_NAMES},
    {KEYS, "keys", "=KIND", "line, raw or u64, for formats of text keys"},
    CLI_LAST_OPTIONS,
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
    struct selector selector;
    struct key_options keys;
    bool count, quiet, all;
};

static bool take_option(void *context, int key, const char *value)
{
    struct options *const o = context;

    switch (key) {
    case STRICT:
        return key_options_set_strictness(&o->keys, STRICTNESS_STRICT);
    case LENIENT:
        return key_options_set_strictness(&o->keys, STRICTNESS_LENIENT);
    case 'F':
        return format_named(value, &o->selector.format);
    case KEYS:
        return key_options_set_kind(&o->keys, value);
    case 'i':
        o->lists[o->list_count++] = value;
        break;
    case 'f':
        o->filters[o->filter_count++] = value;
        break;
    case 'v':
        o->selector.invert = true;
        break;
    case 'H':
        o->selector.with_names = true;
        break;
    case 'o':
        o->keys.prints_key_only = true;
        break;
    case 'c':
        o->count = true;
        break;
    case 'q':
        o->quiet = true;
        break;
    case ALL:
        o->all = true;
        break;
    }
    return true;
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
    if (o->selector.with_names && o->selector.invert)
        cli_usage_error("-H names the filters that match, so it cannot go with -v");
    if (o->list_count > 0 && operands.count > 0)
        cli_usage_error("give the paths as operands or with -i, not both");
    if (o->list_count == 0 && operands.count == 0)
        o->lists[o->list_count++] = "-";
    if (cli_names_stdin((struct strings){o->filters, o->filter_count}) &&
        (cli_names_stdin((struct strings){o->lists, o->list_count}) || cli_names_stdin(operands)))
        cli_usage_error("standard input cannot be both the filter and the paths; use -i LIST");
    return operands;
}

/* For a FILTER that has failed to open: says so if it looks like a PATH, such as ./result. */
static void hint_at_order(const char *filter)
{
    bool is_in_store = false, is_directory, is_cache;
    struct path path;

    must(path_destination(filter, &path));
    for (; !is_in_store && strlen(path.text) > 1; path = path_directory(path.text))
        is_in_store = rule_is_base_name(path_last_name(path.text));
    if (!is_in_store)
        return;
    must(path_is_directory(filter, &is_directory));
    must(cache_is_at(filter, &is_cache));
    if (is_directory && !is_cache)
        error_set("%s: is a directory in the store, and no filter", filter);
    error_set("%s; the FILTER comes first, and then the paths", error_text());
}

static void open_filters(struct options *o, struct strings paths)
{
    struct selector *const selector = &o->selector;

    selector->names = (struct strings){o->filters, o->filter_count};
    selector->is_lazy = paths.count > 0 && paths.count <= FEW_OPERANDS && !cli_names_stdin(paths);
    selector->printer = &cli_printer;
    if (!selector_open(selector)) {
        hint_at_order(*o->filters);
        cli_fail();
    }
    must(format_complete_key_options(&selector->filters->reader.filter, &o->keys));
}

/* Returns how many paths there were. */
static uint64_t select_paths(struct options *o, struct strings paths)
{
    const bool prints = !o->count && !o->quiet;
    struct finder *const finder = finder_new(&o->keys, selector_sink(&o->selector), prints);

    must(finder != NULL);
    for (size_t i = 0; i < o->list_count; i++)
        must(finder_read_list(finder, o->lists[i]));
    for (size_t i = 0; i < paths.count; i++) {
        if (strcmp(paths.at[i], "-") == 0)
            must(finder_read_list(finder, "-"));
        else
            must(finder_read_operand(finder, paths.at[i]));
    }
    finder_warn_of_skipped_lines(finder);

    const uint64_t count = finder_count(finder);
    finder_free(finder);
    return count;
}

static void print_counts(const struct selector *selector)
{
    if (!selector->with_names) {
        cli_print("%" PRIu64 "\n", selector->selected);
        return;
    }
    for (size_t i = 0; i < selector->names.count; i++)
        cli_print("%s\t%" PRIu64 "\n", selector->names.at[i], selector->filters[i].matched);
}

int main(int argc, char **argv)
{
    struct options o = {0};

    cli_start(&program);
    o.filters = memory_allocate((size_t)argc, sizeof *o.filters);
    o.lists = memory_allocate((size_t)argc, sizeof *o.lists);
    must(o.filters != NULL && o.lists != NULL);

    const struct strings paths = sort_operands(&o, cli_parse(argc, argv, take_option, &o));
    open_filters(&o, paths);

    const uint64_t count = select_paths(&o, paths);
    const uint64_t selected = o.selector.selected;
    if (o.count && !o.quiet)
        print_counts(&o.selector);
    selector_close(&o.selector);
    free(o.filters);
    free(o.lists);
    cli_exit(selected > 0 && (!o.all || selected == count) ? STATUS_YES : STATUS_NO);
}
