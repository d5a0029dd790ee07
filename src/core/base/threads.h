/* A second thread. Where there is one CPU, or no thread to be had, the caller does the work. */
#ifndef NIXBLOOM_THREADS_H
#define NIXBLOOM_THREADS_H

#include "error.h"

#include <pthread.h>

struct helper {
    pthread_t thread;
    bool (*work)(void *);
    void *argument;
    bool done;
    char reason[ERROR_SIZE];
};

/* False, with no reason, if the work has not been started. */
bool threads_start(struct helper *helper, bool (*work)(void *), void *argument);
/* Returns what the work returned. */
bool threads_join(struct helper *helper);

/* Runs work(first) and work(second), perhaps at once. */
bool threads_run_both(bool (*work)(void *), void *first, void *second);

#endif
