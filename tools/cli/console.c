#include "tools/cli/console.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/text.h"
#include "system/thread.h"
#include "tools/cli/wording.h"

#define PROGRESS_DELAY (300 * SL_MILLISECOND)
#define PROGRESS_INTERVAL (100 * SL_MILLISECOND)

static struct {
    atomic_bool stopping;
    sl_arming arming;
    uint32_t epoch; /* in which --arm was given, or the last player ended */
    bool terminal;
    const arguments *args; /* of the command that runs, or NULL */
    sl_nanos next_progress;

    pthread_mutex_t lock; /* for standard error and the status; a stalled terminal holds it */
    char status[256];

    pthread_mutex_t warning_lock; /* for these two */
    char warning[256];
    int warnings;
} console = {.lock = PTHREAD_MUTEX_INITIALIZER, .warning_lock = PTHREAD_MUTEX_INITIALIZER};

static void on_signal(int number)
{
    if (number == SIGUSR1) {
        sl_arming_blackout(&console.arming);
    } else if (number == SIGUSR2) {
        sl_arming_all_stop(&console.arming);
    } else {
        sl_arming_shut(&console.arming);
        console.stopping = true;
    }
}

void console_init(void)
{
    static const int caught[] = {SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2};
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

void console_use_arguments(const arguments *args)
{
    console.args = args;
}

bool console_stopping(void)
{
    return console.stopping;
}

sl_arming *console_arming(void)
{
    return &console.arming;
}

void console_guard(sl_player *player, bool arm)
{
    if (arm)
        sl_player_arm_in(player, console.epoch);
    /* A player that is suspended, or killed by a closed pipe, leaves projectors scanning. */
    (void)signal(SIGTSTP, player ? SIG_IGN : SIG_DFL);
    (void)signal(SIGPIPE, player ? SIG_IGN : SIG_DFL);
}

sl_laser_state console_hand_over(sl_player *player)
{
    console.epoch = sl_arming_read(&console.arming).epoch;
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

static void print_message(void *context, sl_log_level level, const char *message)
{
    char text[1400];
    wording_name_settings(message, console.args, text, sizeof text);
    if (level == SL_LOG_WARNING) {
        pthread_mutex_lock(&console.warning_lock);
        sl_copy_name(console.warning, sizeof console.warning, text);
        console.warnings++;
        pthread_mutex_unlock(&console.warning_lock);
    }
    pthread_mutex_lock(&console.lock);
    (void)fprintf(stderr, "%sshowlock: %s%s\n", console.status[0] ? "\r\033[K" : "",
                  level == SL_LOG_WARNING ? "warning: " : "", text);
    if (console.status[0])
        draw_status();
    pthread_mutex_unlock(&console.lock);
}

int console_last_warning(char *text, size_t size)
{
    pthread_mutex_lock(&console.warning_lock);
    sl_copy_name(text, size, console.warning);
    int count = console.warnings;
    pthread_mutex_unlock(&console.warning_lock);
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
