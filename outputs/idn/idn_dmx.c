/* DMX512 over IDN, for the fog machines and screens behind a projector: a channel for each
 * universe. */
#include <stdlib.h>

#include "base/numbers.h"
#include "formats/wire/idn.h"
#include "outputs/dmx/refresh.h"
#include "outputs/idn/health.h"

enum { DISCRETE, CONTINUOUS };
enum { MAX_LATE_MS = 40, KEEP_ALIVE_MS = 150, DMX_RATE = 44, WAITING = 8 };

typedef struct {
    sl_idn_health watch;
    int mode;
    int64_t service, slots[2];
    sl_numbers universes;
    sl_dmx_refresh refresh;
    int *channels; /* for each universe of the state, or -1 */
    int channel_count;
    uint8_t sequences[SL_IDN_CHANNELS];
    sl_samples close_at;
} idn_dmx;

static bool parse_slots(const char *text, void *value, sl_error *err)
{
    int64_t *range = value;
    return sl_parse_range(text, &range[0], &range[1], err) &&
           ((range[0] >= 1 && range[1] <= SL_DMX_SLOTS) || sl_fail(err, "slots run from 1 to 512"));
}

static const sl_option options[] = {
    {.type = SL_OPTION_GROUP, .offset = offsetof(idn_dmx, watch), .group = sl_idn_health_options},
    {"mode", "discrete|continuous", "sets of levels that the receiver repeats, or every DMX packet",
     "discrete", SL_OPTION_CHOICE, .offset = offsetof(idn_dmx, mode)},
    {"service", "N", "the first universe's service ID; 0 is the default one, or 1 with several",
     "0", SL_OPTION_INT, offsetof(idn_dmx, service), .high = 255 - SL_IDN_CHANNELS},
    {"universes", "1-4", "only these of the show's universes", NULL, SL_OPTION_PARSED,
     offsetof(idn_dmx, universes), .parse = sl_numbers_parse},
    {"slots", "1-512", "in discrete mode, drive only these and leave the rest to others", "1-512",
     SL_OPTION_PARSED, offsetof(idn_dmx, slots), .parse = parse_slots},
    {0},
};

static sl_idn_message message_for(const sl_output *output, int channel, sl_samples at)
{
    const idn_dmx *self = output->state;
    int64_t first_service = self->service ? self->service : self->channel_count > 1;
    return (sl_idn_message){
        .command = SL_IDN_HELLO_MESSAGE,
        .group = (uint8_t)self->watch.group,
        .channel = (uint8_t)channel,
        .micros = (uint32_t)sl_scale_floor(output->epoch.ns + sl_nanos_of(at, output->rate).ns, 1,
                                           SL_MICROSECOND),
        .service = (uint8_t)(first_service + channel),
    };
}

static void send_message(sl_output *output, const sl_idn_message *message, sl_samples at,
                         size_t start_codes, sl_cursor levels)
{
    const idn_dmx *self = output->state;
    sl_packet *packet = output->host->packet(output, sl_nanos_of(at, output->rate), 0);
    if (!packet)
        return;
    packet->must_send = self->refresh.closing;
    sl_idn_begin(&packet->bytes, message);
    sl_put_zeros(&packet->bytes, start_codes);
    sl_put(&packet->bytes, levels.at, levels.left);
    sl_idn_end(&packet->bytes);
}

/* The configuration is four bytes, so every message has it. */
static void send_levels(void *context, const sl_universe *universe, size_t index, sl_samples at,
                        sl_dmx_reason reason)
{
    sl_output *output = context;
    idn_dmx *self = output->state;
    int channel = self->channels[index];
    if (channel < 0)
        return;
    uint8_t subset[] = {0x42, (uint8_t)(self->slots[0] >> 8), (uint8_t)self->slots[0], 0};
    sl_idn_message message = message_for(output, channel, at);
    sl_cursor levels = sl_cursor_over(universe->levels, universe->slots);
    message.config_flags = SL_IDN_ROUTING;
    if (self->mode == CONTINUOUS) {
        sl_idn_describe_dmx(&message, SL_IDN_MODE_DMX, 0, self->sequences[channel]++);
    } else {
        sl_idn_describe_dmx(&message, SL_IDN_MODE_DMX_DISCRETE, 0, 0);
        message.config = sl_cursor_over(subset, sizeof subset);
        levels = sl_cursor_over(
            universe->levels + self->slots[0] - 1,
            (size_t)sl_max(sl_min(universe->slots, self->slots[1]) - self->slots[0] + 1, 0));
    }
    send_message(output, &message, at, self->mode == CONTINUOUS, levels);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    idn_dmx *self = output->state;
    if (cycle->closing && self->close_at.n == SL_NEVER)
        self->close_at.n = cycle->start.n + output->caps.tail.n - 1;
    sl_dmx_refresh_process(&self->refresh, cycle);
    for (int channel = 0; cycle->end.n > self->close_at.n && channel < self->channel_count;
         channel++) {
        sl_idn_message message = message_for(output, channel, self->close_at);
        message.command =
            channel + 1 < self->channel_count ? SL_IDN_HELLO_MESSAGE : SL_IDN_HELLO_CLOSE;
        message.config_flags = SL_IDN_CLOSE;
        message.service = 0;
        send_message(output, &message, self->close_at, 0, (sl_cursor){0});
    }
}

static bool open_idn_dmx(sl_output *output, sl_error *err)
{
    idn_dmx *self = output->state;
    sl_dmx_refresh *refresh = &self->refresh;
    sl_dmx_refresh_config config = {
        .send = send_levels, .context = output, .rate = output->rate, .max_rate = DMX_RATE};
    if (!sl_dmx_refresh_init(refresh, &config, output->selection, err) ||
        !(self->channels =
              sl_alloc_resident(sl_dmx_refresh_count(refresh), sizeof *self->channels, err)))
        return false;
    /* In continuous mode the receiver repeats nothing. */
    refresh->keep_alive = sl_output_millis(output, self->mode == CONTINUOUS ? 0 : KEEP_ALIVE_MS);
    for (size_t i = 0; i < sl_dmx_refresh_count(refresh); i++) {
        const sl_universe *universe = sl_table_at(&refresh->state.universes, i);
        bool wanted = self->universes.count == 0 ||
                      sl_numbers_has(&self->universes, (uint16_t)universe->number);
        self->channels[i] = wanted ? self->channel_count++ : -1;
    }
    if (self->channel_count > SL_IDN_CHANNELS)
        return sl_misuse(
            err, "one output takes %d universes; choose some with universes=", SL_IDN_CHANNELS);
    self->close_at.n = SL_NEVER;
    output->caps = (sl_output_caps){
        .lookahead = refresh->pace,
        .max_late = {MAX_LATE_MS * SL_MILLISECOND},
        .tail = {SL_DMX_ENDING_PACES * refresh->pace.n},
        .packets = WAITING * (size_t)self->channel_count,
        .packet_size = SL_IDN_LARGEST,
        .precise = true,
        .bursty = true,
    };
    self->watch.services = self->channel_count;
    self->watch.fixed_service = self->service != 0;
    return sl_idn_health_open(&self->watch, output, err);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    idn_dmx *self = output->state;
    if (!sl_idn_health_sending(&self->watch, packet, true))
        packet->skip = UINT64_MAX;
}

static void poll_output(sl_output *output)
{
    idn_dmx *self = output->state;
    sl_idn_health_poll(&self->watch, output);
}

static void close_idn_dmx(sl_output *output)
{
    idn_dmx *self = output->state;
    sl_idn_health_close(&self->watch);
    sl_dmx_refresh_free(&self->refresh);
    free(self->channels);
}

const sl_driver sl_idn_dmx_driver = {
    .name = "idn-dmx",
    .summary = "DMX to the DMX512 service of an IDN unit",
    .example = "idn-dmx:to=192.0.2.9,universes=3",
    .kinds = SL_KIND_BIT(SL_KIND_DMX),
    .latency = "40ms",
    .medium = SL_MEDIUM_IDN,
    .options = options,
    .state_size = sizeof(idn_dmx),
    .open = open_idn_dmx,
    .process = process,
    .sending = sending,
    .poll = poll_output,
    .close = close_idn_dmx,
};
