/* The choice of a filter's shape. */
#include "bloom.h"

#include <math.h>

/* For -m alone: a higher k would cost time and gain nothing that anyone could measure. */
#define MOST_USEFUL_K 32

bool sizing_is_fixed(const struct sizing *sizing)
{
    return sizing->like != NULL || sizing->capacity != 0 || (sizing->m != 0 && sizing->k != 0);
}

double sizing_rate(const struct sizing *sizing)
{
    return sizing->rate > 0 ? sizing->rate : DEFAULT_RATE;
}

double sizing_bits_for_rate(double rate)
{
    return -log(rate) / (LN2 * LN2);
}

uint64_t sizing_bounded_m(double m)
{
    return m < 0x1p62 ? (uint64_t)m : UINT64_C(1) << 62;
}

uint64_t sizing_bounded_k(double k)
{
    return k < 1 ? 1 : k > MAX_K ? MAX_K : (uint64_t)k;
}

/* The operations are in Nix's order, so that they round as its do. */
uint64_t sizing_textbook_m(const struct sizing *sizing, uint64_t n)
{
    if (sizing->bits_per_key > 0)
        return sizing_bounded_m(ceil((double)n * sizing->bits_per_key));
    return sizing_bounded_m(ceil(-(double)n * log(sizing_rate(sizing)) / (LN2 * LN2)));
}

uint64_t sizing_textbook_k(uint64_t m, uint64_t n)
{
    return sizing_bounded_k(round((double)m / (double)n * LN2));
}

static void choose_k_for_m(struct filter *filter, uint64_t n)
{
    filter->k = min_size(MOST_USEFUL_K, n > 0 ? sizing_textbook_k(filter->m, n) : MAX_K);
    /* A format that cuts its positions out of the key has room for only so many. */
    while (filter->k > 1 && !filter_check(filter))
        filter->k--;
}

/*
 * The formats' rules reach the rate only with their own k. With another, b bits a key give the rate
 * (1 - e^(-k / b))^k, which is solved here for b.
 */
static bool size_for_given_k(struct filter *filter, const struct sizing *sizing, uint64_t n)
{
    const double k = (double)sizing->k;
    const struct sizing by_bits = {.bits_per_key = -k / log1p(-pow(sizing_rate(sizing), 1 / k)),
                                   .k = sizing->k};

    filter_free(filter);
    return filter->scheme->size(filter, &by_bits, n);
}

bool sizing_apply(const struct sizing *sizing, const struct scheme *scheme, uint64_t n,
                  size_t key_size, struct filter *filter)
{
    if (sizing->like != NULL)
        return filter_copy_shape(filter, sizing->like);
    if (sizing->capacity != 0)
        n = sizing->capacity;
    else if (sizing->m == 0 && n < sizing->least_capacity)
        n = sizing->least_capacity;
    *filter = (struct filter){.scheme = scheme, .key_size = key_size};
    TRY(scheme->size(filter, sizing, n));
    if (sizing->k != 0 && sizing->k != filter->k && sizing->m == 0 && sizing->bits_per_key <= 0)
        TRY(size_for_given_k(filter, sizing, n));
    if (sizing->m != 0) {
        filter->m = sizing->m;
        choose_k_for_m(filter, n);
    } else if (filter->m > MAX_M) {
        return fail("%" PRIu64 " keys would need over 2^40 bits; ask for fewer, or a higher rate",
                    n);
    }
    if (sizing->k != 0)
        filter->k = sizing->k;
    return filter_check(filter);
}
