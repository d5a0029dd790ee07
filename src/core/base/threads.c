/* A second thread. */
#include "threads.h"

#include <sched.h>
#include <unistd.h>

static void *run_helper(void *argument)
{
    struct helper *const helper = argument;

    helper->done = helper->work(helper->argument);
    snprintf(helper->reason, sizeof helper->reason, "%s", error_text());
    return NULL;
}

bool threads_start(struct helper *helper, bool (*work)(void *), void *argument)
{
    helper->work = work;
    helper->argument = argument;
#ifdef HAVE_PTHREAD_SETAFFINITY_NP
    const int here = sched_getcpu();
    cpu_set_t others;

    /* Linux tends to queue a new thread behind its parent, for as long as a small job takes. */
    if (here >= 0 && sched_getaffinity(0, sizeof others, &others) == 0) {
        CPU_CLR((size_t)here, &others);
        if (CPU_COUNT(&others) == 0 ||
            pthread_create(&helper->thread, NULL, run_helper, helper) != 0)
            return false;
        pthread_setaffinity_np(helper->thread, sizeof others, &others);
        return true;
    }
#endif
    return sysconf(_SC_NPROCESSORS_ONLN) > 1 &&
           pthread_create(&helper->thread, NULL, run_helper, helper) == 0;
}

bool threads_join(struct helper *helper)
{
    pthread_join(helper->thread, NULL);
    return helper->done || fail("%s", helper->reason);
}

bool threads_run_both(bool (*work)(void *), void *first, void *second)
{
    struct helper helper;

    if (!threads_start(&helper, work, second))
        return work(first) && work(second);

    const bool done = work(first);
    return threads_join(&helper) && done;
}
