/* The three ways in which nixbloom-info prints fields. */
#ifndef NIXBLOOM_REPORT_H
#define NIXBLOOM_REPORT_H

#include "core/base/fields.h"

void report_aligned(const struct fields *fields);
void report_json(const struct fields *fields);
bool report_one(const struct fields *fields, const char *name, bool as_json);

#endif
