/* For LD_PRELOAD. While the file `stall` exists, reading a file waits; while `jam` does, sending
 * does; and while `slow` does, fsync() takes 0.4 s. While `step` does, the wall clock is out by as
 * many seconds as that file has bytes, less 100000. If `synced` exists, it gets a line with the
 * path of each file that is synced. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved
ssize_t pread64(int fd, void *to, size_t size, off64_t at)
{
    for (int waited = 0; waited < 3000 && access("stall", F_OK) == 0; waited++)
        usleep(10000);
    return syscall(SYS_pread64, fd, to, size, at);
}

int sendmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags)
{
    for (int waited = 0; waited < 3000 && access("jam", F_OK) == 0; waited++)
        usleep(10000);
    return (int)syscall(SYS_sendmmsg, fd, messages, count, flags);
}

static void note_sync(int fd)
{
    char link[32];
    char path[PATH_MAX];
    int list = open("synced", O_WRONLY | O_APPEND | O_CLOEXEC);
    if (list < 0)
        return;
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    dprintf(list, "%.*s\n", (int)readlink(link, path, sizeof path), path);
    close(list);
}

int fdatasync(int fd)
{
    note_sync(fd);
    return (int)syscall(SYS_fdatasync, fd);
}

int fsync(int fd)
{
    note_sync(fd);
    if (access("slow", F_OK) == 0)
        usleep(400000);
    return (int)syscall(SYS_fsync, fd);
}

int clock_gettime(clockid_t clock, struct timespec *time)
{
    struct stat step;
    int result = (int)syscall(SYS_clock_gettime, clock, time);
    if (clock == CLOCK_REALTIME && stat("step", &step) == 0)
        time->tv_sec += step.st_size - 100000;
    return result;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
