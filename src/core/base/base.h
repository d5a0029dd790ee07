/* What every file assumes: the configuration, the basic types and a few compiler hints. */
#ifndef NIXBLOOM_BASE_H
#define NIXBLOOM_BASE_H

#include "config.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
/* All such functions are off the hot path, and compilers then favour size in their callers. */
#define PRINTF_LIKE(index) __attribute__((cold, format(printf, index, (index) + 1)))
/* In such a function: formats its arguments into an array, cut to fit. */
#define FORMAT_INTO(array, format)                                                                 \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(array, sizeof(array), format, arguments);                                        \
        va_end(arguments);                                                                         \
    } while (0)
#define ALWAYS_INLINE inline __attribute__((always_inline))

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

static inline size_t min_size(size_t a, uint64_t b)
{
    return b < a ? (size_t)b : a;
}

static inline uint64_t divide_up(uint64_t a, uint64_t b)
{
    return a / b + (a % b != 0);
}

#endif
