/* DMX512 over IDN, for the fog machines and screens behind a projector: a channel for each
 * universe. */
#include <stdlib.h>

#include "base/numbers.h"
#include "formats/wire/idn.h"
#include "outputs/dmx/refresh.h"
#include "outputs/idn/health.h"

enum { DISCRETE, CONTINUOUS };
enum { MAX_LATE_MS = 40, KEEP_ALIVE_MS = 150, DMX_RATE = 44, WAITING = 8 };

/* The universe on each channel, ascending. Services count the same way. */
typedef struct {
    uint16_t universes[SL_IDN_CHANNELS];
    int count;
} layout;

typedef struct {
    sl_idn_health watch;
    int mode;
    int64_t service, slots[2];
    sl_numbers universes;
    sl_dmx_refresh refresh;
    layout named; /* by universes=, if they fit */
    layout layout, earlier;
    sl_samples laid_out_at; /* when the one replaced the other */
    bool takes_safe;        /* it sends universes that only the safe levels have */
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
    int64_t first_service = self->service ? self->service : self->layout.count > 1;
    return (sl_idn_message){
        .command = SL_IDN_HELLO_MESSAGE,
        .group = (uint8_t)self->watch.group,
        .channel = (uint8_t)channel,
        .micros = (uint32_t)sl_scale_floor(output->epoch.ns + sl_nanos_of(at, output->rate).ns, 1,
                                           SL_MICROSECOND),
        .service = (uint8_t)(first_service + channel),
    };
}

static sl_packet *send_message(sl_output *output, const sl_idn_message *message, sl_samples at,
                               size_t start_codes, sl_cursor levels)
{
    const idn_dmx *self = output->state;
    sl_packet *packet = output->host->packet(output, sl_nanos_of(at, output->rate), 0);
    if (!packet)
        return NULL;
    packet->must_send = self->refresh.closing;
    sl_idn_begin(&packet->bytes, message);
    sl_put_zeros(&packet->bytes, start_codes);
    sl_put(&packet->bytes, levels.at, levels.left);
    sl_idn_end(&packet->bytes);
    return packet;
}

/* The configuration is four bytes, so every message has it. */
static sl_packet *send_on(sl_output *output, int channel, sl_samples at, const uint8_t *all,
                          uint16_t slots)
{
    idn_dmx *self = output->state;
    uint8_t subset[] = {0x42, (uint8_t)(self->slots[0] >> 8), (uint8_t)self->slots[0], 0};
    sl_idn_message message = message_for(output, channel, at);
    sl_cursor levels = sl_cursor_over(all, slots);
    message.config_flags = SL_IDN_ROUTING;
    if (self->mode == CONTINUOUS) {
        sl_idn_describe_dmx(&message, SL_IDN_MODE_DMX, 0, self->sequences[channel]++);
    } else {
        sl_idn_describe_dmx(&message, SL_IDN_MODE_DMX_DISCRETE, 0, 0);
        message.config = sl_cursor_over(subset, sizeof subset);
        levels =
            sl_cursor_over(all + self->slots[0] - 1,
                           (size_t)sl_max(sl_min(slots, self->slots[1]) - self->slots[0] + 1, 0));
    }
    return send_message(output, &message, at, self->mode == CONTINUOUS, levels);
}

/* -1 if the layout lacks it. */
static int channel_of(const layout *layout, uint16_t universe)
{
    int channel = layout->count - 1;
    while (channel >= 0 && layout->universes[channel] != universe)
        channel--;
    return channel;
}

static void send_levels(void *context, const sl_universe *universe, sl_samples at,
                        sl_dmx_reason reason)
{
    sl_output *output = context;
    const idn_dmx *self = output->state;
    int channel = channel_of(&self->layout, universe->number);
    sl_packet *packet =
        channel >= 0 ? send_on(output, channel, at, universe->levels, universe->slots) : NULL;
    if (packet) {
        packet->owner = &self->refresh;
        packet->tag = universe->number;
    }
}

static void withdraw(void *context, sl_samples from)
{
    sl_output *output = context;
    output->host->withdraw(output, sl_nanos_of(from, output->rate), sl_dmx_packet_is_void);
}

static void close_channel(sl_output *output, int channel, sl_samples at, bool closes_link)
{
    sl_idn_message message = message_for(output, channel, at);
    message.command = closes_link ? SL_IDN_HELLO_CLOSE : SL_IDN_HELLO_MESSAGE;
    message.config_flags = SL_IDN_CLOSE;
    message.service = 0;
    send_message(output, &message, at, 0, (sl_cursor){0});
}

/* False if there is no room. Real-time safe. */
static bool add_to(const idn_dmx *self, layout *layout, uint16_t universe)
{
    if (channel_of(layout, universe) >= 0 ||
        (self->universes.count && !sl_numbers_has(&self->universes, universe)))
        return true;
    if (layout->count == SL_IDN_CHANNELS)
        return false;
    int at = layout->count++;
    for (; at > 0 && layout->universes[at - 1] > universe; at--)
        layout->universes[at] = layout->universes[at - 1];
    layout->universes[at] = universe;
    return true;
}

static bool add_safe_to(const idn_dmx *self, layout *layout, const sl_safe_levels *safe)
{
    bool fits = true;
    for (size_t i = 0; self->takes_safe && safe && i < safe->count; i++)
        fits &= add_to(self, layout, safe->rules[i].universe);
    return fits;
}

static bool lay_out(const sl_output *output, const sl_selection *selection, layout *own,
                    sl_error *err)
{
    const idn_dmx *self = output->state;
    bool fits = true;
    for (const sl_selected *at = selection->tracks; at < selection->tracks + selection->count; at++)
        for (size_t a = 0; fits && a < at->track->address_count; a++)
            fits = add_to(self, own, (uint16_t)at->track->addresses[a]);
    layout whole = *own;
    return (fits && add_safe_to(self, &whole, output->safe)) ||
           sl_misuse(err,
                     "one output takes %d universes; choose some with universes=", SL_IDN_CHANNELS);
}

/* Zones share the output, so there its channels are those of universes=, or of every show so far.
 */
static layout layout_for(const idn_dmx *self, const sl_cycle *cycle)
{
    const layout *own = cycle->selection->own;
    if (!cycle->is_zoned)
        return own && own->count ? *own : self->layout;
    layout next = self->named.count ? self->named : self->layout;
    for (; cycle; cycle = cycle->next)
        for (int i = 0; (own = cycle->selection->own) && i < own->count; i++)
            add_to(self, &next, own->universes[i]);
    return next;
}

/* Channels and services count within a show. One without universes leaves them as they are. A
 * service that loses its universe gets the levels of a stream's end. */
static void follow_show(sl_output *output, const sl_cycle *cycle)
{
    idn_dmx *self = output->state;
    layout next = layout_for(self, cycle);
    add_safe_to(self, &next, cycle->safe);
    if (memcmp(&next, &self->layout, sizeof next) == 0)
        return;
    for (int channel = 0; channel < self->layout.count; channel++) {
        const sl_universe *universe =
            sl_dmx_state_find(&self->refresh.state, self->layout.universes[channel]);
        uint8_t levels[SL_DMX_SLOTS];
        if (!universe || !sl_dmx_refresh_is_sending(universe, cycle->start))
            continue;
        send_on(output, channel, cycle->start, levels,
                sl_universe_last_levels(universe, cycle, levels));
        close_channel(output, channel, cycle->start, false);
        sl_dmx_refresh_resend(universe);
    }
    self->earlier = self->layout;
    self->layout = next;
    self->laid_out_at = cycle->start;
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    idn_dmx *self = output->state;
    if (cycle->rewound && cycle->moved == SL_ALL_ZONES && cycle->start.n <= self->laid_out_at.n) {
        self->layout = self->earlier;
        self->laid_out_at.n = -SL_NEVER;
    }
    if (cycle->rewound)
        self->close_at.n = SL_NEVER;
    if (cycle->closing && self->close_at.n == SL_NEVER)
        self->close_at.n = cycle->start.n + output->caps.tail.n - 1;
    bool jumps = false;
    for (const sl_cycle *each = cycle; each; each = each->next)
        jumps |= each->jump;
    if (jumps || cycle->rewound || cycle->safe != self->refresh.state.conditions.safe)
        follow_show(output, cycle);
    self->watch.services = self->layout.count;
    sl_dmx_refresh_process(&self->refresh, cycle);
    for (int channel = 0; cycle->end.n > self->close_at.n && channel < self->layout.count;
         channel++)
        close_channel(output, channel, self->close_at, channel + 1 == self->layout.count);
}

static void recall(sl_output *output, const sl_cycle *cycle)
{
    sl_dmx_state_recall(&((idn_dmx *)output->state)->refresh.state, cycle);
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    idn_dmx *self = output->state;
    sl_dmx_state *state = &self->refresh.state;
    return (selection->own || ((selection->own = sl_alloc(1, sizeof(layout), err)) &&
                               lay_out(output, selection, selection->own, err))) &&
           sl_dmx_state_add(state, selection, err) &&
           sl_dmx_state_add_safe(state, self->takes_safe ? output->safe : NULL, err);
}

static void release(sl_selection *selection)
{
    free(selection->own);
}

static bool sends_universe(const sl_output *output, uint16_t universe)
{
    return sl_dmx_state_find(&((const idn_dmx *)output->state)->refresh.state, universe) != NULL;
}

static bool open_idn_dmx(sl_output *output, sl_error *err)
{
    idn_dmx *self = output->state;
    sl_dmx_refresh *refresh = &self->refresh;
    sl_dmx_refresh_config config = {.send = send_levels,
                                    .withdraw = withdraw,
                                    .context = output,
                                    .only = self->universes.count ? &self->universes : NULL,
                                    .rate = output->rate,
                                    .max_rate = DMX_RATE};
    self->takes_safe = !output->names_tracks || self->universes.count;
    for (int universe = 0; self->universes.count && self->universes.count <= SL_IDN_CHANNELS &&
                           universe <= UINT16_MAX;
         universe++)
        if (sl_numbers_has(&self->universes, (uint16_t)universe))
            add_to(self, &self->named, (uint16_t)universe);
    if (!sl_dmx_refresh_init(refresh, &config, &(sl_selection){0}, err))
        return false;
    /* In continuous mode the receiver repeats nothing. */
    refresh->keep_alive = sl_output_millis(output, self->mode == CONTINUOUS ? 0 : KEEP_ALIVE_MS);
    self->close_at.n = SL_NEVER;
    self->laid_out_at.n = -SL_NEVER;
    output->caps = (sl_output_caps){
        .lookahead = refresh->pace,
        .max_late = {MAX_LATE_MS * SL_MILLISECOND},
        .tail = {SL_DMX_ENDING_PACES * refresh->pace.n},
        .packets = (size_t)WAITING * SL_IDN_CHANNELS,
        .packet_size = SL_IDN_LARGEST,
        .precise = true,
        .bursty = true,
        .rewinds = true,
    };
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
    .prepare = prepare,
    .release = release,
    .sends_universe = sends_universe,
    .recall = recall,
    .process = process,
    .sending = sending,
    .poll = poll_output,
    .close = close_idn_dmx,
};
