/* A port's ordinary side: opening, reporting and closing. */
#include "engine/port/port.h"

#include <stdlib.h>

#include "base/text.h"
#include "formats/media/pcap_writer.h"
#include "system/identity.h"
#include "system/thread.h"

#define NOTABLE_STALL (100 * SL_MILLISECOND)
#define WARNING_SHOWN (10 * SL_SECOND)

enum { TRACES_A_LANE = 1024 };

static bool connect_route(sl_output *output, const sl_route *route, uint8_t mac[6], sl_error *err)
{
    sl_port *port = (sl_port *)output;
    port->route = *route;
    if (output->dry) {
        sl_route lenient = *route;
        lenient.iface = route->to ? "any" : route->iface;
        if (mac)
            memcpy(mac, sl_pcap_sender(), 6);
        port->destination_count = sl_route_destinations(&lenient, port->destinations, err);
        return port->destination_count >= 0;
    }
    if (!route->to && !route->iface && route->own_count == 0)
        return sl_misuse(err, "say where it goes: to=ADDR, or iface=NAME for a whole network");
    port->destination_count = sl_route_destinations(route, port->destinations, err);
    port->link = sl_link_open(route, output->caps.packets * output->caps.packet_size, mac, err);
    return port->link != NULL;
}

static void note_health(sl_output *output, const char *fault)
{
    sl_port *port = (sl_port *)output;
    sl_format(port->health.own_fault, sizeof port->health.own_fault, "%s", fault ? fault : "");
}

static int socket_of(const sl_output *output, size_t index)
{
    const sl_port *port = (const sl_port *)output;
    return port->link ? sl_link_socket(port->link, index) : -1;
}

/* A cause that changes is logged again, though not so often that two could flood the log. */
static void set_health(sl_output *output, const char *fault)
{
    sl_port *port = (sl_port *)output;
    pthread_mutex_lock(&port->health.lock);
    sl_format(port->health.fault, sizeof port->health.fault, "%s", fault);
    pthread_mutex_unlock(&port->health.lock);
    int64_t now = sl_monotonic_now().ns;
    if (strcmp(fault, port->health.logged) == 0 ||
        (*fault && port->health.logged[0] && now - port->health.logged_at.ns < WARNING_SHOWN))
        return;
    if (*fault)
        sl_warn(output->log, "%s: %s; the show plays on, and this output keeps trying",
                output->name, fault);
    else
        sl_note(output->log, "%s: working again", output->name);
    sl_format(port->health.logged, sizeof port->health.logged, "%s", fault);
    port->health.logged_at.ns = now;
}

static const sl_show *show_of(const sl_output *output, size_t item)
{
    return ((const sl_port *)output)->context->settings->shows[item];
}

static const sl_host host = {connect_route, sl_port_packet, sl_port_lit, sl_port_stamp,
                             sl_port_trace, note_health,    socket_of,   show_of};

static const char *place_of(const sl_spec *spec)
{
    static const char *const naming[] = {"device", "listen", "unit", "to", "iface"};
    const char *value = NULL;
    for (size_t i = 0; !value && i < SL_COUNT(naming); i++)
        value = sl_spec_value(spec, naming[i]);
    return value ? value : "";
}

/* Outputs that would have one name are numbered from the second on. */
static void give_name(sl_port *port, const sl_spec *spec)
{
    const sl_settings *settings = port->context->settings;
    sl_output *output = &port->output;
    char place[64];
    int alike = 1;
    for (size_t i = 0; i < sl_min_size(port->number, settings->output_count); i++)
        alike += strcmp(settings->outputs[i].kind, spec->kind) == 0 &&
                 strcmp(place_of(&settings->outputs[i]), place_of(spec)) == 0;
    sl_copy_name(place, sizeof place, place_of(spec));
    sl_format(output->name, sizeof output->name, "%s%s%s", port->driver->name, *place ? " " : "",
              place);
    if (alike > 1)
        sl_append(output->name, sizeof output->name, " #%d", alike);
}

/* A rendering is the same on every machine. */
static void identify(sl_port *port, const sl_spec *spec)
{
    sl_output *output = &port->output;
    char text[64] = "";
    if (!port->context->offline)
        sl_identity_of_machine(output->id);
    sl_format(text, sizeof text, "%zu", port->number);
    sl_identity_mix(output->id, text);
    for (size_t i = 0; i < spec->count; i++) {
        sl_identity_mix(output->id, spec->settings[i].key);
        sl_identity_mix(output->id, spec->settings[i].value);
    }
}

static bool select_tracks(sl_port *port, const char *names, sl_error *err)
{
    const sl_playlist *playlist = &port->context->playlist;
    bool ok = sl_selection_init(&port->selection, playlist, port->driver->kinds, names, err);
    if (ok || err->kind != SL_ERROR_USAGE || !port->context->settings->mode.lax_tracks)
        return ok;
    sl_warn(port->output.log, "%s: %s", port->output.name, err->text);
    return sl_selection_init_loosely(&port->selection, playlist, port->driver->kinds, names, err);
}

static bool read_options(sl_port *port, const sl_spec *spec, sl_error *err)
{
    const sl_driver *driver = port->driver;
    const sl_playlist *playlist = &port->context->playlist;
    sl_timebase base = playlist->items[0].show->base;
    sl_common_options common = {0};
    sl_option_set sets[] = {{driver->options, port->output.state},
                            {sl_common_option_table, &common}};
    if ((driver->latency && !sl_parse_offset(driver->latency, base, &common.latency, err)) ||
        !sl_options_read(sets, SL_COUNT(sets), spec, base, err))
        return false;
    port->output.latency = common.latency;
    port->ignores_master = !common.master;
    port->latency = sl_nanos_of(common.latency, base.rate);
    return select_tracks(port, common.tracks, err) || sl_spec_failed(spec, 0, err);
}

static bool open_back_end(sl_port *port, const sl_spec *spec, sl_error *err)
{
    sl_output *output = &port->output;
    identify(port, spec);
    give_name(port, spec);
    output->state = sl_alloc_resident(1, port->driver->state_size, err);
    if (!output->state || !read_options(port, spec, err))
        return false;
    port->opened = true;
    if (!port->driver->open(output, err))
        return sl_spec_failed(spec, 0, err);
    output->caps.idle |= port->selection.count == 0 && !port->driver->always;
    output->caps.tail.n = sl_max(output->caps.tail.n, 1);
    size_t lanes = (size_t)port->selection.lane_count[SL_KIND_LASER];
    const sl_settings *settings = port->context->settings;
    output->traced = settings->mode.monitored && output->caps.projector && lanes > 0 &&
                     (output->dry || settings->dry_outputs == 0);
    return sl_queue_init(&port->rt.queue,
                         output->caps.packets + (output->caps.packets ? SL_LINK_BATCH : 0),
                         output->caps.packet_size, err) &&
           (!output->traced ||
            sl_ring_init(&port->traces, TRACES_A_LANE * lanes, sizeof(sl_trace), err));
}

sl_port *sl_port_open(sl_port_context *context, size_t number, size_t ordinal,
                      const sl_driver *driver, const sl_spec *spec, bool dry, sl_error *err)
{
    sl_port *port = sl_alloc_resident(1, sizeof *port, err);
    if (!port)
        return NULL;
    port->driver = driver;
    port->context = context;
    port->number = number;
    port->output.driver = driver;
    port->output.host = &host;
    port->output.log = context->settings->log;
    port->output.claims = context->claims;
    port->output.playlist = &context->playlist;
    port->output.selection = &port->selection;
    port->output.rate = context->playlist.rate;
    port->output.dry = dry;
    port->output.ordinal = ordinal;
    port->output.has_ptp = context->has_ptp;
    port->output.cards_follow = context->ptp_master || context->settings->sync.controller;
    port->output.output_offset = context->output_offset;
    port->output.screen_offset = context->screen_offset;
    pthread_mutex_init(&port->health.lock, NULL);
    if (open_back_end(port, spec, err))
        return port;
    sl_port_close(port);
    return NULL;
}

void sl_port_close(sl_port *port)
{
    if (!port)
        return;
    if (port->opened && port->driver->close)
        port->driver->close(&port->output);
    sl_scheduler_release(&port->rt.scheduler);
    sl_link_close(port->link);
    sl_queue_free(&port->rt.queue);
    sl_ring_free(&port->traces);
    sl_selection_free(&port->selection);
    pthread_mutex_destroy(&port->health.lock);
    free(port->output.state);
    free(port);
}

/* It stays in the status for a while, and is logged once in that time. */
static void update_warning(sl_port *port)
{
    char text[sizeof port->health.warning] = "";
    sl_nanos stalled = {atomic_exchange(&port->stats.stalled, 0)};
    bool starved = atomic_exchange(&port->stats.starved, false);
    bool overloaded = atomic_exchange(&port->stats.overloaded, false);
    bool refused = port->link && sl_link_is_refused(port->link, text, sizeof text);
    if (overloaded)
        sl_format(text, sizeof text,
                  "the machine or the network did not keep up, so frames were skipped");
    if (starved)
        sl_format(text, sizeof text, "the show could not be read in time");
    if (stalled.ns > NOTABLE_STALL)
        sl_format(text, sizeof text, "the machine stalled for %s", sl_duration_text(stalled).text);
    bool is_own = starved || overloaded || stalled.ns > NOTABLE_STALL;
    int64_t now = sl_monotonic_now().ns;
    if (port->output.dry || (!is_own && now < port->health.warning_until.ns))
        return;
    if (is_own ? now >= port->health.warning_until.ns
               : refused && strcmp(text, port->health.warning) != 0)
        (is_own ? sl_warn : sl_note)(port->output.log, "%s: %s", port->output.name, text);
    if (is_own)
        port->health.warning_until.ns = now + WARNING_SHOWN;
    pthread_mutex_lock(&port->health.lock);
    memcpy(port->health.warning, text, sizeof text);
    pthread_mutex_unlock(&port->health.lock);
}

void sl_port_poll(sl_port *port)
{
    char fault[sizeof port->health.fault];
    if (port->driver->poll)
        port->driver->poll(&port->output);
    if (!port->link || sl_link_poll(port->link, fault, sizeof fault))
        memcpy(fault, port->health.own_fault, sizeof fault);
    set_health(&port->output, fault);
    update_warning(port);
}

void sl_port_report(sl_port *port, sl_output_report *report)
{
    *report = (sl_output_report){
        .dry = port->output.dry,
        .sends_packets = port->output.caps.packet_size > 0,
        .packets = port->stats.packets,
        .lost = port->stats.lost + port->output.skipped,
        .underruns = port->output.underruns,
        .guard_cuts = port->output.guard_cuts,
        .median = {sl_histogram_quantile(&port->stats.lateness, 0.5)},
        .high = {sl_histogram_quantile(&port->stats.lateness, 0.99)},
        .worst = {sl_histogram_quantile(&port->stats.lateness, 1)},
        .has_window = port->output.caps.transit.ns > 0,
        .missed_window = port->stats.missed_window + port->output.skipped,
        .missed_time = port->stats.missed_time + port->output.skipped,
    };
    sl_format(report->name, sizeof report->name, "%s", port->output.name);
    pthread_mutex_lock(&port->health.lock);
    memcpy(report->fault, port->health.fault, sizeof report->fault);
    memcpy(report->warning, port->health.warning, sizeof report->warning);
    pthread_mutex_unlock(&port->health.lock);
}
