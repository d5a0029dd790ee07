/* Zeroed memory. Each function returns NULL, with a reason, when there is none. */
#ifndef NIXBLOOM_MEMORY_H
#define NIXBLOOM_MEMORY_H

#include "base.h"

/* Release these with free. */
void *allocate(size_t count, size_t size);
char *format_string(const char *format, ...) PRINTF_LIKE(1);

/* For arrays that are touched all over: huge pages, where there are any, save most TLB misses. */
void *allocate_pages(uint64_t size);
/* A hint that all of them are about to be written. Any thread may give it. */
void prepare_pages(void *pages, uint64_t size);
void free_pages(void *pages, uint64_t size);

#endif
