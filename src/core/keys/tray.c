/* The tray: a ring of keys. */
#include "tray.h"

#include "core/base/memory.h"

/* One huge page. */
#define RING_BYTES (2 * MIB)

void tray_start(struct tray *tray, struct sink sink, size_t key_size)
{
    *tray = (struct tray){.sink = sink, .key_size = key_size, .room = RING_BYTES / key_size};
    pthread_mutex_init(&tray->mutex, NULL);
    pthread_cond_init(&tray->changed, NULL);
    tray->ring = memory_allocate_pages(RING_BYTES);
}

void tray_free(struct tray *tray)
{
    memory_free_pages(tray->ring, RING_BYTES);
    pthread_cond_destroy(&tray->changed);
    pthread_mutex_destroy(&tray->mutex);
}

static size_t load_of(const struct tray *tray)
{
    return (size_t)(tray->filled - tray->emptied);
}

/* Waking a thread costs more than a batch does, so each side lets the other sleep for many. */
static bool is_half_full(const struct tray *tray)
{
    return load_of(tray) >= tray->room / 2;
}

/*
 * The caller holds the mutex, which is let go while the sink works. After a failure the ring is
 * still emptied, so that nobody waits for room.
 */
static bool give_all(struct tray *tray, bool waits)
{
    bool done = true;

    tray->is_being_emptied = true;
    while (waits && !tray->is_closed && !is_half_full(tray))
        pthread_cond_wait(&tray->changed, &tray->mutex);
    while (load_of(tray) > 0) {
        const size_t at = (size_t)(tray->emptied % tray->room);
        const struct keys keys = {
            .bytes = tray->ring + at * tray->key_size,
            .count = min_size(min_size(load_of(tray), tray->room - at), BATCH_KEYS),
            .size = tray->key_size};

        pthread_mutex_unlock(&tray->mutex);
        done = done && tray->sink.take(tray->sink.context, &keys);
        turn_lock(&tray->mutex);
        tray->emptied += keys.count;
        if (!is_half_full(tray))
            pthread_cond_broadcast(&tray->changed);
    }
    tray->is_being_emptied = false;
    return done;
}

static void put(struct tray *tray, const struct keys *keys)
{
    const size_t at = (size_t)(tray->filled % tray->room);
    const size_t count = min_size(keys->count, tray->room - at);

    memcpy(tray->ring + at * keys->size, keys->bytes, count * keys->size);
    memcpy(tray->ring, key_at(keys, count), (keys->count - count) * keys->size);
    tray->filled += keys->count;
    if (is_half_full(tray))
        pthread_cond_broadcast(&tray->changed);
}

bool tray_take(void *context, const struct keys *keys)
{
    struct tray *const tray = context;
    bool done = true;

    turn_lock(&tray->mutex);
    if (tray->sink.is_reentrant && is_half_full(tray)) {
        pthread_mutex_unlock(&tray->mutex);
        return tray->sink.take(tray->sink.context, keys);
    }
    while (load_of(tray) + keys->count > tray->room) {
        if (tray->is_being_emptied)
            pthread_cond_wait(&tray->changed, &tray->mutex);
        else
            done &= give_all(tray, false);
    }
    put(tray, keys);
    pthread_mutex_unlock(&tray->mutex);
    return done;
}

bool tray_empty(struct tray *tray, bool waits)
{
    turn_lock(&tray->mutex);
    while (waits && tray->is_being_emptied)
        pthread_cond_wait(&tray->changed, &tray->mutex);

    const bool done = tray->is_being_emptied || give_all(tray, waits);
    pthread_mutex_unlock(&tray->mutex);
    return done;
}

void tray_close(struct tray *tray)
{
    pthread_mutex_lock(&tray->mutex);
    tray->is_closed = true;
    pthread_mutex_unlock(&tray->mutex);
    pthread_cond_broadcast(&tray->changed);
}
