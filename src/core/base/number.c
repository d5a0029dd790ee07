/* Numbers as people type them. */
#include "base.h"

#include <math.h>
#include <stdlib.h>

#define DIGITS "0123456789"

bool number_parse_decimal(struct span text, uint64_t *value)
{
    *value = 0;
    for (size_t i = 0; i < text.size; i++) {
        const unsigned digit = (unsigned)text.at[i] - '0';

        if (digit > 9 || __builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, digit, value))
            return false;
    }
    return text.size > 0;
}

/*
 * strtod, less its spaces, signs, hexadecimal, infinity and NaN. One of `units` may follow. It is
 * spelled as an exponent, since multiplying would leave 1.1M or 0.7% one bit away from its value.
 */
static bool parse_real(const char *text, const char *units, double *value)
{
    static const char *const exponents[] = {['\0'] = "",  ['%'] = "e-2", ['k'] = "e3", ['K'] = "e3",
                                            ['M'] = "e6", ['G'] = "e9",  ['T'] = "e12"};
    const size_t size = strspn(text, DIGITS ".eE+-");
    const char *const unit = text + size;
    char spelled[128], *end = NULL;

    if (strspn(text, DIGITS ".") == 0 || size > 100 || strlen(unit) > 1 ||
        strchr(units, *unit) == NULL)
        return false;
    snprintf(spelled, sizeof spelled, "%.*s%s", (int)size, text, exponents[(uint8_t)*unit]);
    *value = strtod(spelled, &end);
    return *end == '\0' && isfinite(*value);
}

bool number_parse_count(const char *text, uint64_t *count)
{
    double value = 0;

    if (!parse_real(text, "kKMGT", &value))
        return fail("%s is not a count; write one like 500000, 500k, 2M or 2e8",
                    error_quote_string(text).text);
    if (floor(value) < value)
        return fail("%s is not a whole number", error_quote_string(text).text);
    if (value >= 0x1p64)
        return fail("%s is too large", error_quote_string(text).text);
    *count = (uint64_t)value;
    return true;
}

bool number_parse_rate(const char *text, double *rate)
{
    if (!parse_real(text, "%", rate) || *rate <= 0 || *rate >= 1)
        return fail("%s is not a rate above 0 and below 1; write one like 0.01, 1e-4 or 1%%",
                    error_quote_string(text).text);
    return true;
}

bool number_parse_positive(const char *text, double *value)
{
    if (!parse_real(text, "", value) || *value <= 0)
        return fail("%s is not a number above 0", error_quote_string(text).text);
    return true;
}

bool number_parse_size(const char *text, uint64_t most, uint64_t *size)
{
    TRY(number_parse_count(text, size));
    if (*size < 1 || *size > most)
        return fail("%s is not from 1 to %" PRIu64, error_quote_string(text).text, most);
    return true;
}
