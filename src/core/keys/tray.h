/*
 * Keys that have been found, and wait for their sink. A filter or a set is up to twice as fast if
 * it stays in the caches of one CPU, so one worker does the emptying whenever it can.
 */
#ifndef NIXBLOOM_TRAY_H
#define NIXBLOOM_TRAY_H

#include "core/kernels/batch.h"

struct tray {
    struct sink sink;
    uint8_t *ring; /* NULL if there was no memory: then no keys may come */
    size_t key_size, room;

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    uint64_t filled, emptied;
    bool is_being_emptied;
    _Atomic bool is_closed;
};

void tray_start(struct tray *tray, struct sink sink, size_t key_size);
void tray_free(struct tray *tray);

/* The function of a sink, for any thread. It drops the keys' text and their order. */
bool tray_take(void *tray, const struct keys *keys);
/* Gives the sink what there is, unless another thread is at it. May first wait for a good load. */
bool tray_empty(struct tray *tray, bool waits);
/* Ends all waiting for more. */
void tray_close(struct tray *tray);

#endif
