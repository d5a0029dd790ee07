/* Turns. A queue is a list of those who have not yet left. */
#include "threads.h"

#include <time.h>

/* Most waits are over sooner than a sleeping thread could be woken. */
#define SPIN_NS 50000

/* Each is held for an instant, so all queues can share them. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

/* *since starts as 0. */
static bool may_spin(int64_t *since)
{
    struct timespec time = {0};

    clock_gettime(CLOCK_MONOTONIC, &time);

    const int64_t now = (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
    if (*since == 0)
        *since = now;
    return now - *since < SPIN_NS;
}

void turn_lock(pthread_mutex_t *brief)
{
    for (int64_t since = 0; pthread_mutex_trylock(brief) != 0;) {
        if (!may_spin(&since)) {
            pthread_mutex_lock(brief);
            return;
        }
    }
}

static struct turn *_Atomic *link_to(struct turn_queue *queue, const struct turn *turn)
{
    struct turn *_Atomic *link = &queue->first;

    while (*link != turn)
        link = &(*link)->next;
    return link;
}

void turn_take(struct turn *turn, struct turn_queue *queue)
{
    turn_lock(&mutex);
    *turn = (struct turn){queue, NULL, queue->count};
    queue->count = 0;
    *link_to(queue, NULL) = turn;
    pthread_mutex_unlock(&mutex);
}

bool turn_wait(const struct turn *turn)
{
    if (turn == NULL || turn->queue == NULL)
        return true;
    for (int64_t since = 0; !turn_has_come(turn) && may_spin(&since);)
        continue;
    turn_lock(&mutex);
    while (!turn_has_come(turn))
        pthread_cond_wait(&changed, &mutex);
    pthread_mutex_unlock(&mutex);
    return !turn->queue->has_failed;
}

void turn_leave(struct turn *turn, uint64_t count)
{
    turn_lock(&mutex);
    *link_to(turn->queue, turn) = turn->next;
    *(turn->next != NULL ? &turn->next->count : &turn->queue->count) += turn->count + count;
    turn->queue = NULL;
    pthread_mutex_unlock(&mutex);
    pthread_cond_broadcast(&changed);
}

bool turn_fail(const struct turn *turn)
{
    const bool is_first = turn_wait(turn);

    turn->queue->has_failed = true;
    return is_first;
}
