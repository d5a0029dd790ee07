/* A thread that has the system clear new pages, while the caller fills the first of them. */
#include "threads.h"

#include <sys/mman.h>

/* Less than this is cleared before a thread would have started. */
#define WORTH_A_THREAD (4 * MIB)

#if HAVE_DECL_MADV_HUGEPAGE && defined(MADV_POPULATE_WRITE)

static bool populate(void *context, size_t number)
{
    const struct prefault *const prefault = context;

    (void)number;
    /* If this is refused, each page is cleared at its first use, as usual. */
    madvise(prefault->pages, prefault->size, MADV_POPULATE_WRITE);
    return true;
}

#else
#define populate NULL
#endif

void prefault_start(struct prefault *prefault, void *pages, uint64_t size)
{
    prefault->thread = (struct thread){.work = populate, .context = prefault, .number = 1};
    prefault->pages = pages;
    prefault->size = (size_t)size;
    if (prefault->thread.work != NULL && size > WORTH_A_THREAD)
        prefault->is_running = threads_start(&prefault->thread);
}

void prefault_finish(struct prefault *prefault)
{
    if (prefault->is_running)
        threads_join(&prefault->thread);
    prefault->is_running = false;
}
