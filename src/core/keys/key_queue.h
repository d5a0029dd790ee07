/*
 * Keys that have been found, and wait for their sink. A filter or a set is up to twice as fast if
 * it stays in the caches of one CPU, so one worker does the emptying whenever it can.
 */
#ifndef NIXBLOOM_KEY_QUEUE_H
#define NIXBLOOM_KEY_QUEUE_H

#include "core/kernels/batch.h"

struct key_queue {
    struct sink sink;
    uint8_t *ring; /* NULL if there was no memory: then no keys may come */
    size_t key_size, room;

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    uint64_t pushed, drained;
    bool is_being_drained;
    _Atomic bool is_closed;
};

void key_queue_start(struct key_queue *queue, struct sink sink, size_t key_size);
void key_queue_free(struct key_queue *queue);

/* The function of a sink, for any thread. It drops the keys' text and their order. */
bool key_queue_push(void *queue, const struct keys *keys);
/* Gives the sink what there is, unless another thread is at it. May first wait for a good load. */
bool key_queue_drain(struct key_queue *queue, bool waits);
/* Ends all waiting for more. */
void key_queue_close(struct key_queue *queue);

#endif
