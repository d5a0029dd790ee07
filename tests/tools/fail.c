/*
 * A library to preload, which makes one allocation or system call fail. It needs Linux and glibc.
 *
 * FAIL_KIND=KIND FAIL_NUMBER=N  the Nth call of that kind fails, counted over all threads
 * neither                       none fails
 *
 * The call that failed, or else every call, is written to descriptor 9 as "KIND THREAD". KIND is
 * call-NUMBER for a system call, as in <sys/syscall.h>, or allocation-BITS for a size of that many
 * bits. Threads make the order of calls vary, but seldom the order within one kind.
 *
 * Unlike strace, this can single out a worker's call, and spares those of the dynamic loader.
 */
#include "config.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LOG_FD 9
#define UNSUPPORTED 77 /* the exit status if the kernel does not let us see system calls */
#define SECONDS_UNTIL_HUNG 30

#define LET_PASS(call)                                                                             \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define ASK_ABOUT(call)                                                                            \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),                                               \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF)

#ifndef SYS_poll
#define SYS_poll SYS_ppoll
#endif

void *libc_malloc(size_t size) __asm__("__libc_malloc");
void *libc_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *libc_realloc(void *old, size_t size) __asm__("__libc_realloc");

/* NULL unless the program was built with the address sanitizer. */
void asan_init(void) __asm__("__asan_init") __attribute__((weak));

static const char *failing_kind;
static uint64_t failing_number;
static atomic_uint_fast64_t seen;
static pid_t main_thread; /* 0 until calls are counted */
static int listener;
static sem_t has_listener;

static bool should_fail(const char *family, int member, pid_t thread)
{
    char kind[32], line[64];

    snprintf(kind, sizeof kind, "%s-%d", family, member);
    if (failing_kind != NULL && (strcmp(kind, failing_kind) != 0 || ++seen != failing_number))
        return false;
    snprintf(line, sizeof line, "%s %s\n", kind, thread == main_thread ? "main" : "worker");
    if (write(LOG_FD, line, strlen(line)) < 0)
        abort();
    return failing_kind != NULL;
}

static bool allocation_fails(size_t size)
{
    int bits = 0;

    for (; size > 0; size /= 2)
        bits++;
    if (main_thread == 0 || !should_fail("allocation", bits, (pid_t)syscall(SYS_gettid)))
        return false;
    errno = ENOMEM;
    return true;
}

void *malloc(size_t size)
{
    return allocation_fails(size) ? NULL : libc_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
    return allocation_fails(nmemb * size) ? NULL : libc_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
    return allocation_fails(size) ? NULL : libc_realloc(ptr, size);
}

/* The address sanitizer ends the program if one of its own calls fails. */
static bool may_be_sanitizers(int call)
{
    return asan_init != NULL &&
           (call == SYS_mmap || call == SYS_munmap || call == SYS_mprotect || call == SYS_madvise ||
            call == SYS_sigaltstack || call == SYS_sched_getaffinity || call == SYS_sched_yield);
}

/* A sync or a sleep. No test could tell it from a call that succeeds at once, so it is not made. */
static bool only_waits(const struct seccomp_data *call)
{
    return call->nr == SYS_fsync || (call->nr == SYS_poll && call->args[1] == 0);
}

/* This thread starts before the filter is set, so its own calls go straight to the kernel. */
static void *answer_calls(void *unused)
{
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    sem_wait(&has_listener);
    for (;;) {
        struct seccomp_notif call = {0};

        if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0)
            continue;

        const bool is_ours = call.data.nr == SYS_write && call.data.args[0] == LOG_FD;
        struct seccomp_notif_resp answer = {.id = call.id};
        if (!is_ours && !may_be_sanitizers(call.data.nr) &&
            should_fail("call", call.data.nr, (pid_t)call.pid))
            answer.error = -EIO;
        else if (!only_waits(&call.data))
            answer.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
        /* Linux before 5.5 cannot let a call continue. */
        if (ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &answer) != 0 && errno == EINVAL)
            _exit(UNSUPPORTED);
    }
    return unused;
}

/*
 * Returns a descriptor that is asked about each call that can fail, or -1. Asking is slow, so if
 * one kind is to fail, the others are not asked about, but for those of only_waits.
 */
static int listen_to_calls(void)
{
    const bool fails_a_call = failing_kind != NULL && strncmp(failing_kind, "call-", 5) == 0;
    const uint32_t failing_call =
        fails_a_call ? (uint32_t)strtoul(failing_kind + 5, NULL, 10) : UINT32_MAX;
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), /* the call's number */
        LET_PASS(SYS_brk),                     /* which fails by way of malloc */
        LET_PASS(SYS_exit),
        LET_PASS(SYS_exit_group),
        LET_PASS(SYS_futex),
        LET_PASS(SYS_geteuid),
        LET_PASS(SYS_getpid),
        LET_PASS(SYS_gettid),
        LET_PASS(SYS_rseq),
        LET_PASS(SYS_rt_sigprocmask),
        LET_PASS(SYS_rt_sigreturn),
        LET_PASS(SYS_set_robust_list),
        LET_PASS(SYS_umask),
        ASK_ABOUT(failing_call),
        ASK_ABOUT(SYS_fsync),
        ASK_ABOUT(SYS_poll),
        BPF_STMT(BPF_RET | BPF_K,
                 failing_kind != NULL ? SECCOMP_RET_ALLOW : SECCOMP_RET_USER_NOTIF),
    };
    const struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};

    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
        return -1;
    return (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
                        &filter);
}

__attribute__((constructor)) static void start(void)
{
    const char *const number = getenv("FAIL_NUMBER");
    pthread_t thread;

    failing_kind = getenv("FAIL_KIND");
    failing_number = number != NULL ? strtoull(number, NULL, 10) : 0;
    alarm(SECONDS_UNTIL_HUNG);
    sem_init(&has_listener, 0, 0);
    if (pthread_create(&thread, NULL, answer_calls, NULL) != 0)
        abort();
    listener = listen_to_calls();
    if (listener < 0)
        _exit(UNSUPPORTED);
    main_thread = getpid();
    sem_post(&has_listener);
}
