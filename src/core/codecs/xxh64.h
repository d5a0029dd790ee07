/* Yann Collet's XXH64. */
#ifndef NIXBLOOM_XXH64_H
#define NIXBLOOM_XXH64_H

#include "core/base/span.h"

/* One text under two seeds in a row. In one pass, they share branches and many products. */
void xxh64_pair(struct span text, uint64_t seed, uint64_t hashes[2]);

#endif
