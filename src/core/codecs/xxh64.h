/* Yann Collet's XXH64. */
#ifndef NIXBLOOM_XXH64_H
#define NIXBLOOM_XXH64_H

#include "core/span.h"

uint64_t xxh64(struct span text, uint64_t seed);

#endif
