/* From keys to a filter. The main thread reads, while a second one keeps keys or sets bits. */
#include "builder.h"

#include "distinct.h"
#include "message.h"
#include "threads.h"

static bool make_filter(struct builder *builder)
{
    return builder->filter.format != NULL ||
           (size_filter(&builder->filter, builder->sizing, builder->count, builder->key_size) &&
            filter_allocate(&builder->filter));
}

static bool add_to_filter(void *filter, const struct keys *keys)
{
    return filter_add(filter, keys);
}

static bool add_to_set(void *set, const struct keys *keys)
{
    return distinct_add(set, keys);
}

bool builder_start(struct builder *builder, const struct sizing *sizing, bool keep)
{
    struct sink consumer = {add_to_filter, &builder->filter};

    *builder = (struct builder){.sizing = sizing, .key_size = KEY_SIZE};
    if (keep || !sizing_is_fixed(sizing)) {
        builder->kept = distinct_new();
        consumer = (struct sink){add_to_set, builder->kept};
    }
    builder->relay = consumer.context != NULL ? relay_new(consumer, false) : NULL;
    return builder->relay != NULL;
}

static bool take_keys(void *context, const struct keys *keys)
{
    struct builder *const builder = context;

    /* The first keys tell what size they have, and a shape may depend on that. */
    builder->key_size = keys->size;
    if (builder->kept == NULL && !make_filter(builder))
        return false;
    builder->read += keys->count;
    progress("read", builder->read, key_noun(builder->sizing->format));
    return relay_take(builder->relay, keys);
}

struct sink builder_sink(struct builder *builder)
{
    return (struct sink){take_keys, builder};
}

bool builder_count(struct builder *builder)
{
    builder->count = builder->read;
    if (!relay_finish(builder->relay))
        return false;
    progress("counting", builder->read, key_noun(builder->sizing->format));
    return builder->kept == NULL || distinct_settle(builder->kept, &builder->count);
}

/* Two threads cannot share bytes, so the second gets a twin, if that is small beside the keys. */
static bool add_kept_keys(struct builder *builder)
{
    struct filter *const filter = &builder->filter, twin = *filter;
    const struct sink first = {add_to_filter, filter}, second = {add_to_filter, &twin};

    if (filter_bytes(filter) > 2 * builder->count || !filter_allocate(&twin))
        return distinct_deliver(builder->kept, first, NULL);

    const bool done = distinct_deliver(builder->kept, first, &second);
    or_bytes(filter->bits, twin.bits, (size_t)filter_bytes(filter));
    filter_free(&twin);
    return done;
}

bool builder_finish(struct builder *builder)
{
    progress("adding", builder->count, key_noun(builder->sizing->format));
    if (!make_filter(builder) || (builder->kept != NULL && !add_kept_keys(builder)))
        return false;
    if (builder->kept != NULL)
        distinct_free(builder->kept);
    builder->kept = NULL;
    builder->filter.insertions += builder->read;
    progress_clear();
    return true;
}
