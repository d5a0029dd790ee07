/* Turns. A queue is a linked list of the turns that have been taken and not yet left. */
#include "threads.h"

void turn_queue_init(struct turn_queue *queue)
{
    *queue = (struct turn_queue){.first = NULL};
    pthread_mutex_init(&queue->mutex, NULL);
    pthread_cond_init(&queue->changed, NULL);
}

void turn_queue_free(struct turn_queue *queue)
{
    pthread_cond_destroy(&queue->changed);
    pthread_mutex_destroy(&queue->mutex);
}

/* The pointer that leads to `turn`; for NULL, the end of the list. */
static struct turn *_Atomic *link_to(struct turn_queue *queue, const struct turn *turn)
{
    struct turn *_Atomic *link = &queue->first;

    while (*link != turn)
        link = &(*link)->next;
    return link;
}

void turn_take(struct turn *turn, struct turn_queue *queue)
{
    threads_lock(&queue->mutex);
    *turn = (struct turn){queue, NULL, queue->count};
    queue->count = 0;
    *link_to(queue, NULL) = turn;
    pthread_mutex_unlock(&queue->mutex);
}

bool turn_wait(const struct turn *turn)
{
    struct turn_queue *const queue = turn->queue;

    for (int64_t since = 0; queue->first != turn && threads_may_spin(&since);)
        continue;
    threads_lock(&queue->mutex);
    while (queue->first != turn)
        pthread_cond_wait(&queue->changed, &queue->mutex);
    pthread_mutex_unlock(&queue->mutex);
    return !queue->has_failed;
}

bool turn_fail(const struct turn *turn)
{
    const bool is_first = turn_wait(turn);

    turn->queue->has_failed = true;
    return is_first;
}

void turn_leave(struct turn *turn, uint64_t count)
{
    struct turn_queue *const queue = turn->queue;

    threads_lock(&queue->mutex);
    *link_to(queue, turn) = turn->next;
    if (turn->next != NULL)
        turn->next->count += turn->count + count;
    else
        queue->count += turn->count + count;
    turn->queue = NULL;
    pthread_mutex_unlock(&queue->mutex);
    pthread_cond_broadcast(&queue->changed);
}
