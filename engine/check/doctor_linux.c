#include <ifaddrs.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/timex.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/check/doctor.h"
#include "engine/ptp/ptp.h"
#include "outputs/output.h"
#include "system/card_list.h"
#include "system/thread.h"

#define PTP4L_SOCKET "/var/run/ptp4l"

enum { HIGHEST_PRIORITY = 45, ROOMY_BUFFER = 16 << 20 };

typedef struct {
    const sl_settings *settings;
    void (*found)(void *context, const sl_diagnosis *diagnosis);
    void *context;
} doctor;

static void report(const doctor *self, sl_severity severity, const char *topic, const char *state,
                   const char *fix)
{
    sl_diagnosis diagnosis = {severity, .topic = topic};
    sl_format(diagnosis.state, sizeof diagnosis.state, "%s", state);
    sl_format(diagnosis.fix, sizeof diagnosis.fix, "%s", severity == SL_OK ? "" : fix);
    self->found(self->context, &diagnosis);
}

static void *wait_for_gate(void *gate)
{
    pthread_mutex_lock(gate);
    pthread_mutex_unlock(gate);
    return NULL;
}

static void check_real_time(const doctor *self)
{
    pthread_t thread;
    pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
    bool refused = false;
    pthread_mutex_lock(&gate);
    bool started = sl_thread_start(&thread, "doctor", HIGHEST_PRIORITY, wait_for_gate, &gate,
                                   &refused, &(sl_error){0});
    pthread_mutex_unlock(&gate);
    if (started)
        pthread_join(thread, NULL);
    refused |= !started;
    report(self, refused ? SL_ADVICE : SL_OK, "real-time",
           refused ? "SCHED_FIFO is refused, so a busy machine makes outputs late"
                   : "SCHED_FIFO is allowed",
           "put 'USER - rtprio 50' in /etc/security/limits.conf and log in again; the systemd unit "
           "has it already");
    struct rlimit limit = {0};
    getrlimit(RLIMIT_MEMLOCK, &limit);
    bool locks = limit.rlim_cur == RLIM_INFINITY || sl_lock_memory();
    report(self, locks ? SL_OK : SL_ADVICE, "memory",
           locks ? "it can be locked" : "it cannot be locked, so swapping may make outputs late",
           "put 'USER - memlock unlimited' in /etc/security/limits.conf and log in again");
}

static int buffer_granted(int fd, int forced, int name)
{
    int size = ROOMY_BUFFER;
    if (setsockopt(fd, SOL_SOCKET, forced, &size, sizeof size) != 0)
        setsockopt(fd, SOL_SOCKET, name, &size, sizeof size);
    getsockopt(fd, SOL_SOCKET, name, &size, &(socklen_t){sizeof size});
    return size / 2; /* the kernel doubles it */
}

static void check_buffers(const doctor *self, int fd)
{
    char state[160];
    int sending = buffer_granted(fd, SO_SNDBUFFORCE, SO_SNDBUF);
    int receiving = buffer_granted(fd, SO_RCVBUFFORCE, SO_RCVBUF);
    bool roomy = sending >= ROOMY_BUFFER && receiving >= ROOMY_BUFFER;
    sl_format(state, sizeof state, "%d KiB to send and %d KiB to receive%s", sending >> 10,
              receiving >> 10, roomy ? "" : "; bursts of many universes need more");
    report(self, roomy ? SL_OK : SL_ADVICE, "socket buffers", state,
           "put net.core.wmem_max=33554432 and net.core.rmem_max=33554432 in "
           "/etc/sysctl.d/60-showlock.conf, and run 'sysctl --system'");
}

static bool uses(const sl_spec *spec, sl_medium medium)
{
    const sl_driver *driver = sl_driver_for(spec, &(sl_error){0});
    return driver && driver->medium == medium;
}

static bool has_its_card(const sl_spec *spec, sl_error *err)
{
    if (!uses(spec, SL_MEDIUM_SOUND_CARD))
        return true;
    if (!sl_cards_begin(err))
        return false;
    bool found =
        sl_card_find(SL_CARD_PLAYS, sl_spec_value(spec, "device"), &(sl_card_info){0}, err);
    sl_cards_end();
    return found;
}

static void check_cards(const doctor *self)
{
    sl_error why;
    sl_card_info card;
    char state[1024] = "";
    bool began = sl_cards_begin(&why);
    for (int i = 0; began && sl_card_at(SL_CARD_PLAYS, i, &card); i++)
        sl_append(state, sizeof state, "%s%s (%d channels)", i ? ", " : "", card.name,
                  card.channels);
    const char *fix = "plug it in, add the user to the group 'audio', and stop any program that "
                      "has it open; 'showlock devices' lists the names";
    report(self, *state ? SL_OK : SL_ADVICE, "sound cards", *state ? state : "none can play", fix);
    for (size_t i = 0; i < self->settings->output_count; i++) {
        const sl_spec *spec = &self->settings->outputs[i];
        if (!has_its_card(spec, &why))
            report(self, SL_FAULT, spec->kind, why.text, fix);
    }
    if (began)
        sl_cards_end();
}

static int flags_of(int fd, const char *name)
{
    struct ifreq request = {0};
    sl_format(request.ifr_name, sizeof request.ifr_name, "%s", name);
    return ioctl(fd, SIOCGIFFLAGS, &request) == 0 ? (uint16_t)request.ifr_flags : -1;
}

static void check_interfaces(const doctor *self, int fd)
{
    char state[1024] = "";
    struct if_nameindex *all = if_nameindex();
    for (const struct if_nameindex *at = all; at && at->if_name; at++) {
        struct ethtool_ts_info stamps = {.cmd = ETHTOOL_GET_TS_INFO};
        struct ifreq request = {.ifr_data = (void *)&stamps};
        int flags = flags_of(fd, at->if_name);
        if (flags < 0 || flags & IFF_LOOPBACK || !(flags & IFF_RUNNING))
            continue;
        sl_format(request.ifr_name, sizeof request.ifr_name, "%s", at->if_name);
        bool has_clock = ioctl(fd, SIOCETHTOOL, &request) == 0 && stamps.phc_index >= 0;
        sl_append(state, sizeof state, "%s%s (%s time stamps)", *state ? ", " : "", at->if_name,
                  has_clock ? "hardware" : "software");
    }
    if (all)
        if_freenameindex(all);
    report(self, *state ? SL_OK : SL_ADVICE, "interfaces", *state ? state : "none has a link",
           "plug in the show network, and run 'ip link set NAME up'");
}

static void check_route(const doctor *self, const sl_spec *spec, int fd)
{
    char state[200];
    sl_error why;
    const char *iface = sl_spec_value(spec, "iface");
    int flags = iface ? flags_of(fd, iface) : IFF_RUNNING;
    if (!sl_driver_check(spec, &why))
        report(self, SL_FAULT, spec->kind, why.text, "see 'showlock help outputs'");
    sl_format(state, sizeof state, flags < 0 ? "there is no interface '%s'" : "%s has no link",
              iface ? iface : "");
    if (flags < 0 || !(flags & IFF_RUNNING))
        report(self, SL_FAULT, spec->kind, state,
               "check its name with 'showlock devices', its cable, and 'ip link set NAME up'");
    if (!iface || !uses(spec, SL_MEDIUM_ETHERNET) || sl_spec_value(spec, "to"))
        return;
    int raw = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
    report(self, raw < 0 ? SL_FAULT : SL_OK, spec->kind,
           raw < 0 ? "Ethernet frames may not be sent" : "Ethernet frames may be sent",
           "run 'setcap cap_net_raw+ep' on the program; the systemd unit has it already");
    if (raw >= 0)
        close(raw);
}

static void check_ptp(const doctor *self)
{
    const sl_settings *settings = self->settings;
    const char *named =
        sl_ptp_is_named(settings->sync.clock) ? settings->sync.clock : settings->sync.reference;
    const char *fix = "start ptp4l or PTPd on the show interface, and let this user reach its "
                      "socket or status file; clocks.md in the manual has the steps";
    if (!named && access(PTP4L_SOCKET, F_OK) != 0) {
        report(self, SL_ADVICE, "PTP",
               "ptp4l is not running; only AVB and several machines need it", fix);
        return;
    }
    sl_error why;
    sl_log quiet = {.context = settings->log->context, .progress = settings->log->progress};
    sl_ptp *ptp = sl_ptp_open(named ? named : "ptp4l:wait=5", &quiet, &why);
    if (ptp) {
        sl_ptp_view view = sl_ptp_get(ptp, sl_monotonic_now());
        sl_format(why.text, sizeof why.text, "%s is locked to %s, within about %s",
                  sl_ptp_name(ptp), view.grandmaster, sl_duration_text(view.error).text);
    }
    sl_severity otherwise = named ? SL_FAULT : SL_ADVICE;
    report(self, ptp ? SL_OK : otherwise, "PTP", why.text, fix);
    sl_ptp_close(ptp);
}

static void check_time_of_day(const doctor *self)
{
    struct timex asks_only = {.modes = 0};
    bool kept = adjtimex(&asks_only) >= 0 && !(asks_only.status & STA_UNSYNC);
    report(self, kept ? SL_OK : SL_ADVICE, "time of day",
           kept ? "it is kept by a time server"
                : "nothing keeps it right, so a schedule will drift",
           "run 'timedatectl set-ntp true'");
}

void sl_doctor_run(const sl_settings *settings,
                   void (*found)(void *context, const sl_diagnosis *diagnosis), void *context)
{
    doctor self = {settings, found, context};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    check_real_time(&self);
    check_buffers(&self, fd);
    check_cards(&self);
    check_interfaces(&self, fd);
    for (size_t i = 0; i < settings->output_count; i++)
        check_route(&self, &settings->outputs[i], fd);
    check_ptp(&self);
    check_time_of_day(&self);
    if (fd >= 0)
        close(fd);
}
