/* The sACN (ANSI E1.31) output. */
#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/sacn.h"
#include "outputs/dmx/patch.h"
#include "outputs/net/standby.h"

enum { SHOWS_PRIORITY = -1, DISCOVERY_SECONDS = 10, OTHER_PACKETS = 64, ENDING_PACKETS = 3 };
enum { LEVELS_ONLY, SLOT_PRIORITIES, ALL_START_CODES };

#define SYNC_TAG UINT32_MAX
#define DISCOVERY_TAG (UINT32_MAX - 1)
#define CHANGE_TAG 0x40000000U
#define MESSAGE_TAG 0x20000000U /* of another start code */

typedef struct {
    sl_route route;
    int64_t priority, sync;
    bool preview, force_sync, discovery;
    int start_codes, raw;
    const char *name;
    sl_sacn_source source;
    sl_dmx_patch patch;
    sl_dmx_refresh slot_priorities;
    uint8_t sync_sequence;
    sl_numbers active;
    sl_samples announced;
    sl_standby standby;
    atomic_bool joined[SL_SACN_LAST_UNIVERSE + 1]; /* a standby's: the universes that it sends */
    bool has_start_codes;                          /* some show has had other packets than levels */
} sacn;

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "unicast to these receivers, each with an optional :PORT", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sacn, route.to)},
    SL_HOST_OPTION(offsetof(sacn, route.host)),
    {"iface", "NAME", "multicast through this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sacn, route.iface)},
    {"ip", SL_IP_CHOICES, "the versions of IP for multicast", "4", SL_OPTION_CHOICE,
     .offset = offsetof(sacn, route.ip)},
    {"raw", SL_DMX_SHORTCUT_CHOICES,
     "multicast past the kernel's IP layer, unheard on this machine; auto does above 1024 "
     "universes",
     "auto", SL_OPTION_CHOICE, .offset = offsetof(sacn, raw)},
    {"priority", "0-200", "the priority of every universe", "show", SL_OPTION_PARSED,
     offsetof(sacn, priority), .parse = sl_parse_priority},
    {.type = SL_OPTION_GROUP, .offset = offsetof(sacn, standby), .group = sl_standby_options},
    {"name", "TEXT", "the source name that receivers show", "showlock", SL_OPTION_TEXT,
     .offset = offsetof(sacn, name)},
    {"cid", "UUID", "the source's ID; otherwise one that stays the same on this machine", NULL,
     SL_OPTION_PARSED, offsetof(sacn, source.cid), .parse = sl_parse_uuid},
    {"preview", "on|off", "mark the data as for visualisers only", "off", SL_OPTION_BOOL,
     .offset = offsetof(sacn, preview)},
    {"sync", "UNIVERSE", "send sync packets on this universe", NULL, SL_OPTION_INT,
     offsetof(sacn, sync), .high = SL_SACN_LAST_UNIVERSE},
    {"force_sync", "on|off", "let receivers run on if sync packets stop", "off", SL_OPTION_BOOL,
     .offset = offsetof(sacn, force_sync)},
    {"start_codes", "off|dd|all", "send the show's per-slot priorities, or all that is not levels",
     "off", SL_OPTION_CHOICE, .offset = offsetof(sacn, start_codes)},
    {"discovery", "on|off", "announce the universes every 10 s", "on", SL_OPTION_BOOL,
     .offset = offsetof(sacn, discovery)},
    {.type = SL_OPTION_GROUP, .offset = offsetof(sacn, patch), .group = sl_dmx_patch_options},
    {0},
};

static sl_packet *send_data(sl_output *output, sl_samples at, sl_dmx_reason reason,
                            sl_dmx_entry entry)
{
    sacn *self = output->state;
    sl_packet *packet = sl_dmx_patch_packet(&self->patch, output, entry.universe, at, reason);
    if (!packet)
        return NULL;
    unsigned flags = (reason == SL_DMX_ENDING ? SL_SACN_TERMINATED : 0) |
                     (self->preview ? SL_SACN_PREVIEW : 0) |
                     (self->force_sync && self->sync ? SL_SACN_FORCE_SYNC : 0);
    sl_sacn_data data = {
        .universe = sl_dmx_patch_line(&self->patch, entry.universe)->number,
        .sync_address = (uint16_t)self->sync,
        .priority = self->priority == SHOWS_PRIORITY ? entry.priority : (uint8_t)self->priority,
        .options = (uint8_t)flags,
        .start_code = entry.start_code,
        .slots = entry.slots,
        .levels = entry.levels,
    };
    packet->tag |= reason == SL_DMX_CHANGE ? CHANGE_TAG : 0;
    packet->to = sl_sacn_group(data.universe);
    sl_sacn_write_data(&packet->bytes, &self->source, &data);
    return packet;
}

static void send_levels(sl_output *output, const sl_universe *universe, sl_samples at,
                        sl_dmx_reason reason)
{
    const sacn *self = output->state;
    send_data(output, at, reason,
              (sl_dmx_entry){universe->number, 0, universe->priority,
                             self->patch.pad ? SL_DMX_SLOTS : universe->slots, universe->levels});
}

/* The levels' own packets end the stream, and nothing may follow them. */
static void send_slot_priorities(void *context, const sl_universe *universe, sl_samples at,
                                 sl_dmx_reason reason)
{
    sl_output *output = context;
    const sacn *self = output->state;
    sl_dmx_entry entry = {universe->number, SL_SACN_SLOT_PRIORITIES, universe->priority,
                          universe->slots, universe->levels};
    sl_packet *packet = reason != SL_DMX_ENDING && !self->slot_priorities.closing
                            ? send_data(output, at, SL_DMX_OTHER, entry)
                            : NULL;
    if (packet)
        packet->owner = &self->slot_priorities;
}

static void withdraw_slot_priorities(void *context, sl_samples from)
{
    const sacn *self = ((const sl_output *)context)->state;
    sl_dmx_patch_withdraw(&self->patch, from, sl_dmx_packet_is_void);
}

static bool is_message(const sl_output *output, const sl_packet *packet)
{
    return packet->tag < DISCOVERY_TAG && packet->tag & MESSAGE_TAG;
}

/* These are messages and not states, so they are sent once, and not after a seek. */
static void send_other_start_codes(sl_output *output, const sl_cycle *cycle)
{
    for (sl_cycle_event due = {0}; sl_cycle_live(cycle) && sl_cycle_next(cycle, &due);) {
        sl_cursor in = sl_cursor_over(due.event->data, due.event->size);
        bool fresh =
            due.event->position.n >= cycle->position.n && !(due.event->flags & SL_EVENT_RESTATED);
        for (sl_dmx_entry entry;
             fresh && due.track->other_start_codes && sl_dmx_read(&in, &entry);) {
            sl_packet *packet = entry.start_code && entry.start_code != SL_SACN_SLOT_PRIORITIES
                                    ? send_data(output, due.at, SL_DMX_OTHER, entry)
                                    : NULL;
            if (packet) {
                packet->tag |= MESSAGE_TAG;
                packet->owner = NULL;
            }
        }
    }
}

static void send_sync(sl_output *output, sl_nanos due)
{
    const sacn *self = output->state;
    sl_packet *packet = output->host->packet(output, due, SL_AFTER_UNIVERSES);
    if (!packet)
        return;
    packet->tag = SYNC_TAG;
    packet->must_send = sl_dmx_patch_is_closing(&self->patch);
    packet->to = sl_sacn_group((uint16_t)self->sync);
    sl_sacn_write_sync(&packet->bytes, &self->source, 0, (uint16_t)self->sync);
}

static void send_page(sl_output *output, sl_samples at, size_t page, const uint16_t *universes,
                      size_t count)
{
    const sacn *self = output->state;
    sl_packet *packet =
        output->host->packet(output, sl_nanos_of(at, output->rate), SL_AFTER_UNIVERSES + 1);
    if (!packet)
        return;
    packet->tag = DISCOVERY_TAG;
    packet->to = sl_sacn_group(SL_SACN_DISCOVERY_UNIVERSE);
    sl_sacn_write_discovery(&packet->bytes, &self->source, (uint8_t)page,
                            (uint8_t)((self->active.count - 1) / SL_SACN_PAGE_UNIVERSES), universes,
                            count);
}

static void announce(sl_output *output, sl_samples tick)
{
    sacn *self = output->state;
    int64_t interval = (int64_t)DISCOVERY_SECONDS * output->rate;
    if (!self->discovery || sl_dmx_patch_is_closing(&self->patch) ||
        tick.n - self->announced.n < interval)
        return;
    self->active = (sl_numbers){0};
    for (const sl_universe *at = sl_dmx_patch_first(&self->patch); at; at = at->next)
        if (sl_dmx_line_of(at)->sent && sl_dmx_refresh_is_sending(at, tick))
            sl_numbers_add(&self->active, sl_dmx_line_of(at)->number);
    if (self->active.count == 0)
        return;
    if (self->sync)
        sl_numbers_add(&self->active, (uint16_t)self->sync);
    self->announced.n =
        tick.n - self->announced.n < 2 * interval ? self->announced.n + interval : tick.n;
    uint16_t page[SL_SACN_PAGE_UNIVERSES];
    for (size_t universe = 1, listed = 0; listed < self->active.count; universe++) {
        if (!sl_numbers_has(&self->active, (uint16_t)universe))
            continue;
        page[listed % SL_COUNT(page)] = (uint16_t)universe;
        if (++listed % SL_COUNT(page) == 0 || listed == self->active.count)
            send_page(output, tick, (listed - 1) / SL_COUNT(page), page,
                      (listed - 1) % SL_COUNT(page) + 1);
    }
}

static bool open_start_codes(sl_output *output, sl_error *err)
{
    sacn *self = output->state;
    sl_dmx_refresh_config config = {.send = send_slot_priorities,
                                    .withdraw = withdraw_slot_priorities,
                                    .context = output,
                                    .start_code = SL_SACN_SLOT_PRIORITIES,
                                    .only = self->patch.refresh.config.only,
                                    .rate = output->rate,
                                    .max_rate = self->patch.max_rate};
    return sl_dmx_refresh_init(&self->slot_priorities, &config, &(sl_selection){0}, err);
}

static bool add_start_codes(sl_output *output, const sl_selection *selection, sl_error *err)
{
    sacn *self = output->state;
    bool has_any = false;
    for (size_t i = 0; i < selection->count; i++)
        has_any |= selection->tracks[i].track->other_start_codes;
    if (has_any && self->start_codes == LEVELS_ONLY && !self->has_start_codes && !self->patch.lines)
        sl_note(output->log,
                "%s: the show has packets with other start codes, which some receivers take for "
                "levels; start_codes=dd or start_codes=all sends them",
                output->name);
    self->has_start_codes |= has_any;
    if (!has_any || self->start_codes == LEVELS_ONLY)
        return true;
    if (self->standby.on)
        return sl_misuse(
            err,
            "a standby cannot outrank per-slot priorities; leave out start_codes= on both players");
    return sl_dmx_state_add(&self->slot_priorities.state, selection, err);
}

static int primary_priority_in(const sl_output *output, sl_cursor bytes)
{
    const sacn *self = output->state;
    sl_sacn_packet packet;
    bool is_primary = sl_sacn_read(bytes, &packet) && packet.type == SL_SACN_DATA &&
                      !(packet.data.options & (SL_SACN_PREVIEW | SL_SACN_TERMINATED)) &&
                      self->joined[packet.data.universe] &&
                      memcmp(packet.source.cid, self->source.cid, sizeof self->source.cid) != 0;
    return is_primary ? packet.data.priority : -1;
}

static bool join_universes(sacn *self, sl_error *err)
{
    for (const sl_universe *at = sl_dmx_patch_first(&self->patch); self->standby.on && at;
         at = at->next) {
        const sl_dmx_line *line = sl_dmx_line_of(at);
        if (line->sent && !atomic_exchange(&self->joined[line->number], true) &&
            !sl_standby_join(&self->standby, sl_sacn_group(line->number), err))
            return false;
    }
    return true;
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    sacn *self = output->state;
    if (!sl_dmx_patch_add(&self->patch, selection, &needs->packets, err) ||
        !add_start_codes(output, selection, err))
        return false;
    needs->packets += (self->patch.refresh.state.count + 1) / SL_SACN_PAGE_UNIVERSES + 1;
    if (self->has_start_codes && self->start_codes != LEVELS_ONLY)
        needs->packets = 3 * needs->packets + OTHER_PACKETS;
    return join_universes(self, err);
}

static bool sends_universe(const sl_output *output, uint16_t universe)
{
    return sl_dmx_patch_takes(&((const sacn *)output->state)->patch, universe);
}

static bool open_sacn(sl_output *output, sl_error *err)
{
    static const uint8_t unset[16];
    sacn *self = output->state;
    if (memcmp(self->source.cid, unset, sizeof unset) == 0)
        memcpy(self->source.cid, output->id, sizeof self->source.cid);
    sl_copy_name(self->source.name, sizeof self->source.name, self->name);
    self->announced.n = -SL_NEVER;
    self->route.port = SL_SACN_PORT;
    if (self->patch.rules.count && self->start_codes != LEVELS_ONLY)
        return sl_misuse(err, "patch= moves only levels, so leave out start_codes=");
    sl_dmx_patch_config config = {.send = send_levels,
                                  .tick = announce,
                                  .sync = self->sync ? send_sync : NULL,
                                  .lowest = 1,
                                  .highest = SL_SACN_LAST_UNIVERSE};
    if (!sl_dmx_patch_init(&self->patch, &config, output, &self->route, err))
        return false;
    self->route.bypasses = sl_dmx_patch_takes_shortcut(&self->patch, self->raw);
    size_t listed =
        output->open_ended ? SL_SACN_PAGE_UNIVERSES : self->patch.refresh.state.count + 1;
    output->caps.packet_size =
        sl_max_size(SL_SACN_LARGEST_DATA, sl_min_size(120 + 2 * listed, SL_SACN_LARGEST));
    self->standby.primary_priority_in = primary_priority_in;
    self->standby.priority = (int)self->priority;
    return open_start_codes(output, err) &&
           sl_standby_open(&self->standby, output, &self->route, err) &&
           output->host->connect(output, &self->route, NULL, err);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    sacn *self = output->state;
    sl_standby_listen(&self->standby, output);
    sl_dmx_patch_process(&self->patch, output, cycle);
    if (self->start_codes != LEVELS_ONLY)
        sl_dmx_refresh_process(&self->slot_priorities, cycle);
    if (self->start_codes != ALL_START_CODES)
        return;
    if (cycle->rewound)
        sl_dmx_patch_withdraw(&self->patch, cycle->start, is_message);
    for (; cycle; cycle = cycle->next)
        if (!cycle->is_outgoing)
            send_other_start_codes(output, cycle);
}

static void recall(sl_output *output, const sl_cycle *cycle)
{
    sacn *self = output->state;
    sl_dmx_patch_recall(&self->patch, cycle);
    sl_dmx_state_recall(&self->slot_priorities.state, cycle);
}

/* Receivers would merge its last levels with the other machine's for 2.5 s. */
static void hand_over(sl_output *output, sl_samples last)
{
    const sacn *self = output->state;
    for (int64_t i = ENDING_PACKETS; i-- > 0;)
        for (const sl_universe *at = sl_dmx_patch_first(&self->patch); at; at = at->next)
            if (sl_dmx_refresh_is_sending(at, last))
                send_levels(output, at, SL_SAMPLES(last.n - i), SL_DMX_ENDING);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    sacn *self = output->state;
    if (packet->tag == SYNC_TAG)
        sl_sacn_set_sequence(&packet->bytes, self->sync_sequence++);
    if (packet->tag >= DISCOVERY_TAG)
        return;
    sl_sacn_set_sequence(&packet->bytes,
                         sl_dmx_patch_line(&self->patch, (uint16_t)packet->tag)->sequence++);
    int priority = sl_standby_sending(&self->standby, output, packet, packet->tag & CHANGE_TAG);
    if (priority >= 0)
        sl_sacn_set_priority(&packet->bytes, (uint8_t)priority);
}

static void poll_output(sl_output *output)
{
    sacn *self = output->state;
    sl_standby_poll(&self->standby, output);
}

static void close_sacn(sl_output *output)
{
    sacn *self = output->state;
    sl_standby_close(&self->standby);
    sl_dmx_patch_free(&self->patch);
    sl_dmx_refresh_free(&self->slot_priorities);
}

const sl_driver sl_sacn_driver = {
    .name = "sacn",
    .summary = "DMX as sACN (ANSI E1.31)",
    .example = "sacn:to=192.0.2.7",
    .kinds = SL_KIND_BIT(SL_KIND_DMX),
    .options = options,
    .state_size = sizeof(sacn),
    .open = open_sacn,
    .prepare = prepare,
    .sends_universe = sends_universe,
    .process = process,
    .recall = recall,
    .sending = sending,
    .hand_over = hand_over,
    .poll = poll_output,
    .close = close_sacn,
};
