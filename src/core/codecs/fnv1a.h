/* The 64-bit FNV-1a hash of Fowler, Noll and Vo. */
#ifndef NIXBLOOM_FNV1A_H
#define NIXBLOOM_FNV1A_H

#include "core/span.h"

static inline uint64_t fnv1a(struct span text)
{
    uint64_t hash = UINT64_C(0xcbf29ce484222325);

    for (size_t i = 0; i < text.size; i++)
        hash = (hash ^ text.at[i]) * UINT64_C(0x100000001b3);
    return hash;
}

#endif
