#include "tools/cli/console.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "base/text.h"
#include "outputs/realtime.h"

#define PROGRESS_DELAY (300 * SL_MILLISECOND)
#define PROGRESS_INTERVAL (100 * SL_MILLISECOND)

static struct {
    atomic_bool stopping, blackout;
    _Atomic(sl_player *) player;
    bool terminal, keys;
    struct termios saved;
    sl_nanos next_progress;

    pthread_mutex_t lock; /* for standard error and what follows */
    char status[256], warning[256];
    int warnings;
} console = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void on_signal(int number)
{
    console.blackout = true;
    sl_player *player = console.player;
    if (player)
        sl_player_blackout(player);
    if (number != SIGUSR1)
        console.stopping = true;
}

void console_init(void)
{
    static const int caught[] = {SIGINT, SIGTERM, SIGHUP, SIGUSR1};
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < SL_COUNT(caught); i++) {
        struct sigaction before;
        sigaction(caught[i], NULL, &before);
        if (caught[i] != SIGHUP || before.sa_handler != SIG_IGN) /* as nohup leaves it */
            sigaction(caught[i], &action, NULL);
    }
    (void)signal(SIGXFSZ, SIG_IGN); /* a write that fails can be cleaned up after */
    console.terminal = isatty(STDERR_FILENO);
    console.next_progress.ns = sl_monotonic_now().ns + PROGRESS_DELAY;
}

bool console_stopping(void)
{
    return console.stopping;
}

void console_guard(sl_player *player, bool arm)
{
    console.player = player;
    /* A blackout that came while the show was loading still counts. */
    if (arm && !console.blackout)
        sl_player_arm(player);
    if (arm && console.blackout)
        sl_player_blackout(player);
    /* A player that is suspended, or killed by a closed pipe, leaves projectors scanning. */
    (void)signal(SIGTSTP, player ? SIG_IGN : SIG_DFL);
    (void)signal(SIGPIPE, player ? SIG_IGN : SIG_DFL);
}

sl_laser_state console_hand_over(sl_player *player)
{
    console.blackout = false;
    return sl_player_status(player).lasers;
}

static void draw_status(void)
{
    struct winsize size = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
    (void)fprintf(stderr, "\r%.*s\033[K", size.ws_col ? size.ws_col - 1 : 79, console.status);
}

void console_status(const char *text)
{
    pthread_mutex_lock(&console.lock);
    if (console.terminal && strcmp(text, console.status) != 0) {
        sl_format(console.status, sizeof console.status, "%s", text);
        draw_status();
    }
    pthread_mutex_unlock(&console.lock);
}

static void print_message(void *context, sl_log_level level, const char *text)
{
    pthread_mutex_lock(&console.lock);
    (void)fprintf(stderr, "%sshowlock: %s%s\n", console.status[0] ? "\r\033[K" : "",
                  level == SL_LOG_WARNING ? "warning: " : "", text);
    if (console.status[0])
        draw_status();
    if (level == SL_LOG_WARNING) {
        sl_copy_name(console.warning, sizeof console.warning, text);
        console.warnings++;
    }
    pthread_mutex_unlock(&console.lock);
}

int console_last_warning(char *text, size_t size)
{
    pthread_mutex_lock(&console.lock);
    sl_copy_name(text, size, console.warning);
    int count = console.warnings;
    pthread_mutex_unlock(&console.lock);
    return count;
}

static bool print_progress(void *context, const char *task, double done)
{
    if (console.terminal && sl_monotonic_now().ns >= console.next_progress.ns) {
        char text[128];
        sl_format(text, sizeof text, done < 0 ? "%s" : "%s: %3.0f %%", task, 100 * done);
        console_status(text);
        console.next_progress.ns = sl_monotonic_now().ns + PROGRESS_INTERVAL;
    }
    return !console.stopping;
}

const sl_log *console_log(void)
{
    static const sl_log log = {NULL, print_message, print_progress};
    return &log;
}

bool console_take_keys(bool take)
{
    if (console.keys)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &console.saved);
    console.keys = take && tcgetpgrp(STDIN_FILENO) == getpgrp() &&
                   tcgetattr(STDIN_FILENO, &console.saved) == 0;
    if (console.keys) {
        struct termios single = console.saved;
        single.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        single.c_iflag &= ~(tcflag_t)IXON;
        single.c_cc[VQUIT] = _POSIX_VDISABLE;
        single.c_cc[VMIN] = 1;
        single.c_cc[VTIME] = 0;
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &single); /* keys typed ahead must not arm a laser */
    }
    return console.keys;
}

/* KEY_NONE if none comes in time. */
static int read_byte(int millis)
{
    struct pollfd input = {.fd = console.keys ? STDIN_FILENO : -1, .events = POLLIN};
    unsigned char byte = 0;
    if (poll(&input, 1, millis) <= 0)
        return KEY_NONE;
    if (read(STDIN_FILENO, &byte, 1) == 1)
        return byte;
    console_take_keys(false); /* the terminal has gone */
    return KEY_NONE;
}

int console_key(int millis)
{
    int key = read_byte(millis);
    if (key != '\033')
        return key;
    /* The whole of an escape sequence is taken, so that none of it is mistaken for a key. */
    key = read_byte(20);
    if (key != '[' && key != 'O')
        return '\033';
    do
        key = read_byte(20);
    while (key != KEY_NONE && key < '@');
    if (key == '[') /* the Linux console's function keys end with a letter after this */
        read_byte(20);
    if (key == 'C' || key == 'D')
        return key == 'C' ? KEY_RIGHT : KEY_LEFT;
    return KEY_NONE;
}
