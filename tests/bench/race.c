/*
 * race ROUNDS LABEL COMMAND...: runs the commands in turns, and prints each one's median wall time,
 * its ratio to the first one's, and its peak memory. Their output is thrown away.
 */
#include "core/base/base.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define MOST_ROUNDS 1001
#define MOST_RUNNERS 32
/* The unit of ru_maxrss is a byte on macOS, and a KiB elsewhere. */
#ifdef __APPLE__
#define RSS_PER_KIB 1024
#else
#define RSS_PER_KIB 1
#endif

struct runner {
    const char *label;
    char *command;
    double seconds[MOST_ROUNDS];
    int64_t peak_kib;
};

static double now(void)
{
    struct timespec time = {0};

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* A shell would add its own start-up to the short runs, so only pipelines get one. */
static _Noreturn void become(char *command)
{
    char *words[32] = {0};
    size_t count = 0;

    dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
    if (strpbrk(command, "|<") != NULL)
        execl("/bin/sh", "sh", "-c", command, (char *)NULL);
    for (char *word = strtok(command, " "); word != NULL && count + 1 < COUNT_OF(words);
         word = strtok(NULL, " "))
        words[count++] = word;
    if (count > 0)
        execvp(words[0], words);
    _exit(127);
}

static void run(struct runner *runner, size_t round)
{
    const double start = now();
    const pid_t child = fork();
    struct rusage usage;
    int status = 0;

    if (child == 0)
        become(runner->command);
    /* Status 1 is an answer. */
    if (child < 0 || wait4(child, &status, 0, &usage) < 0 || !WIFEXITED(status) ||
        WEXITSTATUS(status) > 1) {
        fprintf(stderr, "race: failed: %s\n", runner->command);
        exit(2);
    }
    runner->seconds[round] = now() - start;
    if (usage.ru_maxrss / RSS_PER_KIB > runner->peak_kib)
        runner->peak_kib = usage.ru_maxrss / RSS_PER_KIB;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(int argc, char **argv)
{
    static struct runner runners[MOST_RUNNERS];
    const size_t count = (size_t)(argc - 2) / 2, rounds = argc > 1 ? strtoul(argv[1], NULL, 10) : 0;

    if (argc < 4 || argc % 2 != 0 || count > MOST_RUNNERS || rounds < 1 || rounds > MOST_ROUNDS) {
        fputs("usage: race ROUNDS LABEL COMMAND...\n", stderr);
        return 2;
    }
    for (size_t i = 0; i < count; i++) {
        runners[i].label = argv[2 + 2 * i];
        runners[i].command = argv[3 + 2 * i];
    }
    for (size_t round = 0; round < rounds; round++)
        for (size_t i = 0; i < count; i++)
            run(&runners[i], round);
    for (size_t i = 0; i < count; i++) {
        qsort(runners[i].seconds, rounds, sizeof(double), compare);

        const double median = runners[i].seconds[rounds / 2];
        printf("  %-36s %10.2f ms %7.2f %9.1f MiB\n", runners[i].label, 1000 * median,
               median / runners[0].seconds[rounds / 2], (double)runners[i].peak_kib / 1024);
    }
    return 0;
}
