/* Threads, and the turns that keep their results in order. */
#ifndef NIXBLOOM_THREADS_H
#define NIXBLOOM_THREADS_H

#include "base.h"

#include <pthread.h>

/* threads.c: Threads only ever speed work up, so it is no error if none can be started. */

#define MOST_THREADS 64

/* Sets how many may work at once: that number, or one for each CPU if it is NULL or empty. */
bool threads_choose(const char *number);
size_t threads_count(void); /* 1 until then */

struct thread {
    /* The caller sets these three. The calling thread counts as number 0. */
    bool (*work)(void *context, size_t number);
    void *context;
    size_t number;

    pthread_t id;
    /* What `work` returned, and the error that it left. */
    bool ok, is_silenced;
    char reason[ERROR_SIZE];
};

/* False, with no reason, if the thread was not started. Otherwise it must be joined. */
bool threads_start(struct thread *thread);
/* Returns what the work returned, and makes its error this thread's. */
bool threads_join(struct thread *thread);

/*
 * Calls `work` here with the number 0, and with 1, 2 and so on, below `most`, on as many threads as
 * can be started. Since that may be none, each call must go on until all the work is done. Fails if
 * any call does.
 */
bool threads_run(size_t most, bool (*work)(void *context, size_t number), void *context);

/* Locks a mutex that is usually free again at once. It spins a little before it sleeps. */
void threads_lock(pthread_mutex_t *mutex);
/* For loops that spin: true until that has gone on for too long. *since starts as 0. */
bool threads_may_spin(int64_t *since);

/*
 * turn.c: A thread takes a turn when it starts a part of a job, and leaves it when it is done.
 * Before a step that must happen in order, it waits until all earlier turns have been left.
 */

struct turn_queue {
    pthread_mutex_t mutex; /* guards the list of turns, and their counts */
    pthread_cond_t changed;
    struct turn *_Atomic first;
    uint64_t count;          /* of the turns that were left after the last one in the list */
    _Atomic bool has_failed; /* so all later work is in vain; may be set from outside any turn */
};

struct turn {
    struct turn_queue *queue; /* NULL while the turn is not taken */
    struct turn *_Atomic next;
    uint64_t count; /* after turn_wait: the sum of the counts of all earlier turns */
};

void turn_queue_init(struct turn_queue *queue);
void turn_queue_free(struct turn_queue *queue);

void turn_take(struct turn *turn, struct turn_queue *queue);
/* Waits for all earlier turns. False, with no reason, if one failed. It may be called again. */
bool turn_wait(const struct turn *turn);
/*
 * Waits, and then fails all later turns. Says whether this is the first failure, the one to report.
 */
bool turn_fail(const struct turn *turn);
/* Does not wait. Later turns get `count`, such as a number of lines, added to their own. */
void turn_leave(struct turn *turn, uint64_t count);

/* prefault.c: The system clears new pages slowly, so a thread can ask for them ahead of use. */

/* Starts zeroed. */
struct prefault {
    struct thread thread;
    void *pages;
    size_t size;
    bool is_running;
};

/* For memory from memory_allocate_pages that is about to be written. It may do nothing. */
void prefault_start(struct prefault *prefault, void *pages, uint64_t size);
/* Must be called before the pages are freed. */
void prefault_finish(struct prefault *prefault);

#endif
