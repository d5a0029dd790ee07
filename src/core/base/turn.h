/* Turns: threads work side by side, but can wait until all who came before them have left. */
#ifndef NIXBLOOM_TURN_H
#define NIXBLOOM_TURN_H

#include "base.h"

#include <pthread.h>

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
