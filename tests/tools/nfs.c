/*
 * A library to preload, which stands in for flock on NFS, as if each process had its own machine.
 * A lock on a directory does nothing, and one on a file needs the matching kind of access. It needs
 * Linux.
 */
#include "config.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int flock(int fd, int operation)
{
    const int access = fcntl(fd, F_GETFL) & O_ACCMODE;
    struct stat status;

    if (fstat(fd, &status) == 0 && S_ISDIR(status.st_mode))
        return 0;
    if (((operation & LOCK_EX) != 0 && access == O_RDONLY) ||
        ((operation & LOCK_SH) != 0 && access == O_WRONLY)) {
        errno = EBADF;
        return -1;
    }
    return (int)syscall(SYS_flock, fd, operation);
}
