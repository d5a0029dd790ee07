/* Options, messages and exit. Only the programs call this, and only this uses standard error. */
#ifndef NIXBLOOM_CLI_H
#define NIXBLOOM_CLI_H

#include "core/cache/cache.h"

/*
 * cli.c: What the four programs do alike: start, take options, and exit. Only programs call this.
 */

enum status { STATUS_YES, STATUS_NO, STATUS_ERROR };

/* The keys of options that have no letter start here. */
#define LONG_ONLY 256

struct cli_option {
    int key;
    const char *name;
    const char *value; /* "=N" if it takes one, "[=N]" if it may, otherwise "" */
    const char *help;
};

/* clang-format off */
#define CLI_LAST_OPTIONS \
    {'h', "help", "", "show this help"}, {'V', "version", "", "show the version and kernel"}, {0}
/* clang-format on */

struct program {
    const char *name, *operands, *purpose, *example;
    const struct cli_option *options; /* ends with CLI_LAST_OPTIONS */
};

/* Prepares the process, and reads the environment. It comes before all else. */
void cli_start(const struct program *program);

/*
 * Calls `take` for each option, and returns the operands. If `take` returns false, the program ends
 * with the reason. Answers --help and --version itself.
 */
struct strings cli_parse(int argc, char **argv,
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

static inline void must(bool ok)
{
    if (!ok)
        cli_fail();
}

/* message.c: Everything that goes to standard error: messages, warnings and the progress line. */

/* Also listens for notices. Progress shows on a terminal, once the program has run for a second. */
void message_start(const char *program);

/* Prints one line that starts with the program's name. */
void message_say(const char *format, ...) PRINTF_LIKE(1);
void message_clear_progress(void);

/* Prints text with its control characters escaped, since a file's name can hold any. */
void message_escape(struct printer *printer, const char *text);

/* rebuild.c: The command that replaces a full or damaged filter by one with room to grow. */

/* 0 where nothing is known or asked for. */
struct rebuild {
    const struct location *location; /* of the filter; NULL if it has none */
    const struct filter *filter;
    double fill;       /* 1 if its bits tell nothing */
    uint64_t denied;   /* keys that it should hold, and does not */
    uint64_t count;    /* of all its keys, perhaps with repeats: for when every bit is set */
    uint64_t capacity; /* what -n said */
    double rate;       /* what -p or --max-rate said */
    const struct key_options *keys; /* with which it was built */
    bool has_given_keys;            /* -o has put keys into it that a cache may not have */
};

/* A line for the shell, with room for one file name and some options. */
struct command {
    char text[sizeof(struct path) + 256];
};

/* For a message. It keeps the reason that a failure has left. */
struct command rebuild_command(const struct rebuild *rebuild);
/* For a cache's filter that could not be read, and may lack even its scheme. */
void rebuild_add_to_reason(struct rebuild rebuild);

/* advice.c: Warnings about a filter that is sound, but will serve worse than was meant. */

/* For a filter that was not sized to its keys. */
void advice_on_fill(const struct rebuild *rebuild);

/* For a filter that `sizing` has shaped, and that was then given `count` keys. */
void advice_on_sizing(const struct rebuild *rebuild, const struct sizing *sizing, uint64_t count);

void advice_on_shape(const struct filter *filter);

/* report.c: The three ways in which nixbloom-info prints fields. */

void report_aligned(const struct fields *fields);
void report_json(const struct fields *fields);
bool report_one(const struct fields *fields, const char *name, bool as_json);

#endif
