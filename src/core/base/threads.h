/* Threads, and the turns that keep their results in order. */
#ifndef NIXBLOOM_THREADS_H
#define NIXBLOOM_THREADS_H

#include "base.h"

#include <pthread.h>

/* threads.c: Threads. They only ever speed work up: it is no fault if none can be had. */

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

/* turn.c: Turns: threads work side by side, but can wait until all who came before them have left. */

/* Starts as zeros. */
struct turn_queue {
    uint64_t count; /* for the next to come */
    struct turn *_Atomic first;
    _Atomic bool has_failed;
};

struct turn {
    struct turn_queue *queue; /* with NULL, there is nobody to wait for */
    struct turn *_Atomic next;
    uint64_t count; /* after turn_wait: the sum of what all who came before have counted */
};

void turn_take(struct turn *turn, struct turn_queue *queue);
static inline bool turn_has_come(const struct turn *turn)
{
    return turn->queue->first == turn;
}

/* Takes NULL too, and may be called again. False, with no reason, if the queue has closed. */
bool turn_wait(const struct turn *turn);
/* At any time. */
void turn_leave(struct turn *turn, uint64_t count);
/* Waits, and then turns away all who came later. False if an earlier one has done so. */
bool turn_fail(const struct turn *turn);

/* For a mutex that is held only briefly. */
void turn_lock(pthread_mutex_t *brief);

#endif
