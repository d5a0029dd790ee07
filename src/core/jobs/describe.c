/* What nixbloom-info knows of a filter. */
#include "core/base/bits.h"
#include "jobs.h"

void describe_filter(struct fields *fields, const char *file, const struct summary *summary)
{
    const struct filter *const filter = summary->filter;
    const struct format *const format = format_of(filter);
    const double fill = stats_fill(filter, summary->bits_set);

    fields->count = 0;
    fields_add_text(fields, "file", file);
    fields_add_text(fields, "format", format->name);
    if (format->version != 0)
        fields_add_count(fields, "version", format->version);
    else
        fields_add_text(fields, "version", format->label != NULL ? format->label(filter) : NULL);
    fields_add_count(fields, "k", filter->k);
    fields_add_count(fields, "m", filter->m);
    fields_add_count(fields, "bytes", summary->file_size);
    fields_add_count(fields, "bits_set", summary->bits_set);
    fields_add_share(fields, "fill_ratio", fill);
    if (fill < 1)
        fields_add_count(fields, "estimated_count", (uint64_t)stats_estimated_count(filter, fill));
    else
        fields_add_text(fields, "estimated_count", NULL);
    fields_add_real(fields, "false_positive_rate", stats_rate(filter, fill));
    if (format->describe != NULL)
        format->describe(filter, fields);
}

bool describe_measured_rate(struct fields *fields, const struct filter *filter, uint64_t probes)
{
    uint8_t bytes[BATCH_KEYS / 4 * WIDE_KEY_SIZE];
    struct keys keys = {.bytes = bytes, .size = filter->key_size};
    struct matches matches;
    uint64_t state = UINT64_C(0x6d656173757265), passed = 0;

    for (uint64_t done = 0; done < probes; done += keys.count) {
        keys.count = min_size(BATCH_KEYS / 4, probes - done);
        for (size_t i = 0; i < keys.count * keys.size; i += 8)
            store_le64(bytes + i, next_random(&state));
        TRY(filter_probe(filter, &keys, &matches));
        passed += matches.count;
        notice_progress("tried", done, "probes");
    }
    notice_progress(NULL, 0, NULL);
    fields_add_real(fields, "measured_rate", (double)passed / (double)probes);
    return true;
}
