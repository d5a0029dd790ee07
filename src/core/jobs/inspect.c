/* The work of nixbloom-info: reading or planning a filter, and finding its faults. */
#include "private.h"

#include <math.h>

PRINTF_LIKE(3)
static void add_fault(struct inspection *inspection, bool is_warning, const char *format, ...)
{
    struct fault *const fault = &inspection->faults[inspection->fault_count++];

    fault->is_warning = is_warning;
    FORMAT_INTO(fault->text, format);
}

static void judge_rate(const struct inspect_options *options, struct inspection *inspection,
                       const char *name)
{
    const struct summary *const summary = &inspection->summary;

    if (options->max_rate > 0 &&
        !stats_check_rate(summary->filter, summary->bits_set, options->max_rate))
        add_fault(inspection, false, "%s: %s; build a larger filter", name, error_text());
}

static void judge(const struct inspect_options *options, struct inspection *inspection)
{
    const struct denials *const denials = &inspection->denials;

    if (!reader_check_holes(&inspection->reader))
        add_fault(inspection, options->max_rate <= 0 && !options->check, "%s", error_text());
    if (denials->count > 0)
        add_fault(inspection, false,
                  "%s: its filter denies %" PRIu64 " of its paths, first %s.narinfo; rebuild it",
                  inspection->location.cache.text, denials->count, denials->first);
    judge_rate(options, inspection, inspection->reader.source.name);
}

static bool read_and_check_cache(const struct inspect_options *options,
                                 struct inspection *inspection)
{
    const struct location *const location = &inspection->location;
    struct reader *const reader = &inspection->reader;

    if (options->format != NULL && options->format != &nixbloom_format)
        return fail("%s: Nix reads only the nixbloom format, so a cache's filter has no other; "
                    "leave out -F, or name the filter's file",
                    location->cache.text);
    inspection->needs_rebuild =
        !reader_read(reader, location->file.text, &nixbloom_format, reader_load);
    TRY(!inspection->needs_rebuild);
    return check_cache(location->cache.text, &reader->filter, options->min_age,
                       &inspection->denials);
}

bool inspect_filter(const struct inspect_options *options, const char *operand,
                    struct inspection *inspection)
{
    struct reader *const reader = &inspection->reader;

    reader->source.fd = -1;
    TRY(cache_locate(operand, &inspection->location));
    if (options->check && inspection->location.is_cache)
        TRY(read_and_check_cache(options, inspection));
    else
        TRY(reader_read(reader, inspection->location.file.text, options->format,
                        options->needs_bits ? reader_load : reader_gather_stats));
    inspection->summary =
        (struct summary){&reader->filter, reader->source.taken, reader->stats.bits_set};
    judge(options, inspection);
    return true;
}

bool inspect_plan(const struct inspect_options *options, const struct sizing *sizing,
                  struct inspection *inspection)
{
    const struct format *const format =
        options->format != NULL ? options->format : &nixbloom_format;
    struct filter *const filter = &inspection->reader.filter;

    inspection->reader.source.fd = -1;
    TRY(sizing_apply(sizing, &format->scheme, 0, KEY_SIZE, filter));
    filter->insertions = sizing->capacity;

    const double bits_set =
        round(stats_expected_fill(filter, sizing->capacity) * (double)filter->m);
    inspection->summary = (struct summary){filter, format->file_size(filter), (uint64_t)bits_set};
    judge_rate(options, inspection, "the plan");
    return true;
}

void inspect_free(struct inspection *inspection)
{
    reader_free(&inspection->reader);
}
