/* What the four programs do alike: start, take options, and exit. Only programs call this. */
#ifndef NIXBLOOM_CLI_H
#define NIXBLOOM_CLI_H

#include "core/base/error.h"
#include "core/base/notice.h"
#include "message.h"

enum status { STATUS_YES, STATUS_NO, STATUS_ERROR };

/* The keys of options that have no letter start here. */
#define LONG_ONLY 256

struct cli_option {
    int key;
    const char *name;
    const char *value; /* "=N" if it takes one, "[=N]" if it may, otherwise "" */
    const char *help;
};

struct program {
    const char *name, *operands, *purpose, *example;
    const struct cli_option *options; /* ends with a key of 0; -h and -V are implied */
};

/*
 * Prepares the process, and calls `take` for each option. If that returns false, the program ends
 * with the reason. Answers --help and --version itself.
 */
struct strings cli_start(const struct program *program, int argc, char **argv,
                         bool (*take)(void *options, int key, const char *value), void *options);

/* The operands, or "-" if there are none. */
struct strings cli_or_stdin(struct strings operands);
bool cli_names_stdin(struct strings operands);

/* For standard output. stdio would drop what a descriptor that does not block has no room for. */
extern struct printer cli_printer;
#define cli_print(...) printer_format(&cli_printer, __VA_ARGS__)

/* Exits with `status`, unless standard output could not be written. */
_Noreturn void cli_exit(enum status status);

/* These print a reason and exit with STATUS_ERROR. */
_Noreturn void cli_fail(void);
_Noreturn void cli_usage_error(const char *format, ...) PRINTF_LIKE(1);

static inline void must(bool done)
{
    if (!done)
        cli_fail();
}

#endif
