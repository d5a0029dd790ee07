/* Numbers as people type them. */
#include "base.h"

#include <math.h>
#include <stdlib.h>

#define DIGITS "0123456789"

static bool append_digit(uint64_t *value, unsigned digit)
{
    return digit <= 9 && !__builtin_mul_overflow(*value, 10, value) &&
           !__builtin_add_overflow(*value, digit, value);
}

bool number_parse_decimal(struct span text, uint64_t *value)
{
    *value = 0;
    for (size_t i = 0; i < text.size; i++)
        if (!append_digit(value, (unsigned)text.at[i] - '0'))
            return false;
    return text.size > 0;
}

/* The power of ten that follows the digits of a count. */
static bool parse_scale(const char *text, uint64_t *zeros)
{
    static const char units[] = "kKMMGGTT";

    *zeros = 0;
    if (*text == '\0')
        return true;
    if (*text == 'e' || *text == 'E')
        return number_parse_decimal(span_of(text + 1 + (text[1] == '+')), zeros) && *zeros < 100;

    const char *unit = strchr(units, *text);
    if (unit == NULL || text[1] != '\0')
        return false;
    *zeros = (uint64_t)(unit - units) / 2 * 3 + 3;
    return true;
}

/* In integers, since a double would round counts above 2^53 and 1.1M as well. */
bool number_parse_count(const char *text, uint64_t *count)
{
    const size_t whole = strspn(text, DIGITS);
    const char *fraction = text + whole + (text[whole] == '.');
    size_t places = strspn(fraction, DIGITS);
    uint64_t zeros = 0;

    if (whole == 0 || !parse_scale(fraction + places, &zeros))
        return fail("%s is not a count; write one like 500000, 500k, 2M or 2e8",
                    error_quote_string(text).text);
    while (places > 0 && fraction[places - 1] == '0')
        places--;
    if (places > zeros)
        return fail("%s is not a whole number", error_quote_string(text).text);

    bool fits = number_parse_decimal((struct span){(const uint8_t *)text, whole}, count);
    for (size_t i = 0; fits && i < zeros; i++)
        fits = append_digit(count, i < places ? (unsigned)(fraction[i] - '0') : 0);
    if (!fits)
        return fail("%s is too large", error_quote_string(text).text);
    return true;
}

/* strtod, less its spaces, signs, hexadecimal, infinity and NaN. */
static bool parse_real(const char *text, double *value)
{
    char *end = NULL;

    if (strspn(text, DIGITS ".") == 0 || text[strspn(text, DIGITS ".eE+-")] != '\0')
        return false;
    *value = strtod(text, &end);
    return *end == '\0' && isfinite(*value) && *value > 0;
}

bool number_parse_rate(const char *text, double *rate)
{
    /* Dividing by 100 could leave 0.7% one bit away from 0.007, and change the filter. */
    char scaled[64];
    const size_t size = strlen(text);
    const bool percent = size > 0 && size < sizeof scaled - 3 && text[size - 1] == '%';

    if (percent)
        snprintf(scaled, sizeof scaled, "%.*se-2", (int)size - 1, text);
    if (parse_real(percent ? scaled : text, rate) && *rate < 1)
        return true;
    return fail("%s is not a rate above 0 and below 1; write one like 0.01, 1e-4 or 1%%",
                error_quote_string(text).text);
}

bool number_parse_positive(const char *text, double *value)
{
    if (!parse_real(text, value))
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
