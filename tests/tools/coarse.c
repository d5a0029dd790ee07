/*
 * A library to preload, which stands in for a file system that keeps whole seconds. Each open file
 * has one change time, which is ahead of the clock and so stays fresh. It needs Linux and glibc.
 */
#include "config.h"

#include <fcntl.h>
#include <stdint.h>
#include <sys/stat.h>
#include <time.h>

int coarse_fstat(int fd, struct stat *status) __asm__("fstat");

int coarse_fstat(int fd, struct stat *status)
{
    const int result = fstatat(fd, "", status, AT_EMPTY_PATH);

    status->st_ctim = (struct timespec){.tv_sec = INT32_MAX};
    return result;
}
