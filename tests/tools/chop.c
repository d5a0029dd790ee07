/*
 * chop SEED MOST COMMAND...: runs COMMAND, and passes standard input to it in reads of 1 to MOST
 * bytes. Each piece waits until the one before has been read, so the cuts are the same every time.
 * Where MOST is over 4096, tiny pieces are mixed with pieces of just MOST bytes.
 */
#include "core/base/bits.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

/* Returns false, with its status, if the child ends first. */
static bool wait_until_read(int pipe_out, pid_t child, int *status)
{
    for (int unread = 0; ioctl(pipe_out, FIONREAD, &unread) == 0 && unread > 0; sched_yield())
        if (waitpid(child, status, WNOHANG) != 0)
            return false;
    return true;
}

static size_t next_size(uint64_t *state, size_t most)
{
    if (most <= 4096)
        return 1 + (size_t)(next_random(state) % most);
    return next_random(state) % 2 == 0 ? most : 1 + (size_t)(next_random(state) % 16);
}

int main(int argc, char **argv)
{
    static char piece[512 * KIB];
    int ends[2], status = 0;

    if (argc < 4 || pipe(ends) != 0) {
        fputs("usage: chop SEED MOST COMMAND...\n", stderr);
        return 125;
    }

#if HAVE_DECL_F_SETPIPE_SZ
    fcntl(ends[1], F_SETPIPE_SZ, (int)sizeof piece);
#endif

    uint64_t state = strtoull(argv[1], NULL, 10);
    const size_t most = min_size(sizeof piece, strtoull(argv[2], NULL, 10));
    const pid_t child = most > 0 ? fork() : -1;
    if (child < 0)
        return 125;
    if (child == 0) {
        dup2(ends[0], STDIN_FILENO);
        close(ends[1]);
        execvp(argv[3], argv + 3);
        _exit(127);
    }

    for (size_t size; (size = fread(piece, 1, next_size(&state, most), stdin));)
        if (write(ends[1], piece, size) < 0 || !wait_until_read(ends[0], child, &status))
            break;
    close(ends[1]);
    waitpid(child, &status, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}
