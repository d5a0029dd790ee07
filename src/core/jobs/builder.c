/* From keys to a filter. */
#include "jobs.h"

static bool make_filter(struct builder *builder)
{
    if (builder->filter.scheme != NULL)
        return true;
    TRY(sizing_apply(builder->sizing, &builder->format->scheme, builder->count, builder->key_size,
                     &builder->filter));
    return filter_allocate(&builder->filter);
}

bool builder_start(struct builder *builder, const struct format *format,
                   const struct sizing *sizing, bool keep)
{
    *builder = (struct builder){.format = format, .sizing = sizing, .key_size = KEY_SIZE};
    if (!keep && sizing_is_fixed(sizing))
        return true;
    builder->kept = distinct_new();
    return builder->kept != NULL;
}

static bool take_keys(void *context, const struct keys *keys)
{
    struct builder *const builder = context;

    /* The first keys tell what size they have, and a shape may depend on that. */
    builder->key_size = keys->size;
    builder->read += keys->count;
    notice_progress("read", builder->read, format_key_noun(builder->format));
    if (builder->kept != NULL)
        return distinct_add(builder->kept, keys);
    TRY(make_filter(builder));
    return filter_add(&builder->filter, keys);
}

struct sink builder_sink(struct builder *builder)
{
    return (struct sink){take_keys, builder, false};
}

/* A stream cannot know its repeats, so it counts just the keys that the filter did not yet pass. */
static bool top_up(void *context, const struct keys *keys)
{
    struct builder *const builder = context;
    struct matches matches;

    if (builder->kept != NULL)
        return distinct_add(builder->kept, keys);
    TRY(make_filter(builder));
    TRY(filter_probe(&builder->filter, keys, &matches));
    builder->read += keys->count - matches.count;
    return filter_add(&builder->filter, keys);
}

struct sink builder_top_up_sink(struct builder *builder)
{
    return (struct sink){top_up, builder, false};
}

bool builder_count(struct builder *builder)
{
    builder->count = builder->read;
    notice_progress("counting", builder->read, format_key_noun(builder->format));
    return builder->kept == NULL || distinct_count(builder->kept, &builder->count);
}

/* Two threads cannot share bytes, so the second gets a second, if that is small beside the keys. */
static bool add_kept_keys(struct builder *builder)
{
    struct filter *const filter = &builder->filter, second = *filter;
    const struct sink sinks[] = {filter_sink(filter), filter_sink(&second)};

    if (filter_bytes(filter) > 2 * builder->count || !filter_allocate(&second))
        return distinct_deliver(builder->kept, sinks, 1);

    const bool done = distinct_deliver(builder->kept, sinks, 2);
    filter_or_bytes(filter->bits, second.bits, (size_t)filter_bytes(filter));
    memory_free_pages(second.bits, filter_bytes(&second));
    return done;
}

bool builder_finish(struct builder *builder)
{
    notice_progress("adding", builder->count, format_key_noun(builder->format));
    if (!make_filter(builder) || (builder->kept != NULL && !add_kept_keys(builder)))
        return false;
    if (builder->kept != NULL)
        distinct_free(builder->kept);
    builder->kept = NULL;
    builder->filter.insertions += builder->read;
    notice_progress(NULL, 0, NULL);
    return true;
}
