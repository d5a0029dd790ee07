/* threads COUNT FAILING: runs work on COUNT threads, of which that one fails; prints the reason. */
#include "core/base/threads.h"

#include <stdio.h>
#include <stdlib.h>

static bool work(void *failing, size_t number)
{
    return number != strtoul(failing, NULL, 10) || fail("number %zu failed", number);
}

int main(int argc, char **argv)
{
    if (argc == 3 && threads_choose(argv[1]) && threads_run(MOST_THREADS, work, argv[2]))
        return 0;
    fputs(error_text(), stderr);
    return 2;
}
