/* What the user should hear of while work goes on. It goes up to a listener, who may print it. */
#ifndef NIXBLOOM_NOTICE_H
#define NIXBLOOM_NOTICE_H

#include "base.h"

struct listener {
    void (*warn)(const char *text);
    void (*progress)(const char *stage, uint64_t count, const char *noun);
};

/* With NULL, as at first, notices are dropped. */
void notice_listen(const struct listener *listener);

/* For one thread at a time. */
void notice_warn(const char *format, ...) PRINTF_LIKE(1);
/* A stage of NULL says that the work is over. */
void notice_progress(const char *stage, uint64_t count, const char *noun);

#endif
