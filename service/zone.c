#include "service/zone.h"

#define AHEAD (150 * SL_MILLISECOND) /* beyond the outputs' own lead */
#define WITHDRAWING (5 * SL_MILLISECOND)

bool sl_zone_init(sl_zone *zone, sl_error *err)
{
    return (zone->muted = json_object()) || sl_out_of_memory(err);
}

void sl_zone_free(sl_zone *zone)
{
    json_decref(zone->muted);
}

void sl_zone_attach(sl_zone *zone, sl_player *player, const sl_rules *rules,
                    const sl_library *library, const sl_log *log)
{
    zone->log = log;
    zone->player = player;
    zone->library = library;
    zone->playing = NULL;
    zone->pending = (sl_pending){0};
    zone->effective_at = zone->latest = SL_SAMPLES(-SL_NEVER);
    sl_autoplay_use(&zone->autoplay, rules, library);
}

sl_timestamp sl_zone_now(const sl_zone *zone)
{
    sl_timestamp now;
    now.running = sl_player_now(zone->player, &now.wall);
    return now;
}

sl_playhead sl_zone_playhead(const sl_zone *zone, sl_samples run)
{
    int rate = sl_player_playlist(zone->player)->rate;
    sl_timestamp now = sl_zone_now(zone);
    run.n = sl_max(run.n, sl_samples_of(now.running, rate).n);
    sl_segment segment = sl_player_segment(zone->player, run);
    return (sl_playhead){segment.move,
                         sl_library_playing(zone->library, &segment.move),
                         {sl_segment_position(segment, run).n - segment.move.range.from.n},
                         {now.wall.ns + sl_nanos_of(run, rate).ns - now.running.ns}};
}

sl_move sl_zone_command(sl_zone *zone, sl_command command)
{
    assert(zone->player);
    sl_move move = sl_player_command(zone->player, command);
    zone->latest = move.run;
    return move;
}

static void log_start(sl_zone *zone)
{
    const sl_pending *pending = &zone->pending;
    const sl_entry *entry = pending->entry;
    if (!entry)
        return;
    int rate = sl_player_playlist(zone->player)->rate;
    const char *why = pending->cause == SL_BY_IDLE ? "as the idle show" : "by the schedule";
    sl_samples position = {pending->move.position.n - entry->range.from.n};
    zone->starts++;
    if (position.n)
        sl_note(zone->log, "%s: joined at %s, %s", entry->name, sl_time_text(position, rate).text,
                why);
    else
        sl_note(zone->log, "%s: started %s", entry->name, why);
    zone->pending.entry = NULL;
}

/* Whether there is time to take a move back, carry out a request, and give the move again. What is
 * overdue when a player opens lands on its first sample, and is not to come after a request. */
static bool is_far_off(sl_zone *zone, sl_samples run)
{
    const sl_core *core = sl_player_core(zone->player);
    const sl_playlist *playlist = &core->context.playlist;
    sl_samples soonest =
        sl_samples_of(SL_NANOS(sl_zone_now(zone).running.ns + WITHDRAWING), playlist->rate);
    return run.n > sl_max(soonest.n + core->notice.n, core->first.n) +
                       (playlist->whole_units ? playlist->rate / 10 : 0);
}

void sl_zone_withdraw(sl_zone *zone)
{
    sl_pending *pending = &zone->pending;
    if (pending->any && is_far_off(zone, pending->first)) {
        sl_zone_command(zone, (sl_command){SL_COMMAND_MIX, .overtakes = true, .mix = zone->mix});
        zone->autoplay = pending->before;
        pending->entry = NULL;
    }
    log_start(zone);
    pending->any = false;
}

void sl_zone_run_autoplay(sl_zone *zone)
{
    const sl_core *core = sl_player_core(zone->player);
    sl_nanos ahead = {AHEAD + sl_nanos_of(core->lead, core->context.playlist.rate).ns};
    sl_pending *pending = &zone->pending;
    sl_autoplay before = zone->autoplay;
    sl_step step;
    sl_player_snapshot(zone->player, &zone->transport);
    while (sl_autoplay_step(&zone->autoplay, &zone->transport, sl_zone_now(zone), ahead, &step)) {
        if (step.failed)
            sl_warn(zone->log, "what is due cannot play: %s", step.why.text);
        if (step.acts) {
            sl_move move = sl_zone_command(zone, step.command);
            log_start(zone);
            if (!pending->any)
                *pending = (sl_pending){true, before, .first = move.run};
            pending->entry = move.state == SL_PLAYING ? step.entry : NULL;
            pending->move = move;
            pending->cause = zone->autoplay.cause;
        }
        zone->changed = true;
        sl_player_snapshot(zone->player, &zone->transport);
    }
    if (pending->any && !is_far_off(zone, pending->move.run))
        sl_zone_withdraw(zone);
}

void sl_zone_notice_end(sl_zone *zone)
{
    sl_playhead now = sl_zone_playhead(zone, SL_SAMPLES(-SL_NEVER));
    const sl_entry *playing = sl_move_is_idle(now.move) ? NULL : now.entry;
    if (zone->playing && zone->playing != playing) {
        sl_note(zone->log, "%s: ended", zone->playing->name);
        zone->changed = true;
    }
    zone->playing = playing;
}
