/* The OTP (ANSI E1.59) output: every point of each system, at a fixed interval. In the draft's
 * dialect, a system that stands still is sent three times and then only kept alive. */
#include <stdlib.h>

#include "base/text.h"
#include "outputs/net/standby.h"
#include "outputs/otp/adverts.h"
#include "outputs/otp/merge.h"

enum { MAX_LATE_MS = 50, USUAL_INTERVAL_MS = 20 };
enum { START_UP_SECONDS = 12, KEEP_ALIVE_MS = 2850, REPEATS = 3, DRAFT_PAGES = 256 };

typedef struct {
    uint32_t folio;
    int repeats;
    sl_samples sent, changed;
} system_timing;

typedef struct {
    sl_route route;
    const char *name;
    int dialect;
    bool strict;
    int64_t priority;
    sl_standby standby;
    sl_otp_adverts adverts;
    sl_point_merge merge;
    system_timing systems[UINT8_MAX + 1];
    uint16_t draft_folio, draft_sequence;
    sl_samples opened;
    bool started;
} otp;

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "unicast to these consumers, each with an optional :PORT", NULL,
     SL_OPTION_TEXT, .offset = offsetof(otp, route.to)},
    {"iface", "NAME", "multicast through this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(otp, route.iface)},
    {"ip", SL_IP_CHOICES, "the versions of IP for multicast", "4", SL_OPTION_CHOICE,
     .offset = offsetof(otp, route.ip)},
    {"interval", "TIME", "between messages; the show's own step if that is 5 to 50 ms, or 20 ms",
     NULL, SL_OPTION_TIME, offsetof(otp, merge.given_interval), .low = 0.001, .high = 0.05},
    {"dialect", "2021|2019", "the published standard, or its draft", "2021", SL_OPTION_CHOICE,
     .offset = offsetof(otp, dialect)},
    {"strict", "on|off", "wait 12 s, and send only the modules that consumers ask for", "off",
     SL_OPTION_BOOL, .offset = offsetof(otp, strict)},
    {"name", "TEXT", "the component name that consumers show", "showlock", SL_OPTION_TEXT,
     .offset = offsetof(otp, name)},
    {"priority", "0-200", "the priority of every point", "show", SL_OPTION_PARSED,
     offsetof(otp, priority), .parse = sl_parse_priority},
    {.type = SL_OPTION_GROUP, .offset = offsetof(otp, standby), .group = sl_standby_options},
    {0},
};

static sl_point *point_at(const otp *self, size_t index)
{
    return self->merge.points[index];
}

static size_t system_end(const otp *self, size_t first)
{
    uint8_t system = sl_point_at(point_at(self, first)->address).system;
    size_t end = first;
    while (end < self->merge.count && sl_point_at(point_at(self, end)->address).system == system)
        end++;
    return end;
}

/* The modules of a point that go out; `room` holds them if that is not all. */
static sl_cursor modules_of(const otp *self, const sl_point *point,
                            uint8_t room[SL_MOST_MODULE_BYTES])
{
    sl_otp_dialect dialect = (sl_otp_dialect)self->dialect;
    sl_cursor all = sl_cursor_over(point->modules.data, point->present ? point->modules.size : 0);
    if (!self->strict && dialect == SL_OTP_2021)
        return all;
    sl_buffer chosen = sl_buffer_over(room, SL_OTP_LARGEST - sl_otp_header_size(dialect) -
                                                sl_otp_point_size(dialect));
    for (sl_otp_module module; sl_otp_read_module(&all, &module);)
        if (sl_otp_dialect_has(dialect, &module) &&
            (!self->strict || sl_otp_adverts_wanted(&self->adverts, &module)))
            sl_otp_write_module(&chosen, &module);
    return sl_cursor_over(room, chosen.failed ? 0 : chosen.size);
}

/* Where the page that starts at `first` ends; `first` itself if no point is left to send. */
static size_t page_end(const otp *self, size_t first, size_t end)
{
    uint8_t room[SL_MOST_MODULE_BYTES];
    size_t size = 0;
    size_t index = first;
    for (; index < end; index++) {
        size_t more = modules_of(self, point_at(self, index), room).left;
        more += more ? sl_otp_point_size((sl_otp_dialect)self->dialect) : 0;
        if (sl_otp_header_size((sl_otp_dialect)self->dialect) + size + more > SL_OTP_LARGEST)
            break;
        size += more;
    }
    return size ? index : first;
}

static uint64_t micros_at(const sl_output *output, sl_samples at)
{
    const otp *self = output->state;
    return (uint64_t)sl_scale_floor(at.n - self->opened.n, 1000000, output->rate);
}

static void send_page(sl_output *output, const sl_otp_page *page, size_t first, size_t end,
                      sl_samples at)
{
    const otp *self = output->state;
    sl_packet *packet = output->host->packet(output, sl_nanos_of(at, output->rate), 0);
    if (!packet)
        return;
    packet->to = sl_otp_group(page->dialect, page->system);
    packet->must_send = self->merge.closed;
    sl_otp_begin(&packet->bytes, &self->adverts.config.source, page);
    for (size_t i = first; i < end; i++) {
        uint8_t room[SL_MOST_MODULE_BYTES];
        const sl_point *point = point_at(self, i);
        sl_point_id id = sl_point_at(point->address);
        uint64_t micros = micros_at(output, point->sampled); /* OTPLib drops a message with a 0 */
        sl_otp_point sent = {self->priority < 0 ? point->priority : (uint8_t)self->priority,
                             id.group, id.point, micros ? micros : 1,
                             modules_of(self, point, room)};
        if (sent.modules.left)
            sl_otp_write_point(&packet->bytes, page->dialect, &sent);
    }
    sl_otp_end(&packet->bytes, page);
}

static bool is_due(const sl_output *output, system_timing *timing, size_t first, size_t end,
                   sl_samples at)
{
    const otp *self = output->state;
    bool moved = self->dialect == SL_OTP_2021;
    for (size_t i = first; i < end; i++) {
        moved |= point_at(self, i)->moved;
        point_at(self, i)->moved = false;
    }
    if (moved) {
        timing->repeats = REPEATS;
        timing->changed = at;
    }
    return timing->repeats > 0 ||
           at.n - timing->sent.n >= sl_output_millis(output, KEEP_ALIVE_MS).n;
}

static void send_folio(sl_output *output, size_t first, size_t end, sl_samples at)
{
    otp *self = output->state;
    bool draft = self->dialect == SL_OTP_2019;
    uint8_t system = sl_point_at(point_at(self, first)->address).system;
    system_timing *timing = &self->systems[system];
    size_t pages = 0;
    for (size_t from = first, to; (to = page_end(self, from, end)) > from; from = to)
        pages++;
    if (pages == 0 || !is_due(output, timing, first, end, at))
        return;
    timing->repeats -= timing->repeats > 0;
    timing->sent = at;
    sl_otp_page page = {.dialect = (sl_otp_dialect)self->dialect,
                        .folio = draft ? self->draft_folio++ : timing->folio++,
                        .last_page = (uint16_t)(pages - 1),
                        .system = system,
                        .micros = micros_at(output, timing->changed),
                        .full_set = true};
    for (size_t from = first, to; (to = page_end(self, from, end)) > from; from = to, page.page++)
        send_page(output, &page, from, to, at);
}

/* Consumers take a lower folio for a stale one, so a player that is restarted must count on from a
 * higher one. */
static void begin(const sl_output *output, sl_samples at)
{
    otp *self = output->state;
    self->opened = at;
    for (size_t i = 0; !output->dry && i < SL_COUNT(self->systems); i++)
        self->systems[i].folio =
            (uint32_t)((output->epoch.ns + sl_nanos_of(at, output->rate).ns) / SL_MILLISECOND);
}

static void send_folios(sl_output *output, sl_samples at)
{
    const otp *self = output->state;
    int64_t silent_until = self->opened.n + (self->strict ? START_UP_SECONDS * output->rate : 0);
    for (size_t first = 0, end; at.n >= silent_until && first < self->merge.count; first = end)
        send_folio(output, first, end = system_end(self, first), at);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    otp *self = output->state;
    sl_standby_listen(&self->standby, output);
    if (!self->started)
        begin(output, cycle->start);
    self->started = true;
    sl_point_merge_play(&self->merge, output, cycle, send_folios);
    for (; cycle && !self->merge.closed; cycle = cycle->next)
        if (self->merge.states[cycle->zone])
            sl_otp_adverts_follow(&self->adverts, self->merge.states[cycle->zone]);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    otp *self = output->state;
    if (self->dialect == SL_OTP_2019)
        sl_otp_set_sequence(&packet->bytes, self->draft_sequence++);
    int priority = sl_standby_sending(&self->standby, output, packet, true);
    if (priority >= 0)
        sl_otp_set_priority(&packet->bytes, (uint8_t)priority);
}

static int primary_priority_in(const sl_output *output, sl_cursor bytes)
{
    const otp *self = output->state;
    uint8_t room[SL_OTP_LARGEST];
    sl_buffer modules = sl_buffer_over(room, sizeof room);
    sl_otp_source source;
    sl_otp_page page;
    sl_otp_point point;
    sl_cursor body;
    bool is_primary =
        sl_otp_read(bytes, &source, &page, &body) && page.type == SL_OTP_TRANSFORM &&
        memcmp(source.cid, output->id, sizeof source.cid) != 0 &&
        sl_otp_read_point(&body, page.dialect, &point, &modules) &&
        sl_point_merge_has(&self->merge,
                           sl_point_address((sl_point_id){page.system, point.group, point.point}));
    return is_primary ? point.priority : -1;
}

static bool open_standby(sl_output *output, sl_error *err)
{
    otp *self = output->state;
    self->standby.primary_priority_in = primary_priority_in;
    self->standby.priority = (int)self->priority;
    if (self->dialect == SL_OTP_2019 && (self->standby.on || self->priority >= 0))
        return sl_misuse(err, "dialect=2019 has no priority, and so no standby");
    return sl_standby_open(&self->standby, output, &self->route, err);
}

static bool add_systems(sl_output *output, const sl_point_state *state, size_t *pages,
                        sl_error *err)
{
    otp *self = output->state;
    sl_otp_dialect dialect = (sl_otp_dialect)self->dialect;
    size_t per_page = (SL_OTP_LARGEST - sl_otp_header_size(dialect)) /
                      (sl_otp_point_size(dialect) + state->most_module_bytes);
    size_t counts[UINT8_MAX + 1] = {0};
    for (size_t i = 0; i < state->points.count; i++)
        counts[sl_point_at(((const sl_point *)sl_table_at(&state->points, i))->address).system]++;
    for (size_t system = 0; system < SL_COUNT(counts); system++) {
        size_t own = counts[system] ? counts[system] / sl_max_size(per_page, 1) + 1 : 0;
        if (dialect == SL_OTP_2019 && own > DRAFT_PAGES)
            return sl_fail(err, "a system has %zu points, which is too many for dialect=2019",
                           counts[system]);
        if (own &&
            !sl_standby_join(&self->standby, sl_otp_group(SL_OTP_2021, (uint8_t)system), err))
            return false;
        *pages += own;
    }
    return true;
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    otp *self = output->state;
    if (!sl_point_merge_prepare(&self->merge, output, selection, add_systems, &needs->packets, err))
        return false;
    if (output->is_zoned)
        sl_otp_adverts_load(&self->adverts, selection, true);
    return true;
}

static void loaded(sl_output *output)
{
    sl_otp_adverts_load(&((otp *)output->state)->adverts, output->selection, output->is_zoned);
}

static bool open_otp(sl_output *output, sl_error *err)
{
    otp *self = output->state;
    sl_otp_adverts_config adverts = {.dialect = (sl_otp_dialect)self->dialect,
                                     .waits = self->strict && self->dialect == SL_OTP_2021};
    memcpy(adverts.source.cid, output->id, sizeof adverts.source.cid);
    sl_copy_name(adverts.source.name, sizeof adverts.source.name, self->name);
    self->merge.usual_interval = sl_output_millis(output, USUAL_INTERVAL_MS);
    if (self->strict)
        sl_note(output->log,
                "%s: nothing is sent for the first 12 s, nor until a consumer asks; `lead_in` 12 "
                "waits for that",
                output->name);
    output->caps = (sl_output_caps){
        .max_late = {MAX_LATE_MS * SL_MILLISECOND},
        .tail = {1},
        .packet_size = SL_OTP_LARGEST,
    };
    self->route.port = SL_OTP_PORT;
    return open_standby(output, err) && output->host->connect(output, &self->route, NULL, err) &&
           sl_otp_adverts_open(&self->adverts, &adverts, output, &self->route, err);
}

static void poll_output(sl_output *output)
{
    otp *self = output->state;
    sl_otp_adverts_poll(&self->adverts, output);
    sl_standby_poll(&self->standby, output);
}

static void close_otp(sl_output *output)
{
    otp *self = output->state;
    sl_otp_adverts_close(&self->adverts);
    sl_standby_close(&self->standby);
    sl_point_merge_free(&self->merge);
}

const sl_driver sl_otp_driver = {
    .name = "otp",
    .summary = "transforms as OTP (ANSI E1.59)",
    .example = "otp:iface=eth1",
    .kinds = SL_KIND_BIT(SL_KIND_TRANSFORM),
    .options = options,
    .state_size = sizeof(otp),
    .open = open_otp,
    .prepare = prepare,
    .release = sl_point_merge_release,
    .loaded = loaded,
    .process = process,
    .sending = sending,
    .poll = poll_output,
    .close = close_otp,
};
