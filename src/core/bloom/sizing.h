/* The choice of a filter's shape. */
#ifndef NIXBLOOM_SIZING_H
#define NIXBLOOM_SIZING_H

#include "filter.h"

#define DEFAULT_RATE 0.01
#define LN2 0.693147180559945309417

/* What the options ask for; 0 or NULL where they do not say. */
struct sizing {
    double rate, bits_per_key;
    uint64_t capacity, m, k;
    const struct filter *like;
};

/* Says whether the shape is known before the keys are counted. */
bool sizing_is_fixed(const struct sizing *sizing);

/* Gives `filter` its shape, but no bits, for n distinct keys of that size. Free it in any case. */
bool sizing_apply(const struct sizing *sizing, const struct scheme *scheme, uint64_t n,
                  size_t key_size, struct filter *filter);

/* For the formats' own rules. */
double sizing_rate(const struct sizing *sizing);
uint64_t sizing_textbook_m(const struct sizing *sizing, uint64_t n);
uint64_t sizing_textbook_k(uint64_t m, uint64_t n);
/* These take a whole number in a double, and keep it within what can be checked or used. */
uint64_t sizing_bounded_m(double m);
uint64_t sizing_bounded_k(double k);

#endif
