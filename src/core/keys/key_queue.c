/* A queue of keys, in a ring buffer. */
#include "private.h"

/* One huge page. */
#define RING_BYTES (2 * MIB)

bool key_queue_init(struct key_queue *queue, struct sink sink, size_t key_size)
{
    *queue = (struct key_queue){.sink = sink, .key_size = key_size, .room = RING_BYTES / key_size};
    queue->ring = memory_allocate_pages(RING_BYTES);
    if (queue->ring == NULL)
        return false;
    pthread_mutex_init(&queue->mutex, NULL);
    pthread_cond_init(&queue->changed, NULL);
    return true;
}

void key_queue_free(struct key_queue *queue)
{
    memory_free_pages(queue->ring, RING_BYTES);
    pthread_cond_destroy(&queue->changed);
    pthread_mutex_destroy(&queue->mutex);
}

static size_t length_of(const struct key_queue *queue)
{
    return (size_t)(queue->pushed - queue->drained);
}

/* Waking a thread costs more than a batch does, so threads are woken only at the halfway mark. */
static bool is_half_full(const struct key_queue *queue)
{
    return length_of(queue) >= queue->room / 2;
}

/*
 * The caller holds the mutex, which is released while the sink works. If the sink fails, the rest
 * of the keys are dropped, so that no thread waits for room for ever.
 */
static bool drain_locked(struct key_queue *queue, bool waits)
{
    bool ok = true;

    queue->has_drainer = true;
    while (waits && !queue->is_closed && !is_half_full(queue))
        pthread_cond_wait(&queue->changed, &queue->mutex);
    while (length_of(queue) > 0) {
        const size_t at = (size_t)(queue->drained % queue->room);
        const struct keys keys = {
            .bytes = queue->ring + at * queue->key_size,
            .count = min_size(min_size(length_of(queue), queue->room - at), BATCH_KEYS),
            .size = queue->key_size};

        pthread_mutex_unlock(&queue->mutex);
        ok = ok && queue->sink.take(queue->sink.context, &keys);
        threads_lock(&queue->mutex);
        queue->drained += keys.count;
        if (!is_half_full(queue))
            pthread_cond_broadcast(&queue->changed);
    }
    queue->has_drainer = false;
    return ok;
}

static void put(struct key_queue *queue, const struct keys *keys)
{
    const size_t at = (size_t)(queue->pushed % queue->room);
    const size_t count = min_size(keys->count, queue->room - at);

    memcpy(queue->ring + at * keys->size, keys->bytes, count * keys->size);
    memcpy(queue->ring, key_at(keys, count), (keys->count - count) * keys->size);
    queue->pushed += keys->count;
    if (is_half_full(queue))
        pthread_cond_broadcast(&queue->changed);
}

bool key_queue_push(struct key_queue *queue, const struct keys *keys)
{
    bool ok = true;

    threads_lock(&queue->mutex);
    /* The sink is falling behind, and this thread can help it. */
    if (queue->sink.is_reentrant && is_half_full(queue)) {
        pthread_mutex_unlock(&queue->mutex);
        return queue->sink.take(queue->sink.context, keys);
    }
    while (length_of(queue) + keys->count > queue->room) {
        if (queue->has_drainer)
            pthread_cond_wait(&queue->changed, &queue->mutex);
        else if (!drain_locked(queue, false))
            ok = false;
    }
    put(queue, keys);
    pthread_mutex_unlock(&queue->mutex);
    return ok;
}

bool key_queue_drain(struct key_queue *queue, bool waits)
{
    threads_lock(&queue->mutex);
    while (waits && queue->has_drainer)
        pthread_cond_wait(&queue->changed, &queue->mutex);

    const bool ok = queue->has_drainer || drain_locked(queue, waits);
    pthread_mutex_unlock(&queue->mutex);
    return ok;
}

void key_queue_close(struct key_queue *queue)
{
    pthread_mutex_lock(&queue->mutex);
    queue->is_closed = true;
    pthread_mutex_unlock(&queue->mutex);
    pthread_cond_broadcast(&queue->changed);
}
