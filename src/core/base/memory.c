/* Zeroed memory. */
#include "base.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

static void *or_no_memory(void *memory)
{
    if (memory == NULL) {
        error_set("out of memory");
        error_set_cause(ENOMEM);
    }
    return memory;
}

void *memory_allocate(size_t count, size_t size)
{
    return or_no_memory(calloc(count + (count == 0), size));
}

#if HAVE_DECL_MADV_HUGEPAGE

#define HUGE_PAGE (2 * MIB)
#define LARGEST_SMALL_PAGE (64 * KIB)

/* What is left over after the last huge page gets small ones, so that little is wasted. */
static size_t whole_pages(uint64_t size)
{
    return (size_t)divide_up(size, LARGEST_SMALL_PAGE) * LARGEST_SMALL_PAGE;
}

static void *map_huge_pages(size_t size)
{
    /* Only aligned ranges get huge pages: map one too many, and trim both ends. */
    uint8_t *mapped =
        mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED)
        return NULL;

    const size_t before = -(uintptr_t)mapped % HUGE_PAGE;
    if (before > 0)
        munmap(mapped, before);
    munmap(mapped + before + size, HUGE_PAGE - before);
    madvise(mapped + before, size, MADV_HUGEPAGE);
    return mapped + before;
}

#endif

void *memory_allocate_pages(uint64_t size)
{
    if (size > PTRDIFF_MAX)
        return or_no_memory(NULL);
#if HAVE_DECL_MADV_HUGEPAGE
    if (size >= HUGE_PAGE)
        return or_no_memory(map_huge_pages(whole_pages(size)));
#endif
    return memory_allocate((size_t)size, 1);
}

void memory_free_pages(void *pages, uint64_t size)
{
#if HAVE_DECL_MADV_HUGEPAGE
    if (pages != NULL && size >= HUGE_PAGE) {
        munmap(pages, whole_pages(size));
        return;
    }
#endif
    (void)size;
    free(pages);
}
