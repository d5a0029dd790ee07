/* The values of options, and the shapes that they lead to. The input is two values and a space. */
#include "fuzz.h"

#include "core/cli/cli.h"

static void plan(struct sizing sizing)
{
    static const struct format *const formats[] = {
        &nixbloom_format, &idbl_format, &nori_format, &vercel_format, &steakknife_format,
    };
    static struct filter filter;

    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        filter_free(&filter);
        if (!sizing_apply(&sizing, &formats[i]->scheme, 0, KEY_SIZE, &filter))
            continue;

        const double fill = stats_expected_fill(&filter, sizing.capacity),
                     rate = stats_rate(&filter, fill);
        REQUIRE(filter.m > 0 && filter.m <= MAX_M && rate >= 0 && rate <= 1);
        advice_on_sizing(&(struct rebuild){.filter = &filter, .fill = fill}, &sizing,
                         sizing.capacity);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *const first = string_of(data, size), *const space = strchr(first, ' ');
    uint64_t n = 0, count = 0;
    double real = 0;

    if (space != NULL)
        *space = '\0';
    if (number_parse_size(first, MAX_M, &n) && space != NULL) {
        if (number_parse_rate(space + 1, &real)) {
            REQUIRE(real > 0 && real < 1);
            plan((struct sizing){.capacity = n, .rate = real});
        }
        if (number_parse_positive(space + 1, &real))
            plan((struct sizing){.capacity = n, .bits_per_key = real});
        if (number_parse_size(space + 1, MAX_M, &count))
            plan((struct sizing){.capacity = n, .m = count});
        if (number_parse_size(space + 1, MAX_K, &count))
            plan((struct sizing){.capacity = n, .k = count});
    }
    free(first);
    return 0;
}
