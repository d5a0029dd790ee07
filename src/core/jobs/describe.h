/* What nixbloom-info knows of a filter, real or planned. */
#ifndef NIXBLOOM_DESCRIBE_H
#define NIXBLOOM_DESCRIBE_H

#include "core/base/fields.h"
#include "core/bloom/sizing.h"
#include "core/formats/reader.h"

/* Starts `fields` with all that is known of a filter that has been read. `file` may be NULL. */
void describe_filter(struct fields *fields, const char *file, const struct reader *reader);

/* Adds the share of random keys that the filter lets through. The same ones are tried each time. */
bool describe_measured_rate(struct fields *fields, const struct filter *filter, uint64_t probes);

/* Leaves `reader` as if it had read the filter that a build with this sizing can expect. */
bool describe_plan(struct reader *reader, const struct format *format, const struct sizing *sizing);

#endif
