#include "engine/play/live.h"

#include <stdlib.h>

#include "engine/core/claims.h"
#include "system/thread.h"

#define JOIN_MARGIN (10 * SL_MILLISECOND)
#define RELEASE_POLL (5 * SL_MILLISECOND)

/* Chunks are kept for an output that catches up after a stall, and for a slow monitor. */
enum { BEHIND_MS = 250 };

/* Real-time threads read safe levels without a lock, so those that are replaced stay until the end.
 */
struct sl_safe_version {
    sl_safe_levels levels;
    sl_safe_version *older;
};

bool sl_live_open(sl_live *live, const sl_settings *settings, sl_error *err)
{
    pthread_mutex_init(&live->ports_lock, NULL);
    pthread_mutex_init(&live->lock, NULL);
    if (!sl_core_open(&live->core, settings, false, NULL, NULL, err))
        return false;
    if (!settings->mode.open_ended)
        return true;
    live->core.context.safe = NULL; /* a service frees its own at the next reload */
    return sl_live_set_safe(live, settings->lights.safe, err);
}

bool sl_live_open_threads(sl_live *live, sl_error *err)
{
    sl_core *core = &live->core;
    const sl_settings *settings = core->context.settings;
    return (live->prefetch =
                sl_prefetch_open(&core->context.playlist, &core->transports, settings->log, err)) &&
           sl_sender_set_init(&live->senders, &live->time.clock, &core->transports,
                              core->most_ports, settings->mode.open_ended, err);
}

sl_chunk_source sl_live_source(sl_live *live)
{
    const sl_controller *controller = live->core.context.settings->sync.controller;
    return controller && controller->chunks.acquire ? controller->chunks
                                                    : sl_prefetch_source(live->prefetch);
}

static bool start_port(sl_live *live, sl_port *port, sl_nanos now, sl_error *err)
{
    sl_sender *sender = sl_sender_set_choose(&live->senders, port, &live->core.transports, err);
    if (!sender)
        return false;
    sl_core_start_port(&live->core, port, &sender->transports, sl_live_source(live), now,
                       live->time.epoch);
    return sl_sender_set_add(&live->senders, sender, port, err);
}

bool sl_live_start(sl_live *live, sl_nanos now, sl_error *err)
{
    const sl_settings *settings = live->core.context.settings;
    for (size_t i = 0; i < live->core.port_count; i++)
        if (!start_port(live, live->core.ports[i], now, err))
            return false;
    return sl_sender_set_start(
        &live->senders, settings->dry_outputs < settings->output_count || settings->mode.open_ended,
        err);
}

void sl_live_close(sl_live *live)
{
    sl_sender_set_close(&live->senders);
    sl_prefetch_stop(live->prefetch);
    for (size_t i = 0; i < live->core.port_count; i++) /* a program may have lent their chunks */
        sl_deck_set_release(&live->core.ports[i]->rt.decks);
    sl_programs_collect(&live->programs, &live->core, NULL);
    sl_core_close(&live->core);
    sl_prefetch_close(live->prefetch);
    sl_master_clock_close(&live->time);
    for (sl_safe_version *at = live->safe_versions, *older; at; at = older) {
        older = at->older;
        sl_safe_levels_free(&at->levels);
        free(at);
    }
    pthread_mutex_destroy(&live->ports_lock);
    pthread_mutex_destroy(&live->lock);
}

sl_nanos sl_live_now(const sl_live *live)
{
    return sl_master_clock_now(&live->time);
}

sl_samples sl_live_run(const sl_live *live)
{
    return sl_samples_of(sl_live_now(live), live->core.context.playlist.rate);
}

void sl_live_update_prefetch(sl_live *live)
{
    const sl_core *core = &live->core;
    sl_samples behind = {0};
    for (size_t i = 0; i < core->port_count; i++)
        behind.n = sl_max(behind.n, -core->ports[i]->output.latency.n);
    behind.n += BEHIND_MS * core->context.playlist.rate / 1000;
    sl_prefetch_follow(live->prefetch, &core->transports, sl_live_run(live), behind, core->lead);
}

void sl_live_apply(sl_live *live, sl_move move)
{
    move.serial = ++live->moves;
    sl_programs_note_move(&move);
    sl_transport_apply(&live->core.transports.zones[move.zone], move);
    sl_sender_set_move(&live->senders, move);
    sl_live_update_prefetch(live);
}

void sl_live_poll(sl_live *live)
{
    const sl_core *core = &live->core;
    pthread_mutex_lock(&live->ports_lock);
    for (size_t i = 0; i < core->port_count; i++) {
        sl_port *port = core->ports[i];
        pthread_mutex_lock(&live->lock);
        const sl_transport *timing = sl_core_transport(core, sl_port_zones(port).timing);
        const sl_playlist *playing = sl_transport_segment(timing, sl_live_run(live)).move.playlist;
        pthread_mutex_unlock(&live->lock);
        sl_port_load(port, playing ? playing->selections[port->place] : &port->selection);
        sl_port_poll(port);
    }
    sl_master_clock_log(&live->time);
    pthread_mutex_unlock(&live->ports_lock);
}

bool sl_live_load(sl_live *live, sl_program *program, sl_decks decks, sl_error *err)
{
    pthread_mutex_lock(&live->ports_lock);
    live->has_unlocked_memory |= !program->playlist.selections || decks & ~program->decks;
    bool ok = sl_prefetch_add(live->prefetch, &program->playlist, err) &&
              sl_programs_load(&live->programs, &live->core, program, decks, err);
    pthread_mutex_lock(&live->lock);
    sl_core_update_leads(&live->core);
    pthread_mutex_unlock(&live->lock);
    pthread_mutex_unlock(&live->ports_lock);
    return ok;
}

void sl_live_collect(sl_live *live)
{
    const sl_core *core = &live->core;
    pthread_mutex_lock(&live->ports_lock);
    pthread_mutex_lock(&live->lock);
    sl_samples a_while_ago = {sl_live_run(live).n - core->context.playlist.rate / 2};
    sl_serials oldest = sl_transport_set_serials(&core->transports, a_while_ago);
    sl_serials others[] = {sl_sender_set_oldest(&live->senders),
                           sl_prefetch_oldest(live->prefetch)};
    for (size_t i = 0; i < SL_COUNT(others); i++)
        sl_serials_lower(&oldest, &others[i]);
    sl_transport_set_forget(&live->core.transports, &oldest);
    sl_prefetch_forget(live->prefetch, &oldest);
    pthread_mutex_unlock(&live->lock);
    sl_programs_collect(&live->programs, core, &oldest);
    if (live->has_unlocked_memory)
        sl_lock_memory();
    live->has_unlocked_memory = false;
    pthread_mutex_unlock(&live->ports_lock);
    sl_prefetch_collect(live->prefetch);
}

/* An earlier version with the same levels is used again. */
static const sl_safe_levels *keep_safe(sl_live *live, const sl_safe_levels *safe, sl_error *err)
{
    for (sl_safe_version *at = live->safe_versions; at; at = at->older)
        if (sl_safe_levels_equal(&at->levels, safe))
            return &at->levels;
    sl_safe_version *version = sl_alloc(1, sizeof *version, err);
    if (!version)
        return NULL;
    version->older = live->safe_versions;
    live->safe_versions = version;
    for (size_t i = 0; i < safe->count; i++)
        if (!sl_safe_levels_add(&version->levels, safe->rules[i], err))
            return NULL;
    return &version->levels;
}

bool sl_live_set_safe(sl_live *live, const sl_safe_levels *safe, sl_error *err)
{
    sl_core *core = &live->core;
    pthread_mutex_lock(&live->ports_lock);
    const sl_safe_levels *kept = safe && safe->count ? keep_safe(live, safe, err) : NULL;
    bool ok = kept || !safe || !safe->count;
    for (size_t i = 0; ok && kept != core->context.safe && i < core->port_count; i++)
        ok = sl_port_prepare_safe(core->ports[i], kept, err) ||
             sl_fail_at(err, "%s", core->ports[i]->output.name);
    if (ok)
        core->context.safe = kept;
    pthread_mutex_unlock(&live->ports_lock);
    return ok;
}

/* With the ports' lock held. */
static void take_out(sl_live *live, sl_port *port)
{
    pthread_mutex_lock(&live->lock);
    sl_master_clock_remove(&live->time, port);
    sl_core_remove_port(&live->core, port);
    pthread_mutex_unlock(&live->lock);
    sl_programs_remove_port(&live->programs, port);
}

static bool join(sl_live *live, sl_port *port, const sl_kept_card *card, sl_error *err)
{
    sl_core *core = &live->core;
    pthread_mutex_lock(&live->lock);
    bool ok = sl_core_add_port(core, port, err);
    pthread_mutex_unlock(&live->lock);
    if (!ok)
        return false;
    ok = sl_port_prepare_safe(port, core->context.safe, err) &&
         sl_programs_add_port(&live->programs, core, port, err);
    live->has_unlocked_memory = true;
    port->outgrown = false; /* it has just been sized for all the shows that it can take */
    pthread_mutex_lock(&live->lock);
    if (ok && (ok = !live->quitting || sl_fail(err, "the player is stopping"))) {
        sl_core_update_leads(core);
        sl_master_clock_add(&live->time, card);
        sl_master_clock_update(&live->time);
        sl_live_update_prefetch(live);
        ok = start_port(live, port, SL_NANOS(sl_live_now(live).ns + JOIN_MARGIN), err);
    }
    pthread_mutex_unlock(&live->lock);
    if (!ok)
        take_out(live, port);
    else if (port->output.caps.card_id)
        sl_claims_warn_of_sound_servers(core->ports, core->port_count);
    return ok;
}

sl_port *sl_live_open_port(sl_live *live, const sl_port_config *config, sl_error *err)
{
    sl_kept_card card;
    sl_port *port = sl_core_open_port(&live->core, *config, err);
    bool ok = port && sl_kept_card_init(&card, port, err);
    if (ok && port->driver->wait)
        port->driver->wait(&port->output);
    if (ok) {
        pthread_mutex_lock(&live->ports_lock);
        ok = join(live, port, &card, err);
        pthread_mutex_unlock(&live->ports_lock);
    }
    if (!ok)
        sl_port_close(port);
    return ok ? port : NULL;
}

void sl_live_close_port(sl_live *live, sl_port *port)
{
    port->leaving = true;
    while (!port->output.caps.own_thread && !port->released)
        sl_sleep_for(SL_NANOS(RELEASE_POLL));
    /* A sender of its own is waited for outside the lock, and its programs stay meanwhile. */
    pthread_mutex_lock(&live->lock);
    sl_sender *own = sl_sender_set_take(&live->senders, port);
    live->senders.pinned = own ? sl_sender_oldest(own) : sl_serials_none();
    pthread_mutex_unlock(&live->lock);
    if (own)
        sl_sender_close(own);
    free(own);
    pthread_mutex_lock(&live->ports_lock);
    take_out(live, port);
    pthread_mutex_lock(&live->lock);
    live->senders.pinned = sl_serials_none();
    pthread_mutex_unlock(&live->lock);
    pthread_mutex_unlock(&live->ports_lock);
    sl_port_close(port);
}
