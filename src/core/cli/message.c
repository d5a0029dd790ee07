/* Everything that goes to standard error. */
#include "cli.h"
#include "core/codecs/codecs.h"

#include <time.h>
#include <unistd.h>

static const char *program_name;
static bool on_terminal;
/* One write a line keeps the messages of parallel jobs apart. */
static struct printer messages;

static int64_t progress_due_ms;
static const char *progress_stage; /* NULL while no progress line is on the screen */

static int64_t now_ms(void)
{
    struct timespec now = {0};

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

void message_escape(struct printer *printer, const char *text)
{
    for (struct span rest = span_of(text); rest.size > 0;) {
        const struct utf8 character = utf8_decode(rest);

        for (size_t i = 0; i < character.size; i++)
            printer_format(printer, character.is_control ? "\\x%02x" : "%c", rest.at[i]);
        rest = span_after(rest, character.size);
    }
}

void message_say(const char *format, ...)
{
    char text[ERROR_SIZE];

    FORMAT_INTO(text, format);
    error_hide_secrets(text);
    message_clear_progress();
    printer_format(&messages, "%s: ", program_name);
    message_escape(&messages, text);
    printer_format(&messages, "\n");
    printer_flush(&messages);
}

static void show_warning(const char *text)
{
    message_say("warning: %s", text);
}

static void show_progress(const char *stage, uint64_t count, const char *noun)
{
    if (stage == NULL)
        message_clear_progress();
    if (stage == NULL || !on_terminal)
        return;

    const int64_t now = now_ms();
    if (now < progress_due_ms && (progress_stage == NULL || progress_stage == stage))
        return;
    printer_format(&messages, "\r%s: %s %" PRIu64 " %s\033[K", program_name, stage, count, noun);
    printer_flush(&messages);
    progress_stage = stage;
    progress_due_ms = now + 100;
}

void message_clear_progress(void)
{
    if (progress_stage == NULL)
        return;
    printer_format(&messages, "\r\033[K");
    printer_flush(&messages);
    progress_stage = NULL;
}

void message_start(const char *program)
{
    static const struct listener listener = {show_warning, show_progress};

    notice_listen(&listener);
    messages.out = &standard_error;
    program_name = program;
    on_terminal = isatty(STDERR_FILENO);
    progress_due_ms = now_ms() + 1000;
}
