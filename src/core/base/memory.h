/* Zeroed memory. Each function returns NULL, with a reason, when there is none. */
#ifndef NIXBLOOM_MEMORY_H
#define NIXBLOOM_MEMORY_H

#include "base.h"

/* Release these with free. */
void *memory_allocate(size_t count, size_t size);
char *memory_format(const char *format, ...) PRINTF_LIKE(1);

/* For arrays that are touched all over: huge pages, where there are any, save most TLB misses. */
void *memory_allocate_pages(uint64_t size);
/* A hint that all of them are about to be written. */
void memory_prepare_pages(void *pages, uint64_t size);
void memory_free_pages(void *pages, uint64_t size);

#endif
