/* How each program starts, takes its options and exits. */
#include "cli.h"

#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define MAX_OPTIONS 24

struct printer cli_printer;

static const struct program *running;

/*
 * If descriptor 0, 1 or 2 were closed, the next file opened would take its number. So /dev/null
 * takes it, opened for the other direction, so that any use of it still fails.
 */
static bool reserve_standard_descriptors(void)
{
    for (int fd = 0; fd <= 2; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", fd == 0 ? O_WRONLY : O_RDONLY) != fd)
            return fail_errno("/dev/null");
    return true;
}

static void describe_to_getopt(char *letters, struct option *words)
{
    *letters++ = ':';
    for (const struct cli_option *o = running->options; o->key != 0; o++) {
        const int argument = *o->value == '='   ? required_argument
                             : *o->value == '[' ? optional_argument
                                                : no_argument;

        *words++ = (struct option){o->name, argument, NULL, o->key};
        if (o->key >= LONG_ONLY)
            continue;
        *letters++ = (char)o->key;
        if (argument == required_argument)
            *letters++ = ':';
    }
}

static _Noreturn void show_help(void)
{
    cli_print("Usage: %s [OPTION...] %s\n%s\n\n", running->name, running->operands,
              running->purpose);
    for (const struct cli_option *o = running->options; o->key != 0; o++) {
        const char letter[] = {'-', (char)o->key, ',', '\0'};

        cli_print("  %3s --%s%-*s%s\n", o->key < LONG_ONLY ? letter : "", o->name,
                  23 - (int)strlen(o->name), o->value, o->help);
    }
    cli_print("\nExample: %s\nSee %s(1), and nixbloom(7) for a guide.\n", running->example,
              running->name);
    cli_exit(STATUS_YES);
}

static const struct cli_option *option_with(int key)
{
    for (const struct cli_option *o = running->options; o->key != 0; o++)
        if (o->key == key)
            return o;
    return NULL;
}

static _Noreturn void refuse_option(int key, const char *word)
{
    const struct cli_option *o = option_with(optopt);

    if (o != NULL)
        cli_usage_error("--%s %s value", o->name, key == ':' ? "needs a" : "takes no");
    if (optopt != 0)
        cli_usage_error("unknown option '-%c'", optopt);
    cli_usage_error("unknown or ambiguous option %s", error_quote_string(word).text);
}

void cli_start(const struct program *program)
{
    running = program;
    cli_printer.out = &standard_output;
    message_start(program->name);
    must(reserve_standard_descriptors());
    must(kernel_choose(getenv("NIXBLOOM_KERNEL")));
    must(threads_choose(getenv("NIXBLOOM_THREADS")));
    /* A file-size limit then fails a write, which is reported, in place of killing us. */
    signal(SIGXFSZ, SIG_IGN);
}

struct strings cli_parse(int argc, char **argv,
                         bool (*take)(void *options, int key, const char *value), void *options)
{
    char letters[2 * MAX_OPTIONS + 2] = "";
    struct option words[MAX_OPTIONS + 1] = {{0}};

    describe_to_getopt(letters, words);
    for (int key; (key = getopt_long(argc, argv, letters, words, NULL)) != -1;) {
        if (key == '?' || key == ':')
            refuse_option(key, argv[optind - 1]);
        if (key == 'h')
            show_help();
        if (key == 'V') {
            cli_print("%s %s (kernel: %s)\n", running->name, PACKAGE_VERSION, kernel->name);
            cli_exit(STATUS_YES);
        }
        if (!take(options, key, optarg)) {
            error_set("--%s: %s", option_with(key)->name, error_text());
            cli_fail();
        }
    }
    return (struct strings){(const char *const *)argv + optind, (size_t)(argc - optind)};
}

struct strings cli_or_stdin(struct strings operands)
{
    static const char *const dash[] = {"-"};

    return operands.count > 0 ? operands : (struct strings){dash, 1};
}

bool cli_names_stdin(struct strings operands)
{
    for (size_t i = 0; i < operands.count; i++)
        if (strcmp(operands.at[i], "-") == 0)
            return true;
    return false;
}

void cli_exit(enum status status)
{
    message_clear_progress();
    must(printer_flush(&cli_printer));
    must(output_close(&standard_output, true));
    exit((int)status);
}

void cli_fail(void)
{
    message_clear_progress();
    if (!error_is_silenced())
        message_say("%s", error_text());
    exit(STATUS_ERROR);
}

void cli_usage_error(const char *format, ...)
{
    char text[ERROR_SIZE];

    FORMAT_INTO(text, format);
    message_say("%s; see %s --help", text, running->name);
    exit(STATUS_ERROR);
}
