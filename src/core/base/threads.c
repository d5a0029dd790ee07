/* How many threads to use, starting and joining them, and short waits. */
#include "threads.h"

#include <sched.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>
#ifdef HAVE_PTHREAD_NP_H
#include <pthread_np.h>
#endif

/* Workers read one at a time, and that is about an eighth of a job: more would only wait. */
#define MOST_BY_DEFAULT 8

/*
 * musl's default is too small for a batch, and glibc's uses up a limit on address space.
 * ThreadSanitizer takes 768 KiB of this for itself.
 */
#define STACK_SIZE (1280 * KIB)

/* Most waits are over sooner than a sleeping thread could be woken. */
#define SPIN_NS 50000

static size_t chosen = 1;

/* No thread may end while this is held: glibc would then apply its affinity to the caller. */
static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;

static size_t count_cpus(void)
{
#ifdef HAVE_PTHREAD_SETAFFINITY_NP
    cpu_set_t allowed;

    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (size_t)CPU_COUNT(&allowed);
#endif
    return sysconf(_SC_NPROCESSORS_ONLN) > 1 ? (size_t)sysconf(_SC_NPROCESSORS_ONLN) : 1;
}

bool threads_choose(const char *number)
{
    uint64_t value = 0;

    if (number == NULL || *number == '\0')
        value = min_size(count_cpus(), MOST_BY_DEFAULT);
    else if (!number_parse_decimal(span_of(number), &value) || value < 1 || value > MOST_THREADS)
        return fail("NIXBLOOM_THREADS: %s is not a number from 1 to %d",
                    error_quote_string(number).text, MOST_THREADS);
    chosen = (size_t)value;
    return true;
}

size_t threads_count(void)
{
    return chosen;
}

/* Linux tends to queue a new thread behind its parent, for as long as a small job takes. */
static void send_to_other_cpus(pthread_t thread)
{
#ifdef HAVE_PTHREAD_SETAFFINITY_NP
    const int here = sched_getcpu();
    cpu_set_t others;

    if (here >= 0 && sched_getaffinity(0, sizeof others, &others) == 0) {
        CPU_CLR((size_t)here, &others);
        pthread_setaffinity_np(thread, sizeof others, &others);
    }
#endif
    (void)thread;
}

static void *run_thread(void *argument)
{
    struct thread *const thread = argument;

    thread->ok = thread->work(thread->context, thread->number);
    thread->is_silenced = error_is_silenced();
    snprintf(thread->reason, sizeof thread->reason, "%s", error_text());
    pthread_mutex_lock(&starting);
    pthread_mutex_unlock(&starting);
    return NULL;
}

bool threads_start(struct thread *thread)
{
    pthread_attr_t attributes;

    if (thread->number >= threads_count() || pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_mutex_lock(&starting);

    const bool started = pthread_create(&thread->id, &attributes, run_thread, thread) == 0;
    pthread_attr_destroy(&attributes);
    if (started)
        send_to_other_cpus(thread->id);
    pthread_mutex_unlock(&starting);
    return started;
}

bool threads_join(struct thread *thread)
{
    pthread_join(thread->id, NULL);
    if (thread->ok)
        return true;
    error_set("%s", thread->reason);
    if (thread->is_silenced)
        error_silence();
    return false;
}

bool threads_run(size_t most, bool (*work)(void *context, size_t number), void *context)
{
    const size_t wanted = most > 1 ? min_size(most, threads_count()) : 1;
    struct thread *const others = wanted > 1 ? calloc(wanted - 1, sizeof *others) : NULL;
    size_t count = 0;

    for (; others != NULL && count < wanted - 1; count++) {
        others[count] = (struct thread){.work = work, .context = context, .number = count + 1};
        if (!threads_start(&others[count]))
            break;
    }

    bool ok = work(context, 0);
    while (count > 0)
        if (!threads_join(&others[--count]))
            ok = false;
    free(others);
    return ok;
}

bool threads_may_spin(int64_t *since)
{
    struct timespec time = {0};

    clock_gettime(CLOCK_MONOTONIC, &time);

    const int64_t now = (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
    if (*since == 0)
        *since = now;
    return now - *since < SPIN_NS;
}

void threads_lock(pthread_mutex_t *mutex)
{
    for (int64_t since = 0; pthread_mutex_trylock(mutex) != 0;) {
        if (!threads_may_spin(&since)) {
            pthread_mutex_lock(mutex);
            return;
        }
    }
}
