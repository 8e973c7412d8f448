/* Readings from ptp4l, through its management socket. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/ptp/source.h"
#include "formats/wire/ptp.h"
#include "system/thread.h"

#define USUAL_SOCKET "/var/run/ptp4l"
#define OLDEST_SYNC (10 * SL_SECOND)

enum { TIMEOUT_MS = 30, MOST_REPLIES = 64, EITHER = 2 };

typedef struct {
    const char *path, *device;
    int transport;
    int64_t domain;

    sl_phc phc;
    bool connected;
    int fd;
    struct sockaddr_un own, daemon;
    uint16_t sequence;
    int64_t last_offset, last_ingress;
} ptp4l;

static const sl_option options[] = {
    {"socket", "PATH", "its management socket", USUAL_SOCKET, SL_OPTION_TEXT,
     .offset = offsetof(ptp4l, path)},
    {"transport", "0|1|either", "its transportSpecific, which is 1 for gPTP", "either",
     SL_OPTION_CHOICE, .offset = offsetof(ptp4l, transport)},
    {"domain", "N", "its domain", "0", SL_OPTION_INT, offsetof(ptp4l, domain), .high = UINT8_MAX},
    {"device", "PATH", "the hardware clock, where it uses hardware stamps", NULL, SL_OPTION_TEXT,
     .offset = offsetof(ptp4l, device)},
    {0},
};

/* The daemon answers to a path, so we need one that it can see and write to. */
static bool bind_in(ptp4l *self, const char *folder, int length)
{
    sl_format(self->own.sun_path, sizeof self->own.sun_path, "%.*s/showlock.%d.%llx", length,
              folder, (int)getpid(), (long long)sl_monotonic_now().ns & 0xFFFFFF);
    if (bind(self->fd, (struct sockaddr *)&self->own, sizeof self->own) == 0)
        return true;
    self->own.sun_path[0] = '\0';
    return false;
}

static bool open_ptp4l(void *state, sl_error *err)
{
    ptp4l *self = state;
    if (strlen(self->path) >= sizeof self->daemon.sun_path)
        return sl_misuse(err, "socket: the path is too long for a socket");
    self->own.sun_family = self->daemon.sun_family = AF_UNIX;
    self->fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    self->connected = self->fd >= 0;
    const char *slash = strrchr(self->path, '/');
    const char *runtime = getenv("RUNTIME_DIRECTORY"); /* systemd's, where /tmp is private */
    if (!self->connected ||
        !((self->path[0] == '/' && bind_in(self, self->path, (int)(slash - self->path))) ||
          (runtime && bind_in(self, runtime, (int)strcspn(runtime, ":"))) ||
          bind_in(self, "/tmp", 4)))
        return sl_fail(err, "cannot make a socket for its replies: %s", strerror(errno));
    return !self->device || sl_phc_open(&self->phc, self->device, err);
}

static void close_ptp4l(void *state)
{
    ptp4l *self = state;
    if (self->connected)
        close(self->fd);
    if (self->own.sun_path[0])
        unlink(self->own.sun_path);
    sl_phc_close(&self->phc);
}

/* linuxptp 4 has a read-only socket beside the first, and later versions have both in a folder. */
static void choose_socket(ptp4l *self)
{
    static const char *const paths[] = {USUAL_SOCKET, "/var/run/ptp/ptp4l", "/var/run/ptp4lro",
                                        "/var/run/ptp/ptp4lro"};
    const char *path = self->path;
    for (size_t i = SL_COUNT(paths); strcmp(self->path, USUAL_SOCKET) == 0 && i-- > 0;)
        path = access(paths[i], W_OK) == 0 ? paths[i] : path;
    sl_format(self->daemon.sun_path, sizeof self->daemon.sun_path, "%s", path);
}

/* A wrong transportSpecific gets silence, so both can be tried. */
static bool request(ptp4l *self, uint16_t id, sl_error *why)
{
    for (int transport = 0; transport < EITHER; transport++) {
        uint8_t bytes[64];
        sl_buffer out = sl_buffer_over(bytes, sizeof bytes);
        sl_ptp_write_get(&out, (unsigned)transport, (unsigned)self->domain, self->sequence++, id);
        if ((self->transport == EITHER || self->transport == transport) &&
            sendto(self->fd, bytes, out.size, 0, (struct sockaddr *)&self->daemon,
                   sizeof self->daemon) < 0)
            return sl_fail(why, "%s: %s; %s", self->daemon.sun_path, strerror(errno),
                           errno == EACCES ? "this user must be able to write to it"
                                           : "is ptp4l running?");
    }
    return true;
}

static uint16_t next_reply(const ptp4l *self, sl_ptp_status *status, int millis, bool *came)
{
    uint8_t bytes[256];
    ssize_t size = poll(&(struct pollfd){self->fd, .events = POLLIN}, 1, millis) > 0
                       ? recv(self->fd, bytes, sizeof bytes, 0)
                       : -1;
    *came = size >= 0;
    return *came ? sl_ptp_read_reply(sl_cursor_over(bytes, (size_t)size), status) : 0;
}

static bool ask(ptp4l *self, uint16_t id, sl_ptp_status *status, sl_error *why)
{
    bool came = true;
    status->error = 0;
    for (int i = 0; came && i < MOST_REPLIES;
         i++) /* those that came too late, or from further ports */
        next_reply(self, &(sl_ptp_status){0}, 0, &came);
    if (!request(self, id, why))
        return false;
    came = true;
    for (int i = 0; came && i < MOST_REPLIES; i++)
        if (next_reply(self, status, TIMEOUT_MS, &came) == id)
            return !status->error ||
                   sl_fail(why, "ptp4l refuses %s on %s, with management error %u",
                           sl_ptp_id_name(id), self->daemon.sun_path, status->error);
    return sl_fail(
        why, "ptp4l does not answer on %s; check domain= and transport=", self->daemon.sun_path);
}

/* Until the path's delay is known, and after a change of master, Syncs come but the offset is an
 * old one. */
static bool is_news(ptp4l *self, const sl_ptp_status *status)
{
    bool is_new = status->ingress && status->ingress != self->last_ingress &&
                  status->offset != self->last_offset;
    self->last_ingress = status->ingress;
    self->last_offset = status->offset;
    return is_new;
}

static bool fail_of_stamps(const ptp4l *self, const char *verb, sl_error *why)
{
    return sl_fail(why, "ptp4l %s %s", verb,
                   self->phc.open ? "software stamps; leave out device="
                                  : "hardware stamps; name its clock with device=/dev/ptpN");
}

static bool read_ptp4l(void *state, sl_ptp_reading *reading, sl_error *why)
{
    ptp4l *self = state;
    sl_ptp_status status = {.hardware_stamps = self->phc.open};
    choose_socket(self);
    /* A read-only socket does not tell the kind of stamps. */
    bool tells_stamps = ask(self, SL_PTP_PORT_PROPERTIES, &status, why);
    if ((!tells_stamps && !(status.error && ask(self, SL_PTP_PORT_DATA, &status, why))) ||
        !ask(self, SL_PTP_TIME_STATUS, &status, why) ||
        !ask(self, SL_PTP_TIME_PROPERTIES, &status, why) ||
        !ask(self, SL_PTP_GRANDMASTER_SETTINGS, &status, why))
        return false;
    if (status.hardware_stamps != self->phc.open)
        return fail_of_stamps(self, "uses", why);
    bool leads = !status.has_grandmaster && status.port_state == SL_PTP_MASTER;
    if (!leads && !status.has_grandmaster)
        return sl_fail(why, "ptp4l hears no grandmaster, and its port is %s",
                       sl_ptp_state_name(status.port_state));
    if (!leads && !is_news(self, &status))
        return sl_fail(why, "ptp4l has a grandmaster but no time from it, and its port is %s",
                       sl_ptp_state_name(status.port_state));
    if (!sl_cross_stamp(&self->phc, reading, why))
        return false;
    if (!leads && !tells_stamps && llabs(status.ingress - reading->ptp.ns) > OLDEST_SYNC)
        return fail_of_stamps(self, "seems to use", why);
    if (!leads) {
        reading->monotonic.ns += status.ingress - reading->ptp.ns;
        reading->ptp.ns = status.ingress - status.offset;
    }
    /* With software stamps it has taken its own UTC offset off the master's time. */
    reading->ptp.ns +=
        !status.hardware_stamps && status.ptp_timescale ? status.utc_offset * SL_SECOND : 0;
    const uint8_t *id = status.grandmaster;
    sl_format(reading->grandmaster, sizeof reading->grandmaster,
              "%02x%02x%02x.%02x%02x.%02x%02x%02x", id[0], id[1], id[2], id[3], id[4], id[5], id[6],
              id[7]);
    reading->time_base = status.time_base;
    reading->own = leads;
    return true;
}

const sl_ptp_source sl_ptp4l_source = {"ptp4l",
                                       "PTP or gPTP through linuxptp",
                                       "ptp4l:socket=/var/run/ptp4l",
                                       options,
                                       sizeof(ptp4l),
                                       open_ptp4l,
                                       read_ptp4l,
                                       close_ptp4l};
