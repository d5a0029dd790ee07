/* Numbers as people type them. Nothing here depends on the locale. */
#ifndef NIXBLOOM_NUMBER_H
#define NIXBLOOM_NUMBER_H

#include "span.h"

/* Digits and nothing else. Leaves no reason when it returns false. */
bool number_parse_decimal(struct span text, uint64_t *value);

/* A whole number such as 500000, 500k, 1.5M or 2e8. */
bool number_parse_count(const char *text, uint64_t *count);
/* One from 1 to `most`. */
bool number_parse_size(const char *text, uint64_t most, uint64_t *size);

/* A number above 0 and below 1, such as 0.01, 1e-4 or 1%. */
bool number_parse_rate(const char *text, double *rate);

/* A finite number above 0. */
bool number_parse_positive(const char *text, double *value);

#endif
