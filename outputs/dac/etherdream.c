/* One laser on an Ether Dream: its options, finding it, and keeping a connection to it. */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/text.h"
#include "outputs/dac/etherdream_finder.h"
#include "outputs/dac/etherdream_stream.h"
#include "outputs/laser/fixed_rate.h"
#include "system/tcp.h"
#include "system/thread.h"

#define TOLERANCE (600 * SL_MICROSECOND)
#define LISTENING (100 * SL_MILLISECOND)
#define SEARCHING (20 * SL_MILLISECOND)
#define UNHEARD (2500 * SL_MILLISECOND)
#define DIALLING (2 * SL_SECOND)
#define REDIALLING SL_SECOND

enum {
    LEAST_POINTS = 512,  /* later models take them in batches of 256 */
    SEND_BUFFER = 16384, /* bytes; a stop waits behind what is in it */
    DIAL_STEP_MS = 20,
};

typedef struct {
    sl_dac dac;
    const char *to, *unit, *iface;
    sl_address address;
    char name[8];         /* the unit's, or that of the first that was heard at the address */
    int64_t heard_before; /* broadcasts, when it last dialled */
    sl_etherdream_finder finder;
    sl_etherdream_stream stream;
} etherdream;

static const sl_option options[] = {
    {"unit", "NAME", "the DAC: the last six digits of its MAC address", NULL, SL_OPTION_TEXT,
     .offset = offsetof(etherdream, unit)},
    {"to", "ADDR", "or its address, with an optional :PORT", NULL, SL_OPTION_TEXT,
     .offset = offsetof(etherdream, to)},
    {"iface", "NAME", "the interface to listen for it on; all otherwise", NULL, SL_OPTION_TEXT,
     .offset = offsetof(etherdream, iface)},
    {"pps", "N", "points a second; content at another rate is resampled", "30000", SL_OPTION_INT,
     offsetof(etherdream, dac.pps), .low = SL_DAC_SLOWEST, .high = 99000},
    {"buffer", "TIME", "how much the DAC holds, if it has the room; more rides out a busy machine",
     "80ms", SL_OPTION_TIME, offsetof(etherdream, dac.buffer), .low = 0.02, .high = 0.3},
    {.type = SL_OPTION_GROUP,
     .offset = offsetof(etherdream, dac.projector),
     .group = sl_projector_options},
    {0},
};

/* The unit that was last heard at the address, which for unit= is where that was last heard. */
static const sl_etherdream_unit *look(etherdream *self)
{
    sl_etherdream_finder_listen(&self->finder);
    const sl_etherdream_unit *named =
        self->unit ? sl_etherdream_find(&self->finder, self->unit, NULL) : NULL;
    if (named)
        self->address = named->address;
    const sl_etherdream_unit *unit =
        named || self->to ? sl_etherdream_find(&self->finder, NULL, &self->address) : NULL;
    if (unit && !self->name[0])
        sl_copy_name(self->name, sizeof self->name, unit->name);
    return unit;
}

/* Addresses are handed out anew, and one room's show must not reach another's laser. So a DAC whose
 * name is known is dialled only after a new broadcast. */
static bool may_dial(etherdream *self, bool is_overdue)
{
    char fault[SL_DAC_FAULT] =
        "its broadcast is not heard; 'showlock devices --scan IFACE' lists those that are";
    const sl_etherdream_unit *unit = look(self);
    bool is_other = unit && strcasecmp(unit->name, self->name) != 0;
    if (!self->name[0] || (unit && !is_other && unit->serial > self->heard_before))
        return true;
    if (is_other)
        sl_format(fault, sizeof fault, "the DAC at %s is now %s, and no longer %s",
                  sl_address_host(&self->address).text, unit->name, self->name);
    if (is_other || is_overdue)
        sl_dac_report(&self->dac, fault);
    return false;
}

static int dial(etherdream *self, const sl_address *address)
{
    char fault[SL_DAC_FAULT];
    int64_t deadline = sl_monotonic_now().ns + DIALLING;
    int fd = sl_tcp_dial(address);
    int outcome = fd < 0 ? errno : EINPROGRESS;
    while (outcome == EINPROGRESS && sl_monotonic_now().ns < deadline &&
           sl_dac_rest_for(&self->dac, SL_NANOS(1)))
        outcome = sl_tcp_outcome(fd, DIAL_STEP_MS);
    if (outcome == 0) {
        setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &(int){SEND_BUFFER}, sizeof(int));
        return fd;
    }
    bool is_link_local = address->bytes[0] == 169 && address->bytes[1] == 254;
    sl_format(fault, sizeof fault, "cannot reach %s: %s", sl_address_text(address).text,
              is_link_local ? "it has found no DHCP server; give this machine a 169.254 address too"
                            : strerror(outcome == EINPROGRESS ? ETIMEDOUT : outcome));
    if (!self->dac.is_closing)
        sl_dac_report(&self->dac, fault);
    if (fd >= 0)
        close(fd);
    return -1;
}

/* Listening takes a lock, so beside a stream it is done only at first, for the DAC's capacity. */
static void play(etherdream *self, int fd)
{
    sl_etherdream_stream *stream = &self->stream;
    int64_t connected = sl_monotonic_now().ns;
    bool is_known = false;
    sl_thread_set_priority(SL_DAC_PRIORITY);
    sl_etherdream_stream_begin(stream, &self->dac, sl_dac_link_tcp(&fd));
    for (int64_t next_look = connected; !self->dac.is_closing && !self->dac.is_quiet;) {
        int64_t now = sl_monotonic_now().ns;
        bool looks = now >= next_look && (stream->phase == SL_ETHERDREAM_RESTS ||
                                          (!is_known && now - connected < UNHEARD));
        const sl_etherdream_unit *unit = looks ? look(self) : NULL;
        next_look = looks ? now + LISTENING : next_look;
        if (unit) {
            stream->capacity = unit->about.capacity;
            stream->fastest = unit->about.fastest;
            is_known = true;
        }
        if (!sl_etherdream_stream_step(stream))
            break;
    }
    sl_etherdream_stream_end(stream);
    sl_thread_set_priority(0);
    close(fd);
}

/* A standby does not connect: some DACs take one client only, and others stop when any leaves. */
static void *run(void *state)
{
    etherdream *self = state;
    int64_t since = sl_monotonic_now().ns;
    while (sl_dac_rest_for(&self->dac, SL_NANOS(SEARCHING))) {
        if (!may_dial(self, sl_monotonic_now().ns - since > UNHEARD))
            continue;
        if (self->dac.is_quiet) {
            sl_dac_report(&self->dac, NULL);
            continue;
        }
        int fd = dial(self, &self->address);
        if (fd >= 0)
            play(self, fd);
        look(self);
        self->heard_before = self->finder.heard;
        since = sl_monotonic_now().ns;
        sl_dac_rest_for(&self->dac, SL_NANOS(REDIALLING));
    }
    return NULL;
}

static bool read_place(etherdream *self, const sl_output *output, sl_error *err)
{
    if (self->to && self->unit)
        return sl_misuse(err, "give unit= or to=, and not both");
    if (!self->to && !self->unit && output->needs_address)
        return sl_misuse(err, "name the DAC with unit=NAME or to=ADDR; 'showlock devices --scan "
                              "IFACE' lists them");
    if (self->unit &&
        (strlen(self->unit) != 6 || strspn(self->unit, "0123456789abcdefABCDEF") != 6))
        return sl_misuse(err,
                         "unit: expected the last six digits of its MAC address, as in 1a2b3c");
    if (self->to && !sl_address_parse(self->to, SL_ETHERDREAM_PORT, &self->address, err))
        return sl_fail_at(err, "to");
    sl_copy_name(self->name, sizeof self->name, self->unit ? self->unit : "");
    sl_format(self->dac.unit, sizeof self->dac.unit, "Ether Dream %s",
              self->unit ? self->unit : sl_address_text(&self->address).text);
    return true;
}

static bool open_etherdream(sl_output *output, sl_error *err)
{
    etherdream *self = output->state;
    if (!read_place(self, output, err))
        return false;
    if (!output->dry &&
        !sl_etherdream_finder_open(&self->finder, &output->claims->udp, self->iface, err)) {
        if (self->unit || self->iface)
            return false;
        sl_warn(output->log, "%s: %s; so it is taken for the smallest model", output->name,
                err->text);
    }
    return sl_dac_open(output, &(sl_dac_config){LEAST_POINTS, {TOLERANCE}, run}, err);
}

static void close_etherdream(sl_output *output)
{
    sl_dac_close(output);
    sl_etherdream_finder_close(&((etherdream *)output->state)->finder);
}

const sl_driver sl_etherdream_driver = {
    .name = "etherdream",
    .summary = "one laser on an Ether Dream DAC",
    .example = "etherdream:unit=1a2b3c,pps=30000",
    .kinds = SL_KIND_BIT(SL_KIND_LASER),
    .exclusive = SL_KIND_BIT(SL_KIND_LASER),
    .options = options,
    .state_size = sizeof(etherdream),
    .open = open_etherdream,
    .prepare = sl_fixed_rate_prepare,
    .process = sl_dac_process,
    .poll = sl_dac_poll,
    .close = close_etherdream,
};
