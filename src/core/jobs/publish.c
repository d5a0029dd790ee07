/* Putting a filter in place without losing what was there. */
#include "private.h"

#include <math.h>

bool publish_check(const struct destination *destination, const struct filter *shape)
{
    const char *const name = destination->target.name.text;

    TRY(format_check_target(&destination->target));
    if (destination->cache_count == 0)
        return true;
    if (format_of(shape) != &nixbloom_format)
        return fail("%s: Nix reads only the nixbloom format, so a cache's filter has no other",
                    name);

    const char *const caveat = format_of(shape)->caveat(shape);
    if (caveat != NULL)
        return fail("%s: not written: %s", name, caveat);
    return true;
}

bool publish_list_caches(const struct destination *destination, enum strictness strictness,
                         struct sink sink)
{
    for (size_t i = 0; i < destination->cache_count; i++)
        TRY(listing_read(&destination->caches[i], strictness, sink));
    return true;
}

/* The margin keeps a small filter, whose m was only rounded up, from counting as roomy. */
static void warn_of_lost_room(const char *name, const struct filter *old, double held,
                              const struct filter *filter, const struct sizing *sizing)
{
    const double bits_per_key =
        sizing->bits_per_key > 0 ? sizing->bits_per_key : sizing_bits_for_rate(sizing_rate(sizing));

    if (sizing_is_fixed(sizing) || sizing->m != 0 || format_of(old) != &nixbloom_format ||
        format_of(filter) != &nixbloom_format)
        return;
    if (stats_capacity(old) > 1.5 * fmax(held, stats_capacity(filter)) + 100)
        notice_warn("%s: had room for updates, and now has none; to keep its size, give -n %.0f",
                    name, floor((double)old->m / bits_per_key));
}

bool publish_compare(const struct destination *destination, const struct filter *filter,
                     const char *remedy, const struct sizing *sizing)
{
    const struct target *const target = &destination->target;
    struct reader old;

    if (target->kind != TARGET_FILE || !target_exists(target))
        return true;

    const bool is_filter = reader_open_target(&old, target, NULL) && reader_gather_stats(&old);
    const uint64_t bits_set = stats_count_bits(filter);
    /* A damaged filter may hold something too. A file of no bytes, as from mktemp, cannot. */
    const bool held_any = is_filter ? old.stats.bits_set > 0 : old.source.size != 0;
    const double before =
        is_filter ? stats_estimated_count(&old.filter, stats_fill(&old.filter, old.stats.bits_set))
                  : 0;
    const bool is_refused = held_any && bits_set == 0 && remedy != NULL;
    const double after = stats_estimated_count(filter, stats_fill(filter, bits_set));

    if (is_filter && format_of(&old.filter)->warn_of_replacement != NULL)
        format_of(&old.filter)->warn_of_replacement(&old.filter, filter, target->name.text);
    if (is_filter && sizing != NULL && !is_refused)
        warn_of_lost_room(target->name.text, &old.filter, before, filter, sizing);
    reader_free(&old);
    if (is_refused)
        return fail("%s: not replaced by an empty filter, which would deny all that it holds; %s",
                    target->name.text, remedy);
    if (isfinite(before) && after < before / 2)
        notice_warn("%s: held about %.0f %s, and now holds about %.0f; to add to a filter, use "
                    "nixbloom-build -u",
                    target->name.text, before, format_key_noun(format_of(filter)), after);
    return true;
}

static bool write_filter(const void *data, const struct output *out)
{
    const struct filter *const filter = data;

    return format_of(filter)->write(filter, out);
}

/* A filter that is replaced keeps its mode, even one that a strict umask once gave it. */
static void warn_of_fewer_readers(const char *filter, const char *info)
{
    struct stat ours, theirs;

    if (stat(filter, &ours) == 0 && stat(info, &theirs) == 0 && (ours.st_mode & S_IROTH) == 0 &&
        (theirs.st_mode & ~ours.st_mode & (S_IRGRP | S_IROTH)) != 0)
        notice_warn("%s: not everyone who can read %s can read it; see to its mode with chmod",
                    filter, info);
}

bool publish_write(const struct destination *destination, const struct filter *filter)
{
    const struct path info = cache_info_path(destination->caches->name.text);
    const char *const model = destination->cache_count > 0 ? info.text : NULL;

    TRY(destination_write(destination, (struct content){write_filter, filter, model}));
    if (model != NULL)
        warn_of_fewer_readers(destination->target.name.text, model);
    if (format_of(filter)->warn_of_name != NULL)
        format_of(filter)->warn_of_name(destination->target.name.text);
    return true;
}
