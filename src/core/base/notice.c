/* Passing warnings and progress to the listener. */
#include "base.h"

static const struct listener *listening;

const struct listener *notice_listen(const struct listener *listener)
{
    const struct listener *const before = listening;

    listening = listener;
    return before;
}

void notice_warn(const char *format, ...)
{
    char text[ERROR_SIZE];

    FORMAT_INTO(text, format);
    if (listening != NULL)
        listening->warn(text);
}

void notice_progress(const char *stage, uint64_t count, const char *noun)
{
    if (listening != NULL)
        listening->progress(stage, count, noun);
}
