#include "engine/core/core.h"

#include <stdlib.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "engine/core/claims.h"
#include "engine/core/coverage.h"
#include "engine/ptp/ptp.h"

enum { LONGEST_WAIT = 3600, HANDOVER_MS = 3 };

static bool misused(const char *option, sl_error *err)
{
    err->kind = SL_ERROR_USAGE;
    return sl_fail_at(err, "%s", option);
}

static bool read_wait(const sl_core *core, const char *option, const char *text, sl_samples *wait,
                      sl_error *err)
{
    sl_timebase base = core->context.playlist.items[0].show->base;
    return (sl_parse_time(text, base, wait, err) && (wait->n <= (int64_t)LONGEST_WAIT * base.rate ||
                                                     sl_fail(err, "it is longer than an hour"))) ||
           misused(option, err);
}

static bool read_offset(const sl_core *core, const char *option, const char *text, int least_millis,
                        sl_samples *offset, sl_error *err)
{
    sl_timebase base = core->context.playlist.items[0].show->base;
    return !text ||
           (sl_parse_offset(text, base, offset, err) &&
            ((offset->n >= least_millis * base.rate / 1000 && offset->n <= base.rate / 2) ||
             sl_fail(err, "'%s' is not from %dms to 500ms", text, least_millis))) ||
           misused(option, err);
}

bool sl_core_read_times(sl_core *core, const sl_settings *settings, sl_error *err)
{
    const char *usual_delay = core->context.offline ? "0" : "2";
    sl_samples arm_delay = {0};
    core->output_offset.n = core->screen_offset.n = 0;
    core->context.pixel_channels = settings->lights.channels;
    if (!read_wait(core, "`lead_in`", settings->timing.lead_in ? settings->timing.lead_in : "2",
                   &core->lead_in, err) ||
        !read_wait(core, "`arm_delay`",
                   settings->timing.arm_delay ? settings->timing.arm_delay : usual_delay,
                   &arm_delay, err) ||
        !read_offset(core, "`output_offset`", settings->timing.output_offset, -500,
                     &core->output_offset, err) ||
        !read_offset(core, "`screen_offset`", settings->timing.screen_offset, 0,
                     &core->screen_offset, err))
        return false;
    core->arm_delay = sl_nanos_of(arm_delay, core->context.playlist.rate);
    if (!settings->timing.start_at)
        return true;
    const char *end = sl_scan_decimal(settings->timing.start_at, 9, &core->start_at.ns);
    return (end && !*end && settings->timing.start_at[0] != '+' && core->start_at.ns >= 0 &&
            core->start_at.ns < UINT32_MAX * SL_SECOND) ||
           sl_misuse(err,
                     "`start_at`: '%s' is not a time in decimal seconds, such as `date +%%s.%%N` "
                     "prints",
                     settings->timing.start_at);
}

static bool read_range(const sl_core *core, sl_samples *from, sl_samples *to, sl_error *err)
{
    const sl_settings *settings = core->context.settings;
    return sl_playlist_parse_range(&core->context.playlist, settings->timing.from,
                                   settings->timing.to, from, to, err);
}

static bool has_real_lasers(const sl_core *core)
{
    for (size_t i = 0; i < core->port_count; i++) {
        const sl_output *output = &core->ports[i]->output;
        if (output->caps.projector && !output->caps.idle && !output->dry)
            return true;
    }
    return false;
}

static bool read_ending(sl_core *core, sl_error *err)
{
    const sl_lights_settings *lights = &core->context.settings->lights;
    int action = (int)lights->action;
    if (lights->at_end && !sl_parse_choice(lights->at_end, SL_END_ACTION_NAMES, &action, err))
        return misused("`at_end`", err);
    sl_nanos fade = {lights->fade.ns ? lights->fade.ns : SL_USUAL_FADE};
    core->ending =
        (sl_ending){(sl_end_action)action, sl_samples_of(fade, core->context.playlist.rate),
                    .since = {-SL_NEVER}};
    core->context.safe = lights->safe && lights->safe->count ? lights->safe : NULL;
    return true;
}

bool sl_core_port_config(const sl_core *core, const sl_settings *settings, size_t index,
                         sl_port_config *config, sl_error *err)
{
    bool stands_in = index + settings->dry_outputs >= settings->output_count;
    *config = (sl_port_config){.playlist = &core->context.playlist,
                               .zones = settings->routes ? settings->routes[index] : SL_ONE_ZONE,
                               .output_offset = core->output_offset,
                               .screen_offset = core->screen_offset,
                               .log = settings->log,
                               .dry = core->context.offline || stands_in,
                               .stands_in = stands_in,
                               .lax_tracks = settings->mode.lax_tracks};
    return sl_port_config_for(config, settings->outputs, index, err);
}

sl_port *sl_core_open_port(sl_core *core, sl_port_config config, sl_error *err)
{
    static const sl_log silence = {0};
    sl_port_config trial = config;
    trial.log = &silence;
    trial.dry = trial.lax_tracks = true;
    sl_port *tried = sl_port_open(&core->context, &trial, &(sl_error){0});
    if (!tried)
        config.playlist = &core->context.playlist;
    sl_port_close(tried);
    return sl_port_open(&core->context, &config, err);
}

void sl_core_update_leads(sl_core *core)
{
    int64_t handover = HANDOVER_MS * core->context.playlist.rate / 1000;
    core->lead.n = core->notice.n = handover;
    for (size_t i = 0; i < core->port_count; i++) {
        core->lead.n = sl_max(core->lead.n, sl_port_lead(core->ports[i]).n + handover);
        core->notice.n = sl_max(core->notice.n, sl_port_notice(core->ports[i]).n + handover);
    }
}

static bool is_taken(const sl_core *core, size_t place)
{
    for (size_t i = 0; i < core->port_count; i++)
        if (core->ports[i]->place == place)
            return true;
    return false;
}

bool sl_core_add_port(sl_core *core, sl_port *port, sl_error *err)
{
    if (core->port_count == core->most_ports)
        return sl_misuse(err, "a service takes up to %d outputs", SL_MOST_OUTPUTS);
    if (!sl_claims_check(core->ports, core->port_count, port, err))
        return false;
    while (is_taken(core, port->place))
        port->place++;
    port->ungated = port->output.dry && (has_real_lasers(core) || port->output.open_ended);
    core->ports[core->port_count++] = port;
    sl_core_update_leads(core);
    return true;
}

void sl_core_remove_port(sl_core *core, const sl_port *port)
{
    size_t kept = 0;
    for (size_t i = 0; i < core->port_count; i++)
        if (core->ports[i] != port)
            core->ports[kept++] = core->ports[i];
    core->port_count = kept;
    sl_core_update_leads(core);
}

static bool open_port(sl_core *core, sl_port_config config, sl_error *err)
{
    const sl_playlist *sizing = core->context.settings->sizing;
    config.playlist = sizing ? sizing : config.playlist;
    sl_port *port = sizing && config.driver != &sl_wav_driver
                        ? sl_core_open_port(core, config, err)
                        : sl_port_open(&core->context, &config, err);
    if (!port || !sl_core_add_port(core, port, err)) {
        sl_port_close(port);
        return false;
    }
    if (port->output.caps.sync && !port->output.caps.idle && !sizing)
        sl_playlist_pad(&core->context.playlist);
    core->holds |= port->output.caps.holds;
    return true;
}

static bool open_ports(sl_core *core, const sl_driver *extra, const sl_spec *extra_spec,
                       sl_error *err)
{
    const sl_settings *settings = core->context.settings;
    bool opens_its_own = settings->mode.open_ended && !core->context.offline;
    core->most_ports = settings->mode.open_ended ? SL_MOST_OUTPUTS : settings->output_count + 1;
    core->ports = sl_alloc(core->most_ports, sizeof(sl_port *), err);
    if (!core->ports)
        return false;
    sl_core_update_leads(core);
    sl_port_config config;
    for (size_t i = 0; !opens_its_own && i < settings->output_count; i++)
        if (!sl_core_port_config(core, settings, i, &config, err) || !open_port(core, config, err))
            return false;
    config = (sl_port_config){.spec = extra_spec,
                              .driver = extra,
                              .name = "wav",
                              .zones = settings->routes ? settings->routes[settings->output_count]
                                                        : SL_ONE_ZONE,
                              .number = core->port_count,
                              .playlist = &core->context.playlist,
                              .output_offset = core->output_offset,
                              .screen_offset = core->screen_offset,
                              .log = settings->log,
                              .dry = true};
    if (extra && !open_port(core, config, err))
        return false;
    sl_claims_warn_of_sound_servers(core->ports, core->port_count);
    if (!opens_its_own)
        sl_device_claims_prune(core->context.claims);
    if (settings->mode.warns_of_unsent && (core->context.offline || settings->sync.controller) &&
        sl_playlist_has_cue_actions(&core->context.playlist))
        sl_warn(settings->log,
                "cues that wait, loop or give commands are played straight through here");
    if (settings->mode.warns_of_unsent && settings->output_count > settings->dry_outputs) {
        sl_warn_of_unsent(core->ports, core->port_count, &core->context.playlist, 0, settings->log);
        sl_warn_of_unsent_safe(core->ports, core->port_count, core->context.safe, settings->log);
    }
    return true;
}

static bool lay_out(sl_core *core, sl_error *err)
{
    const sl_settings *settings = core->context.settings;
    sl_playlist *playlist = &core->context.playlist;
    if (settings->mode.open_ended) {
        int rate = settings->rate ? settings->rate : SL_USUAL_TIMEBASE.rate;
        core->blank = (sl_manifest){.base = sl_timebase_at(rate), .duration = {rate}};
        return sl_playlist_add(playlist, &core->blank, NULL, err);
    }
    if (settings->show_count == 0)
        return sl_misuse(err, "there is no show to play");
    for (size_t i = 0; i < settings->show_count; i++)
        if (!sl_playlist_add(playlist, &settings->shows[i]->manifest, settings->shows[i], err))
            return sl_fail_at(err, "%s", settings->shows[i]->name);
    /* Players that share a timeline must agree on its length, whichever has a sync signal. */
    bool is_shared =
        settings->sync.group || (core->context.ptp_master && settings->timing.start_at);
    if ((!core->context.offline && is_shared) ||
        (settings->sync.controller && settings->sync.controller->counts_units))
        sl_playlist_pad(playlist);
    return true;
}

static sl_move first_move(const sl_core *core, sl_samples from)
{
    const sl_settings *settings = core->context.settings;
    bool controlled = settings->sync.controller != NULL;
    if (settings->mode.open_ended)
        return (sl_move){.state = SL_STOPPED, .ending.action = SL_END_EMPTY};
    return (sl_move){.state = settings->mode.paused || controlled || core->holds ? SL_PAUSED
                                                                                 : SL_PLAYING,
                     .position = from,
                     .repeats = settings->timing.repeats,
                     .closing = !settings->mode.stay && !controlled,
                     .blank = controlled,
                     .ending = core->ending};
}

bool sl_core_open(sl_core *core, const sl_settings *settings, bool offline, const sl_driver *extra,
                  const sl_spec *extra_spec, sl_error *err)
{
    *core = (sl_core){.context = {.settings = settings, .offline = offline}};
    core->context.ptp_master = !offline && sl_ptp_is_named(settings->sync.clock);
    core->context.has_ptp = core->context.ptp_master || (!offline && settings->sync.reference);
    core->context.claims = settings->claims && !offline ? settings->claims : &core->own_claims;
    sl_gate_init(&core->context.gate, offline ? NULL : settings->arming);
    /* The range is read before any device is touched, and again once the outputs have padded it. */
    sl_samples from;
    sl_samples to;
    if (!lay_out(core, err) || !sl_core_read_times(core, settings, err) ||
        !read_ending(core, err) || !read_range(core, &from, &to, err) ||
        !open_ports(core, extra, extra_spec, err) || !read_range(core, &from, &to, err))
        return false;
    if (core->holds &&
        (settings->sync.group || settings->timing.start_at || settings->sync.controller ||
         settings->mode.open_ended || settings->mode.runs_through))
        return sl_misuse(err, "processors= holds the start, which a group, `start_at`, a followed "
                              "signal, record or serve decides instead");
    /* Offline nobody could say go, and a followed signal decides by itself where the show is. */
    if (!offline && !settings->sync.controller && !settings->mode.runs_through &&
        !sl_playlist_heed_cues(&core->context.playlist, err))
        return false;
    if (!sl_transport_set_init(&core->transports, settings->mode.open_ended ? SL_MOST_ZONES : 1,
                               err))
        return false;
    for (size_t zone = 0; zone < core->transports.count; zone++)
        sl_transport_init(&core->transports.zones[zone], &core->context.playlist, from, to,
                          first_move(core, from));
    const sl_transport *transport = sl_core_transport(core, 0);
    core->first = transport->from;
    core->last.n = SL_NEVER;
    if (settings->timing.repeats != SL_REPEAT_FOREVER)
        core->last.n =
            transport->to.n + settings->timing.repeats * (transport->to.n - transport->from.n);
    return true;
}

sl_move sl_core_complete(const sl_core *core, sl_move move)
{
    move.released = sl_min_size(move.released, core->context.playlist.hold_count);
    return sl_transport_complete(sl_core_transport(core, 0), move, core->ending);
}

void sl_core_close(sl_core *core)
{
    for (size_t i = 0; i < core->port_count; i++)
        sl_port_close(core->ports[i]);
    free(core->ports);
    sl_transport_set_free(&core->transports);
    sl_device_claims_prune(&core->own_claims);
    sl_playlist_free(&core->context.playlist);
    core->ports = NULL;
    core->port_count = 0;
}

sl_nanos sl_core_opening(const sl_core *core)
{
    return sl_nanos_of(SL_SAMPLES(core->first.n - core->lead_in.n - core->lead.n),
                       core->context.playlist.rate);
}

uint32_t sl_core_playout(const sl_core *core, sl_nanos epoch)
{
    const sl_playlist *playlist = &core->context.playlist;
    uuid_t id = {0};
    uuid_t mixed;
    sl_buffer seed = sl_buffer_over(id, sizeof id);
    sl_put_be(&seed, (uint64_t)epoch.ns, 8);
    for (size_t i = 0; i < playlist->count; i++) {
        uuid_generate_sha1(mixed, id, (const char *)playlist->items[i].show->uuid, sizeof id);
        uuid_copy(id, mixed);
    }
    sl_cursor digest = sl_cursor_over(id, sizeof id);
    return (uint32_t)sl_max((int64_t)sl_get_be(&digest, 4), 1);
}

void sl_core_start_port(const sl_core *core, sl_port *port, const sl_transport_set *transports,
                        sl_chunk_source chunk_source, sl_nanos now, sl_nanos epoch)
{
    sl_output *output = &port->output;
    output->first = core->first;
    output->last = core->last;
    output->epoch = epoch;
    output->playout = core->playout ? core->playout : sl_core_playout(core, epoch);
    port->rt.stamps = (sl_clock_map){.running = epoch};
    int64_t sent_early =
        sl_max(0, output->latency.n + sl_samples_of(output->caps.early, output->rate).n);
    int64_t opens = core->first.n - sl_max(0, core->lead_in.n - sent_early);
    opens = sl_max(opens, sl_samples_of(now, output->rate).n + sl_port_lead(port).n);
    /* One that lags would begin in the past, where a service may have unloaded the show. */
    if (output->open_ended)
        opens = sl_max(opens, sl_samples_of(now, output->rate).n - output->rate / 4);
    sl_port_start(port, transports->zones, chunk_source, SL_SAMPLES(opens));
}

sl_move sl_core_move_for(const sl_core *core, sl_command command, sl_nanos now)
{
    sl_samples earliest = {sl_samples_of(now, core->context.playlist.rate).n + core->notice.n};
    return sl_transport_move_for(sl_core_transport(core, command.zone), command, earliest);
}

void sl_core_anticipate(sl_core *core, sl_command command, sl_move move, sl_nanos now)
{
    sl_command_kind kind = command.kind;
    bool halts = kind == SL_COMMAND_PAUSE || kind == SL_COMMAND_STOP || kind == SL_COMMAND_END ||
                 kind == SL_COMMAND_QUIT || kind == SL_COMMAND_LOAD;
    if (!halts || (command.timed && !command.is_awaited) || move.state == SL_PLAYING)
        return;
    sl_early_safety early = sl_port_context_get_early(&core->context, command.zone);
    if (early.until.n == SL_NEVER)
        return;
    if (early.until.n <= sl_samples_of(now, core->context.playlist.rate).n)
        early = (sl_early_safety){.until = move.run};
    early.when |= kind == SL_COMMAND_QUIT   ? SL_SAFE_ALWAYS
                  : move.state == SL_PAUSED ? SL_SAFE_ON_PAUSE
                                            : SL_SAFE_ON_STOP;
    early.until.n = sl_max(early.until.n, move.run.n);
    sl_port_context_set_early(&core->context, command.zone, early);
}

void sl_core_poll_controller(sl_core *core, sl_nanos now, sl_move_taker *take, void *context)
{
    sl_controller *controller = core->context.settings->sync.controller;
    sl_controller_poll poll = {.transport = sl_core_transport(core, 0),
                               .lead = core->lead,
                               .now = now,
                               .take = take,
                               .context = context};
    core->context.lock_lost = !controller->poll(controller, &poll);
}

sl_status sl_core_status(const sl_core *core, sl_nanos now)
{
    sl_samples run = sl_samples_of(now, core->context.playlist.rate);
    sl_segment segment = sl_transport_segment(sl_core_transport(core, 0), run);
    int64_t lit_from = sl_gate_lit_from(&core->context.gate);
    sl_status status = {
        .state = segment.move.state,
        .position = sl_segment_position(segment, run),
        .waiting = {sl_move_closes(segment.move) ? 0 : sl_max(core->first.n - run.n, 0)},
        .repeats = segment.move.repeats,
        .all_stop = sl_arming_read(core->context.gate.arming).all_stop,
        .finished = sl_move_closes(segment.move),
        .lasers = now.ns >= lit_from ? SL_LASERS_ARMED : SL_LASERS_DARK,
    };
    const sl_hold *hold =
        sl_transport_hold(sl_core_transport(core, 0), &segment.move, status.position);
    status.held_by = hold ? hold->cue : NULL;
    if (lit_from != SL_NEVER && now.ns < lit_from) {
        status.lasers = SL_LASERS_ARMING;
        status.arming.ns = lit_from - now.ns;
    }
    status.has_lasers = has_real_lasers(core);
    for (size_t i = 0; i < core->port_count; i++)
        status.finished &= core->ports[i]->finished || core->ports[i]->output.stuck;
    return status;
}

bool sl_core_finish(sl_core *core, sl_error *err)
{
    for (size_t i = 0; i < core->port_count; i++) {
        sl_port *port = core->ports[i];
        if (port->driver->finish && !port->driver->finish(&port->output, err))
            return false;
    }
    return true;
}
