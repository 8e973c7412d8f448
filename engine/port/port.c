/* A port's ordinary side: opening, preparing for shows, and closing. */
#include "engine/port/port.h"

#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "formats/media/pcap_writer.h"
#include "system/identity.h"

enum { TRACES_A_LANE = 1024, SPARE_LANES = 4 };

static bool connect_route(sl_output *output, const sl_route *route, uint8_t mac[6], sl_error *err)
{
    sl_port *port = (sl_port *)output;
    port->route = *route;
    if (output->needs_address && !route->to && !route->host && !route->iface &&
        route->own_count == 0)
        return sl_misuse(err, "say where it goes: to=ADDR, or iface=NAME for a whole network");
    if (output->dry) {
        sl_route lenient = *route;
        lenient.iface = route->to && !output->needs_address ? "any" : route->iface;
        if (mac)
            memcpy(mac, sl_pcap_sender(), 6);
        port->destination_count = sl_route_destinations(&lenient, port->destinations, err);
        if (route->host && port->destination_count > 0 && !output->needs_address)
            sl_note(output->log, "%s: no name is looked up here, so its packets go to %s",
                    output->name,
                    sl_address_host(&port->destinations[port->destination_count - 1]).text);
        return port->destination_count >= 0;
    }
    port->destination_count = sl_route_destinations(route, port->destinations, err);
    port->link = sl_link_open(route, output->caps.packets * output->caps.packet_size,
                              &output->claims->udp, mac, err);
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

static void disarm(sl_output *output)
{
    sl_arming_blackout(((sl_port *)output)->context->gate.arming);
}

static bool is_armed(const sl_output *output)
{
    return sl_arming_read(((const sl_port *)output)->context->gate.arming).armed;
}

static const sl_host host = {
    connect_route,        sl_port_packet, sl_port_lit,      sl_port_stamp,    sl_port_trace,
    note_health,          socket_of,      sl_port_all_stop, sl_port_withdraw, sl_port_is_quiet,
    sl_port_note_primary, disarm,         is_armed};

static const char *place_of(const sl_spec *spec)
{
    static const char *const naming[] = {"device", "listen", "unit", "to", "host", "iface"};
    const char *value = NULL;
    for (size_t i = 0; !value && i < SL_COUNT(naming); i++)
        value = sl_spec_value(spec, naming[i]);
    return value ? value : "";
}

/* Outputs that would have one name are numbered from the second on. */
bool sl_port_config_for(sl_port_config *config, const sl_spec *specs, size_t index, sl_error *err)
{
    const sl_spec *spec = config->spec = &specs[index];
    const char *label = sl_spec_common(spec, "label");
    char place[64];
    int alike = 1;
    config->number = index;
    config->ordinal = 0;
    for (const sl_spec *other = specs; other < spec; other++) {
        bool same_kind = strcmp(other->kind, spec->kind) == 0;
        config->ordinal += same_kind;
        alike += same_kind && !sl_spec_common(other, "label") &&
                 strcmp(place_of(other), place_of(spec)) == 0;
        if (label && sl_spec_common(other, "label") &&
            strcasecmp(label, sl_spec_common(other, "label")) == 0) {
            sl_misuse(err, "label: output %zu is '%s' already", (size_t)(other - specs) + 1, label);
            return sl_spec_failed(spec, 0, err);
        }
    }
    sl_copy_name(place, sizeof place, place_of(spec));
    sl_format(config->name, sizeof config->name, "%s%s%s", spec->kind, *place ? " " : "", place);
    if (label)
        sl_copy_name(config->name, sizeof config->name, label);
    else if (alike > 1)
        sl_append(config->name, sizeof config->name, " #%d", alike);
    return (config->driver = sl_driver_for(spec, err)) != NULL;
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
        if (spec->settings[i].value == sl_spec_common(spec, "label"))
            continue;
        sl_identity_mix(output->id, spec->settings[i].key);
        sl_identity_mix(output->id, spec->settings[i].value);
    }
}

bool sl_port_select(const sl_port *port, const sl_playlist *playlist, sl_selection *selection,
                    sl_error *err)
{
    return sl_selection_init_loosely(selection, playlist, port->kinds, port->tracks, err);
}

static bool select_first(sl_port *port, const sl_port_config *config, sl_selection *selection,
                         sl_error *err)
{
    bool ok = sl_selection_init(selection, config->playlist, port->kinds, port->tracks, err);
    if (ok || err->kind != SL_ERROR_USAGE || !config->lax_tracks)
        return ok || sl_spec_failed(config->spec, 0, err);
    sl_warn(port->output.log, "%s: %s", port->output.name, err->text);
    return sl_port_select(port, config->playlist, selection, err);
}

static bool read_options(sl_port *port, const sl_port_config *config, sl_error *err)
{
    const sl_driver *driver = port->driver;
    sl_timebase base = port->context->playlist.items[0].show->base;
    sl_common_options common = {0};
    sl_option_set sets[] = {{driver->options, port->output.state},
                            {sl_common_option_table, &common}};
    if ((driver->latency && !sl_parse_offset(driver->latency, base, &common.latency, err)) ||
        !sl_options_read(sets, SL_COUNT(sets), config->spec, base, err))
        return false;
    port->output.latency = common.latency;
    port->output.names_tracks = common.tracks != NULL;
    port->ignores_master = !common.master;
    port->latency = sl_nanos_of(common.latency, base.rate);
    return !common.tracks || (port->tracks = sl_duplicate(common.tracks, err));
}

static void free_queue(sl_queue *queue)
{
    if (queue)
        sl_queue_free(queue);
    free(queue);
}

static bool offer_queue(sl_port *port, size_t packets, sl_error *err)
{
    sl_queue *queue = sl_alloc(1, sizeof *queue, err);
    if (!queue ||
        !sl_queue_init(queue, packets + SL_LINK_BATCH, port->output.caps.packet_size, err)) {
        free_queue(queue);
        return false;
    }
    free_queue(atomic_exchange(&port->offered, NULL));
    free_queue(atomic_exchange(&port->handed_back, NULL));
    port->offered = queue;
    return true;
}

bool sl_port_prepare(sl_port *port, sl_selection *selection, sl_output_needs *needs, sl_error *err)
{
    const sl_output_caps *caps = &port->output.caps;
    sl_output_needs *most = &port->needs;
    *needs = (sl_output_needs){0};
    if (port->driver->prepare && !port->driver->prepare(&port->output, selection, needs, err))
        return false;
    size_t packets = sl_max_size(sl_max_size(needs->packets, caps->packets), most->packets);
    bool grows = packets > most->packets || needs->backlog > most->backlog;
    if (packets > most->packets && !offer_queue(port, packets, err))
        return false;
    most->packets = packets;
    most->backlog = sl_max_size(most->backlog, needs->backlog);
    if (grows && port->link)
        sl_link_resize(port->link, packets * caps->packet_size, most->backlog);
    port->lookahead = sl_max(port->lookahead, sl_max(needs->lookahead.n, caps->lookahead.n));
    return true;
}

void sl_port_unprepare(const sl_port *port, sl_selection *selection)
{
    if (selection->own && port->driver->release)
        port->driver->release(selection);
    sl_selection_free(selection);
}

bool sl_port_prepare_safe(sl_port *port, const sl_safe_levels *safe, sl_error *err)
{
    sl_selection nothing = {.playlist = &port->context->playlist};
    port->output.safe = safe;
    bool ok = !(port->kinds & SL_KIND_BIT(SL_KIND_DMX)) ||
              sl_port_prepare(port, &nothing, &(sl_output_needs){0}, err);
    sl_port_unprepare(port, &nothing);
    return ok;
}

void sl_port_load(sl_port *port, const sl_selection *selection)
{
    if (selection == port->output.selection)
        return;
    port->output.selection = selection;
    if (port->driver->loaded)
        port->driver->loaded(&port->output);
}

static void warn_of_empty_tracks(const sl_port *port, const sl_selection *selection, bool has_work)
{
    const sl_output *output = &port->output;
    if (selection->count == 0 && !has_work && !output->dry && selection->playlist->items[0].file)
        sl_warn(output->log, "%s: the show has no track for this output", output->name);
    if (!output->caps.projector || (output->dry && !port->context->offline))
        return;
    for (const sl_selected *at = selection->tracks; at < selection->tracks + selection->count; at++)
        if (at->track->kind == SL_KIND_LASER && !at->track->fastest)
            sl_warn(output->log,
                    "%s: the track '%s' of %s has no picture, so its projector stays dark; "
                    "tracks= chooses which are played",
                    output->name, at->track->name,
                    ((const sl_show *)selection->playlist->items[at->item].file)->name);
}

/* An open-ended output is only opened with the `first` selection, and then has the context's blank
 * one. */
static bool open_back_end(sl_port *port, sl_selection *first, sl_error *err)
{
    sl_output *output = &port->output;
    const sl_settings *settings = port->context->settings;
    sl_output_needs needs;
    output->selection = first;
    first->decks = !output->open_ended;
    port->opened = true;
    if (!port->driver->open(output, err) ||
        (output->open_ended &&
         !sl_port_select(port, &port->context->playlist, &port->selection, err)) ||
        !sl_port_prepare(port, &port->selection, &needs, err))
        return false;
    bool has_safe = output->safe && port->kinds & SL_KIND_BIT(SL_KIND_DMX);
    bool has_cues = needs.has_work || (output->open_ended && port->kinds == 0);
    warn_of_empty_tracks(port, first,
                         has_safe || has_cues || output->caps.sync || output->caps.tells_time);
    output->caps.idle |=
        first->count == 0 && !port->driver->always && !has_safe && !output->open_ended;
    output->caps.tail.n = sl_max(output->caps.tail.n, 1);
    size_t lanes =
        (size_t)first->lane_count[SL_KIND_LASER] + (output->open_ended ? SPARE_LANES : 0);
    output->traced = settings->mode.monitored && output->caps.projector && lanes > 0 &&
                     (output->dry || output->open_ended || settings->dry_outputs == 0);
    return !output->traced ||
           sl_ring_init(&port->traces, TRACES_A_LANE * lanes, sizeof(sl_trace), err);
}

static void close_back_end(sl_port *port)
{
    if (port->opened && port->driver->close)
        port->driver->close(&port->output);
    port->opened = false;
}

sl_port *sl_port_open(sl_port_context *context, const sl_port_config *config, sl_error *err)
{
    sl_port *port = sl_alloc_resident(1, sizeof *port, err);
    if (!port)
        return NULL;
    const sl_settings *settings = context->settings;
    sl_output *output = &port->output;
    port->driver = output->driver = config->driver;
    port->kinds = config->driver->kinds;
    port->context = context;
    port->number = config->number;
    port->stands_in = config->stands_in;
    sl_port_set_zones(port, config->zones);
    output->host = &host;
    output->log = config->log;
    output->claims = context->claims;
    output->safe = context->safe;
    output->open_ended = settings->mode.open_ended;
    output->rate = context->playlist.rate;
    output->dry = config->dry;
    output->needs_address = !config->dry || (settings->mode.checking && !config->stands_in);
    output->ordinal = config->ordinal;
    output->clock_offset = SL_NEVER;
    output->has_ptp = context->has_ptp;
    output->cards_follow =
        context->ptp_master || settings->sync.controller || settings->sync.is_steered;
    output->output_offset = config->output_offset;
    output->screen_offset = config->screen_offset;
    sl_format(output->name, sizeof output->name, "%s", config->name);
    pthread_mutex_init(&port->health.lock, NULL);
    identify(port, config->spec);
    sl_selection sizing = {0};
    sl_selection *first = output->open_ended ? &sizing : &port->selection;
    bool ok = (output->state = sl_alloc_resident(1, port->driver->state_size, err)) &&
              read_options(port, config, err) && select_first(port, config, first, err) &&
              (open_back_end(port, first, err) || sl_spec_failed(config->spec, 0, err));
    if (ok)
        sl_port_load(port, &port->selection);
    else
        sl_port_close(port);
    sl_selection_free(&sizing);
    return ok ? port : NULL;
}

void sl_port_close(sl_port *port)
{
    if (!port)
        return;
    close_back_end(port);
    sl_deck_set_release(&port->rt.decks);
    sl_port_unprepare(port, &port->selection);
    sl_link_close(port->link);
    sl_queue_free(&port->rt.queue);
    free_queue(port->offered);
    free_queue(port->handed_back);
    sl_port_release(port);
}

void sl_port_share(sl_port *port)
{
    port->sharers++;
}

void sl_port_release(sl_port *port)
{
    if (port->sharers-- > 0)
        return;
    sl_ring_free(&port->traces);
    pthread_mutex_destroy(&port->health.lock);
    free(port->output.state);
    free(port->tracks);
    free(port);
}
