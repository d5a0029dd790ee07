/*
 * From keys to bits. If the filter's shape is known from the start, keys go straight into it.
 * Otherwise they are kept in a set until they have been counted.
 */
#include "private.h"

bool collector_start(struct collector *c, const struct format *format, const struct sizing *sizing,
                     struct filter *filter, const struct filter *shape)
{
    *c = (struct collector){.format = format,
                            .sizing = sizing,
                            .filter = filter,
                            .key_size = KEY_SIZE,
                            .mutex = PTHREAD_MUTEX_INITIALIZER};
    if (shape != NULL) {
        c->is_shared = filter_is_for_sharing(shape);
        return true;
    }
    c->kept = distinct_new();
    return c->kept != NULL;
}

void collector_free(struct collector *c)
{
    if (c->kept != NULL)
        distinct_free(c->kept);
    c->kept = NULL;
}

static void show_progress(const struct collector *c, const char *stage, uint64_t count)
{
    notice_progress(stage, count, format_key_noun(c->format));
}

/* A failure leaves c->filter as it was, since other threads may still come with their keys. */
static bool make_filter_once(struct collector *c)
{
    struct filter made = {0};

    if (c->filter->scheme != NULL)
        return true;
    if (!sizing_apply(c->sizing, &c->format->scheme, c->count, c->key_size, &made) ||
        !filter_allocate(&made)) {
        filter_free(&made);
        return false;
    }
    *c->filter = made;
    return true;
}

static bool take_keys(void *context, const struct keys *keys)
{
    struct collector *const c = context;

    threads_lock(&c->mutex);
    /* The first keys tell what size they have, and a shape may depend on that. */
    c->key_size = keys->size;
    c->taken += keys->count;
    show_progress(c, "read", c->taken);

    const bool ok = c->kept != NULL ? distinct_add(c->kept, keys) : make_filter_once(c);
    pthread_mutex_unlock(&c->mutex);
    if (!ok || c->kept != NULL)
        return ok;
    return filter_add(c->filter, keys);
}

struct sink collector_sink(struct collector *c)
{
    return (struct sink){take_keys, c, c->is_shared};
}

static bool take_likely_repeats(void *context, const struct keys *keys)
{
    struct collector *const c = context;
    struct matches matches;

    if (c->kept != NULL)
        return distinct_add(c->kept, keys);
    TRY(make_filter_once(c));
    TRY(filter_probe(c->filter, keys, &matches));
    c->taken += keys->count - matches.count;
    c->may_count_short = true;
    return filter_add(c->filter, keys);
}

struct sink collector_sink_for_repeats(struct collector *c)
{
    return (struct sink){take_likely_repeats, c, false};
}

bool collector_read_index(struct collector *c, struct source *source)
{
    collector_free(c);
    return c->format->read_index(source, c->sizing, c->filter, &c->taken);
}

bool collector_count(struct collector *c)
{
    show_progress(c, "counting", c->taken);
    if (c->kept != NULL)
        return distinct_count(c->kept, &c->count);
    c->count = c->taken;
    return true;
}

/*
 * If the filter is too small to share, a second thread gets one of its own, to be ORed in
 * afterwards, provided that this takes little memory beside the keys.
 */
static bool add_kept_keys(struct collector *c)
{
    struct filter second = {0};
    struct sink sinks[2] = {filter_sink(c->filter)};
    const bool has_second = !sinks[0].is_reentrant && threads_count() > 1 &&
                            filter_bytes(c->filter) <= 2 * c->count &&
                            filter_copy_shape(&second, c->filter) && filter_allocate(&second);

    sinks[1] = filter_sink(&second);

    const bool ok = distinct_deliver(c->kept, sinks, has_second ? 2 : 1);
    if (has_second)
        filter_or_bytes(c->filter->bits, second.bits, (size_t)filter_bytes(&second));
    filter_free(&second);
    return ok;
}

bool collector_finish(struct collector *c)
{
    show_progress(c, "adding", c->count);
    TRY(make_filter_once(c));
    if (c->kept != NULL)
        TRY(add_kept_keys(c));
    collector_free(c);
    c->filter->insertions += c->taken;
    notice_progress(NULL, 0, NULL);
    return true;
}
