#include <malloc.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>

#include "service/daemon.h"
#include "system/thread.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

#define ROUND (250 * SL_MILLISECOND)

static struct {
    sem_t came;
    atomic_bool stop, reload;
    atomic_bool blackout, all_stop; /* each has acted, but is not in the log yet */
} signals;

static void on_signal(int number)
{
    if (number == SIGHUP)
        signals.reload = true;
    else if (number == SIGUSR1)
        sl_arming_blackout(console_arming());
    else if (number == SIGUSR2)
        sl_arming_all_stop(console_arming());
    else
        sl_arming_shut(console_arming());
    if (number == SIGUSR1 || number == SIGUSR2)
        *(number == SIGUSR1 ? &signals.blackout : &signals.all_stop) = true;
    if (number == SIGINT || number == SIGTERM)
        signals.stop = true;
    sem_post(&signals.came);
}

static void catch_signal(int number)
{
    sigaction(number, &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_RESTART}, NULL);
}

static bool supervise(sl_daemon *daemon, sl_error *err)
{
    catch_signal(SIGINT);
    catch_signal(SIGTERM);
    sd_notify(0, "READY=1");
    bool ok = true;
    while (!signals.stop && !console_stopping() && (ok = sl_daemon_has_outputs(daemon, err))) {
        if (atomic_exchange(&signals.blackout, false))
            sl_daemon_submit(daemon, (sl_request){.verb = SL_VERB_BLACKOUT, .heard = true},
                             "a signal");
        if (atomic_exchange(&signals.all_stop, false))
            sl_daemon_submit(daemon, (sl_request){.verb = SL_VERB_ALL_STOP, .heard = true},
                             "a signal");
        if (atomic_exchange(&signals.reload, false))
            sl_daemon_ask_reload(daemon);
        if (sl_daemon_is_alive(daemon))
            sd_notify(0, "WATCHDOG=1");
        sl_sleep_unless(&signals.came, SL_NANOS(sl_monotonic_now().ns + ROUND));
    }
    sd_notify(0, "STOPPING=1");
    return ok;
}

/* Left to itself, the C library keeps large blocks for each thread that has once freed one.
 * Requests come on many threads, so the service would grow for hours. */
static void return_large_blocks(void)
{
    enum { LARGE = 128 << 10, ARENAS = 2 };
    mallopt(M_MMAP_THRESHOLD, LARGE);
    mallopt(M_ARENA_MAX, ARENAS);
}

static bool run(const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    sl_service_settings settings = {
        .shows = values[FLAG_SHOWS],
        .venue = values[FLAG_VENUE],
        .controllers = values[FLAG_CONTROLLERS],
        .iface = values[FLAG_IFACE],
        .state = values[FLAG_STATE],
        .outputs = args->specs,
        .output_count = args->spec_count,
        .plugins = args->plugins,
        .plugin_count = args->plugin_count,
        .listen = values[FLAG_LISTEN],
        .token_file = values[FLAG_TOKEN_FILE],
        .clock = values[FLAG_CLOCK],
        .reference = values[FLAG_REFERENCE],
        .group = values[FLAG_GROUP],
        .arm_delay = values[FLAG_ARM_DELAY],
        .at_end = values[FLAG_AT_END],
        .log = console_log(),
        .arming = console_arming(),
    };
    if (!settings.shows)
        return sl_misuse(err, "name the folder of shows with --shows DIR");
    sl_venue venue = {0};
    bool ok = !settings.venue || setup_enter_venue(&venue, settings.venue, err);
    sl_venue_free(&venue);
    sem_init(&signals.came, 0, 0);
    catch_signal(SIGHUP);
    catch_signal(SIGUSR1);
    catch_signal(SIGUSR2);
    return_large_blocks();
    /* A player that is suspended, or killed by a closed pipe, leaves projectors scanning. */
    (void)signal(SIGTSTP, SIG_IGN);
    (void)signal(SIGPIPE, SIG_IGN);
    sl_daemon *daemon = ok ? sl_daemon_open(&settings, err) : NULL;
    console_status("");
    ok = daemon && supervise(daemon, err);
    sl_daemon_close(daemon);
    return ok;
}

const command serve_command = {
    .name = "serve",
    .usage = "--shows DIR [--venue FILE] [--out SPEC...] [OPTION...]",
    .summary = "runs a venue: schedule, remote control and web panel",
    .details = "The outputs stay open and every show is kept ready. Lasers start disarmed.\n"
               "SIGHUP reads the venue file again, SIGUSR1 is blackout, and SIGUSR2 all-stop.",
    .flags = TAKES(FLAG_SHOWS, FLAG_VENUE, CONTROLLER_FLAGS, FLAG_OUT, FLAG_PLUGIN, FLAG_LISTEN,
                   FLAG_TOKEN_FILE, FLAG_STATE, FLAG_CLOCK, FLAG_REFERENCE, FLAG_GROUP,
                   FLAG_ARM_DELAY, FLAG_AT_END),
    .run = run,
};
