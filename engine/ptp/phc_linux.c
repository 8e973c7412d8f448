/* A network card's own clock, which some daemon keeps on PTP time. */
#include <errno.h>
#include <fcntl.h>
#include <time.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/ptp/source.h"
#include "system/thread.h"

enum { TRIES = 5 };

bool sl_cross_stamp(const sl_phc *phc, sl_ptp_reading *reading, sl_error *err)
{
    clockid_t clock = phc->open ? (clockid_t)(~(unsigned)phc->fd << 3 | 3) : CLOCK_REALTIME;
    int64_t narrowest = SL_NEVER;
    for (int i = 0; i < TRIES; i++) {
        struct timespec time;
        sl_nanos before = sl_monotonic_now();
        if (clock_gettime(clock, &time) != 0)
            return sl_fail(err, "the device cannot be read as a clock: %s", strerror(errno));
        int64_t width = sl_monotonic_now().ns - before.ns;
        if (width >= narrowest)
            continue;
        narrowest = width;
        reading->monotonic.ns = before.ns + width / 2;
        reading->ptp.ns = time.tv_sec * SL_SECOND + time.tv_nsec;
    }
    return true;
}

bool sl_phc_open(sl_phc *phc, const char *path, sl_error *err)
{
    phc->fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    phc->open = phc->fd >= 0;
    if (!phc->open)
        return sl_fail(err, "device: %s: %s; ethtool -T IFACE gives a card's clock", path,
                       strerror(errno));
    return sl_cross_stamp(phc, &(sl_ptp_reading){0}, err) || sl_fail_at(err, "device: %s", path);
}

void sl_phc_close(sl_phc *phc)
{
    if (phc->open)
        close(phc->fd);
    phc->open = false;
}

typedef struct {
    const char *device;
    sl_phc phc;
} source;

static const sl_option options[] = {
    {"device", "PATH", "the hardware clock", "/dev/ptp0", SL_OPTION_TEXT,
     .offset = offsetof(source, device)},
    {0},
};

static bool open_source(void *state, sl_error *err)
{
    source *self = state;
    return sl_phc_open(&self->phc, self->device, err);
}

static bool read_source(void *state, sl_ptp_reading *reading, sl_error *why)
{
    const source *self = state;
    sl_copy_name(reading->grandmaster, sizeof reading->grandmaster, self->device);
    return sl_cross_stamp(&self->phc, reading, why);
}

static void close_source(void *state)
{
    sl_phc_close(&((source *)state)->phc);
}

const sl_ptp_source sl_phc_source = {"phc",
                                     "a network card's clock, taken on trust",
                                     "phc:device=/dev/ptp0",
                                     options,
                                     sizeof(source),
                                     open_source,
                                     read_source,
                                     close_source};
