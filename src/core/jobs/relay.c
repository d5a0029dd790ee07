/* Keys on their way to a second thread. */
#include "relay.h"

#include "core/base/memory.h"
#include "core/base/threads.h"

#include <stdlib.h>

/* Together, just over one huge page. */
#define SLOTS 26
#define SLOT_BYTES (BATCH_KEYS * KEY_SIZE)
#define RING_BYTES ((size_t)SLOTS * SLOT_BYTES)

/* Fewer keys than this are done before a thread would have started. */
#define WORTH_A_THREAD (4 * BATCH_KEYS)

struct relay {
    struct sink consumer;
    bool is_reentrant;
    struct helper helper;
    uint64_t taken;
    uint8_t *ring; /* NULL until the thread runs */
    size_t counts[SLOTS], key_size;

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    uint64_t filled, emptied;
    bool closed, failed;
};

struct relay *relay_new(struct sink consumer, bool is_reentrant)
{
    struct relay *const relay = memory_allocate(1, sizeof *relay);

    if (relay != NULL) {
        relay->consumer = consumer;
        relay->is_reentrant = is_reentrant;
        pthread_mutex_init(&relay->mutex, NULL);
        pthread_cond_init(&relay->changed, NULL);
    }
    return relay;
}

/* Waking a thread costs more than a slot's work, so each side lets the other sleep through many. */
static void wake_at_half(struct relay *relay)
{
    if (relay->filled - relay->emptied == SLOTS / 2 || relay->closed || relay->failed)
        pthread_cond_signal(&relay->changed);
}

static bool consume(void *argument)
{
    struct relay *const relay = argument;
    bool done = true;

    pthread_mutex_lock(&relay->mutex);
    while (done && !(relay->closed && relay->emptied == relay->filled)) {
        if (relay->emptied == relay->filled) {
            pthread_cond_wait(&relay->changed, &relay->mutex);
            continue;
        }

        const size_t slot = (size_t)(relay->emptied % SLOTS);
        const struct keys keys = {relay->ring + slot * SLOT_BYTES, relay->counts[slot],
                                  relay->key_size, NULL};
        pthread_mutex_unlock(&relay->mutex);
        done = relay->consumer.take(relay->consumer.context, &keys);
        pthread_mutex_lock(&relay->mutex);
        relay->emptied++;
        relay->failed = !done;
        wake_at_half(relay);
    }
    pthread_mutex_unlock(&relay->mutex);
    return done;
}

/* Hands over the slot that is being filled, and waits for a free one. */
static bool hand_over(struct relay *relay, bool last)
{
    pthread_mutex_lock(&relay->mutex);
    relay->filled++;
    relay->closed = last;
    wake_at_half(relay);
    while (!last && !relay->failed && relay->filled - relay->emptied == SLOTS)
        pthread_cond_wait(&relay->changed, &relay->mutex);

    const bool failed = relay->failed;
    pthread_mutex_unlock(&relay->mutex);
    return !failed;
}

static bool stop_thread(struct relay *relay)
{
    const bool done = threads_join(&relay->helper);

    memory_free_pages(relay->ring, RING_BYTES);
    relay->ring = NULL;
    return done;
}

static void start_thread(struct relay *relay, size_t key_size)
{
    relay->key_size = key_size;
    relay->ring = memory_allocate_pages(RING_BYTES);
    if (relay->ring != NULL && !threads_start(&relay->helper, consume, relay)) {
        memory_free_pages(relay->ring, RING_BYTES);
        relay->ring = NULL;
    }
}

static bool is_behind(struct relay *relay)
{
    pthread_mutex_lock(&relay->mutex);
    const bool behind = relay->filled - relay->emptied > SLOTS / 2 && !relay->failed;
    pthread_mutex_unlock(&relay->mutex);
    return behind;
}

bool relay_take(void *context, const struct keys *keys)
{
    struct relay *const relay = context;

    if (relay->taken < WORTH_A_THREAD && (relay->taken += keys->count) >= WORTH_A_THREAD)
        start_thread(relay, keys->size);
    if (relay->ring == NULL || (relay->is_reentrant && is_behind(relay)))
        return relay->consumer.take(relay->consumer.context, keys);

    for (size_t done = 0; done < keys->count;) {
        const size_t slot = (size_t)(relay->filled % SLOTS), used = relay->counts[slot];
        const size_t count = min_size(keys->count - done, SLOT_BYTES / keys->size - used);

        if (count == 0) {
            if (!hand_over(relay, false))
                return stop_thread(relay);
            relay->counts[relay->filled % SLOTS] = 0;
            continue;
        }
        memcpy(relay->ring + slot * SLOT_BYTES + used * keys->size, key_at(keys, done),
               count * keys->size);
        relay->counts[slot] += count;
        done += count;
    }
    return true;
}

bool relay_finish(struct relay *relay)
{
    bool done = true;

    if (relay->ring != NULL) {
        hand_over(relay, true);
        done = stop_thread(relay);
    }
    pthread_cond_destroy(&relay->changed);
    pthread_mutex_destroy(&relay->mutex);
    free(relay);
    return done;
}
