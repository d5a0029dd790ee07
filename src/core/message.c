/* Everything that goes to standard error. Only the main thread calls this. */
#include "message.h"

#include "error.h"

#include <stdarg.h>
#include <time.h>
#include <unistd.h>

static const char *program_name = "nixbloom";
static bool quiet, on_terminal;

static int64_t progress_due_ms;
static const char *progress_stage; /* NULL while no progress line is on the screen */

static int64_t now_ms(void)
{
    struct timespec now = {0};

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

void message_start(const char *program)
{
    /* One write a line keeps the messages of parallel jobs apart. */
    static char buffer[ERROR_SIZE];

    setvbuf(stderr, buffer, _IOLBF, sizeof buffer);
    program_name = program;
    on_terminal = isatty(STDERR_FILENO);
    progress_due_ms = now_ms() + 1000;
}

void message_quiet(void)
{
    quiet = true;
}

void print_escaped(FILE *stream, const char *text)
{
    for (const uint8_t *p = (const uint8_t *)text; *p != 0; p++)
        fprintf(stream, *p < ' ' || *p == 0x7f ? "\\x%02x" : "%c", *p);
}

__attribute__((format(printf, 2, 0))) static void print_line(const char *label, const char *format,
                                                             va_list arguments)
{
    char text[ERROR_SIZE];

    vsnprintf(text, sizeof text, format, arguments);
    progress_clear();
    fprintf(stderr, "%s: %s", program_name, label);
    print_escaped(stderr, text);
    fputc('\n', stderr);
}

void say(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    print_line("", format, arguments);
    va_end(arguments);
}

void warning(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (!quiet)
        print_line("warning: ", format, arguments);
    va_end(arguments);
}

void progress(const char *stage, uint64_t count, const char *noun)
{
    if (quiet || !on_terminal)
        return;

    const int64_t now = now_ms();
    if (now < progress_due_ms && (progress_stage == NULL || progress_stage == stage))
        return;
    fprintf(stderr, "\r%s: %s %" PRIu64 " %s\033[K", program_name, stage, count, noun);
    fflush(stderr);
    progress_stage = stage;
    progress_due_ms = now + 100;
}

void progress_clear(void)
{
    if (progress_stage == NULL)
        return;
    fputs("\r\033[K", stderr);
    fflush(stderr);
    progress_stage = NULL;
}
