/* One laser on a Helios USB DAC: its options, and finding it again whenever it is lost. */
#include <strings.h>

#include "base/text.h"
#include "outputs/dac/helios_finder.h"
#include "outputs/dac/helios_stream.h"
#include "outputs/laser/fixed_rate.h"
#include "system/thread.h"

#define TOLERANCE (1200 * SL_MICROSECOND)
#define RETRY SL_SECOND
#define TURN (10 * SL_MILLISECOND)

typedef struct {
    sl_dac dac;
    const char *unit;
    char name[SL_HELIOS_NAME]; /* that, or else the name of the first that it had */
    sl_helios_stream stream;
} helios;

static const sl_option options[] = {
    {"unit", "NAME", "the DAC's name; needed only if several are plugged in", NULL, SL_OPTION_TEXT,
     .offset = offsetof(helios, unit)},
    {"pps", "N", "points a second; content at another rate is resampled", "30000", SL_OPTION_INT,
     offsetof(helios, dac.pps), .low = SL_DAC_SLOWEST, .high = 65000},
    {"buffer", "TIME", "how much the DAC holds, in two frames; more rides out a busy machine",
     "100ms", SL_OPTION_TIME, offsetof(helios, dac.buffer), .low = 0.06, .high = 0.3},
    {.type = SL_OPTION_GROUP,
     .offset = offsetof(helios, dac.projector),
     .group = sl_projector_options},
    {0},
};

static sl_usb_device *find(helios *self, sl_usb_bus *bus, sl_error *err)
{
    size_t count = sl_usb_bus_count(bus);
    sl_error why = {0};
    if (count == 0 || (count > 1 && !self->name[0])) {
        sl_fail(err, count ? "several are plugged in; name one with unit=, as 'showlock devices' "
                             "lists them"
                           : "no Helios is plugged in");
        return NULL;
    }
    for (size_t i = 0; i < count && !self->dac.is_closing; i++) {
        char name[SL_HELIOS_NAME];
        sl_usb_device *device = sl_helios_open(bus, i, name, &why);
        if (device && (!self->name[0] || strcasecmp(name, self->name) == 0)) {
            memcpy(self->name, name, sizeof name);
            return device;
        }
        sl_usb_close(device);
    }
    if (count == 1 && why.text[0])
        *err = why;
    else
        sl_fail(err, "none of those that can be opened is '%s'; 'showlock devices' lists them",
                self->name);
    return NULL;
}

/* A search opens each DAC for a moment, which would hide it from another. */
static sl_usb_device *find_in_turn(helios *self, sl_usb_bus *bus, sl_error *err)
{
    atomic_bool *searching = &self->dac.output->claims->searching_usb;
    while (atomic_exchange(searching, true))
        if (!sl_dac_rest_for(&self->dac, SL_NANOS(TURN)))
            return NULL;
    sl_usb_device *device = find(self, bus, err);
    *searching = false;
    return device;
}

static void *run(void *state)
{
    helios *self = state;
    do {
        sl_error why = {0};
        sl_usb_bus *bus = sl_helios_bus_open(&why);
        sl_usb_device *device = bus ? find_in_turn(self, bus, &why) : NULL;
        if (device) {
            sl_thread_set_priority(SL_DAC_PRIORITY);
            sl_helios_stream_begin(&self->stream, &self->dac, sl_dac_link_usb(device));
            while (!self->dac.is_closing && sl_helios_stream_step(&self->stream)) {
            }
            sl_helios_stream_end(&self->stream);
            sl_thread_set_priority(0);
        } else if (!self->dac.is_closing) {
            sl_dac_report(&self->dac, why.text);
        }
        sl_usb_close(device);
        sl_usb_bus_close(bus);
    } while (sl_dac_rest_for(&self->dac, SL_NANOS(RETRY)));
    return NULL;
}

static bool open_helios(sl_output *output, sl_error *err)
{
    helios *self = output->state;
    if (self->unit && strlen(self->unit) >= SL_HELIOS_NAME)
        return sl_misuse(err, "unit: a Helios's name has at most %d characters",
                         SL_HELIOS_NAME - 1);
    sl_format(self->name, sizeof self->name, "%s", self->unit ? self->unit : "");
    sl_format(self->dac.unit, sizeof self->dac.unit, "%s", self->name);
    return sl_dac_open(output, &(sl_dac_config){.tolerance = {TOLERANCE}, run}, err);
}

const sl_driver sl_helios_driver = {
    .name = "helios",
    .summary = "one laser on a Helios USB DAC",
    .example = "helios:pps=30000",
    .kinds = SL_KIND_BIT(SL_KIND_LASER),
    .exclusive = SL_KIND_BIT(SL_KIND_LASER),
    .options = options,
    .state_size = sizeof(helios),
    .open = open_helios,
    .prepare = sl_fixed_rate_prepare,
    .process = sl_dac_process,
    .poll = sl_dac_poll,
    .close = sl_dac_close,
};
