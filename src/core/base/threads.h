/* Threads. They only ever speed work up: it is no fault if none can be had. */
#ifndef NIXBLOOM_THREADS_H
#define NIXBLOOM_THREADS_H

#include "error.h"

#include <pthread.h>

#define MOST_THREADS 64

/* Sets how many may work at once: that number, or one for each CPU if it is NULL or empty. */
bool threads_choose(const char *number);
size_t threads_count(void);

struct thread {
    /* The caller sets these three. */
    bool (*work)(void *context, size_t number);
    void *context;
    size_t number;

    pthread_t id;
    bool done, is_silenced;
    char reason[ERROR_SIZE];
};

/* False, with no reason, if the work has not been started. */
bool threads_start(struct thread *thread);
/* Returns what the work returned. */
bool threads_join(struct thread *thread);

/*
 * Runs work number 0 here, and higher numbers below `most` on as many threads as there may be. So
 * each must go on until all is done. Fails if any of them does.
 */
bool threads_run(size_t most, bool (*work)(void *context, size_t number), void *context);

#endif
