#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text.h"
#include "system/card_helper.h"
#include "system/thread.h"

#define PROGRAM "showlock-card"

enum { KILL_WAIT_MS = 100 };

bool sl_card_helper_init(sl_card_helper *helper, size_t samples, sl_error *err)
{
    size_t size = sizeof(sl_card_share) + samples * sizeof(int32_t);
    int made = memfd_create(PROGRAM, MFD_CLOEXEC);
    /* Above the descriptors that the process is given, so that none of them replaces it. */
    int memory = made < 0 ? -1 : fcntl(made, F_DUPFD_CLOEXEC, SL_CARD_SHARE_FD + 1);
    void *share = memory >= 0 && ftruncate(memory, (off_t)size) == 0
                      ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0)
                      : MAP_FAILED;
    bool ok = share != MAP_FAILED ||
              sl_fail(err, "cannot make memory for the sound card: %s", strerror(errno));
    if (made >= 0)
        close(made);
    if (!ok && memory >= 0)
        close(memory);
    if (!ok)
        return false;
    memset(share, 0, size); /* so that a real-time thread meets no page fault */
    (void)mlock(share, size);
    *helper = (sl_card_helper){share, size, memory, .socket = -1};
    return true;
}

void sl_card_helper_free(sl_card_helper *helper)
{
    if (!helper->share)
        return;
    munmap(helper->share, helper->size);
    close(helper->memory);
    helper->share = NULL;
}

/* Beside the file in a build folder; otherwise installed, as seen from bin, lib or lib/ARCH. */
static bool find_near(const char *file, char path[PATH_MAX])
{
    static const char *const folders[] = {"", "/../libexec/showlock", "/../../libexec/showlock"};
    const char *slash = strrchr(file, '/');
    for (size_t i = 0; slash && i < SL_COUNT(folders); i++) {
        sl_format(path, PATH_MAX, "%.*s%s/" PROGRAM, (int)(slash - file), file, folders[i]);
        if (access(path, X_OK) == 0)
            return true;
    }
    return false;
}

static bool find_program(char path[PATH_MAX], sl_error *err)
{
    static const char here = 0;
    char own[PATH_MAX] = "";
    Dl_info library;
    return (readlink("/proc/self/exe", own, sizeof own - 1) > 0 && find_near(own, path)) ||
           (dladdr(&here, &library) && realpath(library.dli_fname, own) && find_near(own, path)) ||
           sl_fail(err, "the program " PROGRAM " is missing; it belongs beside showlock, or in "
                        "libexec/showlock of the same prefix");
}

/* It takes no signals, so that one meant for showlock by name does not end it. What the libraries
 * print is of no use, and can be a flood. */
static int spawn(pid_t *pid, char *path, int socket, int memory)
{
    posix_spawn_file_actions_t files;
    posix_spawnattr_t attributes;
    sigset_t all;
    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, socket, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&files, memory, SL_CARD_SHARE_FD);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
    int fault = posix_spawn(pid, path, &files, &attributes, (char *[]){path, NULL}, environ);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return fault;
}

bool sl_card_helper_spawn(sl_card_helper *helper, sl_error *err)
{
    char path[PATH_MAX];
    int ends[2];
    if (!find_program(path, err))
        return false;
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return sl_fail(err, "cannot open a socket: %s", strerror(errno));
    helper->share->stage = SL_CARD_SEARCHING;
    int fault = spawn(&helper->pid, path, ends[1], helper->memory);
    close(ends[1]);
    if (!fault) {
        helper->socket = ends[0];
        return true;
    }
    close(ends[0]);
    helper->pid = 0;
    return sl_fail(err, "cannot start %s: %s", path, strerror(fault));
}

void sl_card_helper_go(const sl_card_helper *helper)
{
    (void)send(helper->socket, "", 1, MSG_NOSIGNAL | MSG_DONTWAIT);
}

static void forget(sl_card_helper *helper)
{
    close(helper->socket);
    helper->socket = -1;
    helper->pid = 0;
}

bool sl_card_helper_is_alive(sl_card_helper *helper, sl_error *err)
{
    int status = 0;
    if (helper->pid && waitpid(helper->pid, &status, WNOHANG) == 0)
        return true;
    if (helper->pid)
        forget(helper);
    if (WIFEXITED(status) && WEXITSTATUS(status) == SL_CARD_OTHER_VERSION)
        return sl_fail(err, PROGRAM " is of another version; restart showlock");
    if (WIFSIGNALED(status) && WTERMSIG(status) != SIGKILL)
        return sl_fail(err, "the sound card has stopped, since its library failed (%s)",
                       strsignal(WTERMSIG(status)));
    return sl_fail(err, "the sound card has stopped");
}

/* An application may have collected its children itself. */
bool sl_card_helper_is_gone(pid_t pid)
{
    return waitpid(pid, NULL, WNOHANG) != 0;
}

pid_t sl_card_helper_kill(sl_card_helper *helper)
{
    pid_t pid = helper->pid;
    if (!pid)
        return 0;
    bool gone = sl_card_helper_is_gone(pid); /* otherwise the ID is surely still its own */
    if (!gone)
        kill(pid, SIGKILL);
    forget(helper);
    for (int waited = 0; !gone && waited < KILL_WAIT_MS; waited++) {
        sl_sleep_for(SL_NANOS(SL_MILLISECOND));
        gone = sl_card_helper_is_gone(pid);
    }
    return gone ? 0 : pid;
}
