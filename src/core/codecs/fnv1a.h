/* The 64-bit FNV-1a hash of Fowler, Noll and Vo. */
#ifndef NIXBLOOM_FNV1A_H
#define NIXBLOOM_FNV1A_H

#include "core/base/span.h"

void fnv1a(const struct span *texts, size_t count, uint64_t *hashes);

#endif
