/* threads FAILING: runs two shares of work at once, of which that one fails; prints the reason. */
#include "core/base/threads.h"

#include <stdio.h>

static const char *failing;

static bool work(void *name)
{
    return strcmp(name, failing) != 0 || fail("the %s failed", failing);
}

int main(int argc, char **argv)
{
    char first[] = "first", second[] = "second";

    failing = argc > 1 ? argv[1] : "";
    if (threads_run_both(work, first, second))
        return 0;
    fputs(error_text(), stderr);
    return 2;
}
