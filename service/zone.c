#include "service/zone.h"

#include <string.h>

#define AHEAD (150 * SL_MILLISECOND) /* beyond the outputs' own lead */
#define WITHDRAWING (5 * SL_MILLISECOND)

bool sl_zone_init(sl_zone *zone, const sl_arming *arming, sl_error *err)
{
    zone->arming = arming;
    return (zone->muted = json_object()) || sl_out_of_memory(err);
}

void sl_zone_free(sl_zone *zone)
{
    json_decref(zone->muted);
    sl_program_release(zone->playing);
}

void sl_zone_attach(sl_zone *zone, sl_player *player, const sl_rules *rules,
                    const sl_library *library, const sl_log *log)
{
    zone->log = log;
    zone->player = player;
    zone->library = library;
    sl_program_release(zone->playing);
    zone->playing = NULL;
    zone->pending = (sl_pending){0};
    zone->effective_at = zone->latest = SL_SAMPLES(-SL_NEVER);
    sl_autoplay_use(&zone->autoplay, rules, library);
}

void sl_zone_use(sl_zone *zone, const sl_rules *rules, const sl_library *library)
{
    zone->library = library;
    sl_autoplay_use(&zone->autoplay, rules, library);
    sl_autoplay_renew(&zone->autoplay, sl_zone_playhead(zone, zone->latest).program);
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
    sl_segment segment = sl_player_segment(zone->player, 0, run);
    const sl_hold *hold =
        segment.move.playlist
            ? sl_transport_hold(&zone->transport, &segment.move, sl_segment_position(segment, run))
            : NULL;
    return (sl_playhead){segment.move,
                         sl_program_of(segment.move.playlist),
                         {sl_segment_position(segment, run).n - segment.move.range.from.n},
                         {now.wall.ns + sl_nanos_of(run, rate).ns - now.running.ns},
                         hold ? hold->cue : NULL};
}

/* Mutes count among the track names of one program. */
static sl_mix mix_for(const sl_zone *zone, const sl_playlist *playlist)
{
    sl_mix mix = {0};
    memcpy(mix.dimmed, zone->dimmed, sizeof mix.dimmed);
    for (size_t i = 0; playlist && i < playlist->name_count; i++)
        sl_mix_mute(&mix, i, json_object_get(zone->muted, playlist->names[i]) != NULL);
    return mix;
}

sl_move sl_zone_command(sl_zone *zone, sl_command command)
{
    assert(zone->player);
    sl_samples lands = {command.overtakes ? zone->pending.first.n - 1 : zone->latest.n};
    if (command.kind == SL_COMMAND_LOAD || command.kind == SL_COMMAND_MIX)
        command.mix = mix_for(zone, command.playlist ? command.playlist
                                                     : sl_zone_playhead(zone, lands).move.playlist);
    sl_move move = sl_player_command(zone->player, command);
    zone->latest = move.run;
    return move;
}

static void log_start(sl_zone *zone)
{
    const sl_pending *pending = &zone->pending;
    const sl_program *program = pending->program;
    if (!program)
        return;
    int rate = sl_player_playlist(zone->player)->rate;
    const char *why = pending->cause == SL_BY_IDLE ? "as the idle show" : "by the schedule";
    sl_samples position = pending->move.position;
    zone->starts++;
    if (position.n)
        sl_note(zone->log, "%s: joined at %s, %s", program->name, sl_time_text(position, rate).text,
                why);
    else
        sl_note(zone->log, "%s: started %s", program->name, why);
    zone->pending.program = NULL;
}

/* Whether there is time to take a move back, carry out a request, and give the move again. What is
 * overdue when a player opens lands on its first sample, and is not to come after a request. */
static bool is_far_off(sl_zone *zone, sl_samples run)
{
    sl_player_leads leads = sl_player_get_leads(zone->player);
    int rate = zone->library->rate;
    sl_samples soonest = sl_samples_of(SL_NANOS(sl_zone_now(zone).running.ns + WITHDRAWING), rate);
    return run.n > sl_max(soonest.n + leads.notice.n, leads.first.n) +
                       (zone->library->whole_units ? rate / 10 : 0);
}

void sl_zone_withdraw(sl_zone *zone)
{
    sl_pending *pending = &zone->pending;
    if (pending->any && is_far_off(zone, pending->first)) {
        sl_zone_command(zone, (sl_command){SL_COMMAND_MIX, .overtakes = true});
        zone->autoplay = pending->before;
        pending->program = NULL;
    }
    log_start(zone);
    pending->any = false;
}

/* The outputs have stopped by themselves; this makes the transport and autoplay agree. */
static void follow_all_stop(sl_zone *zone)
{
    bool all_stop = sl_arming_read(zone->arming).all_stop;
    bool is_new = all_stop && !zone->autoplay.all_stop;
    if (is_new)
        sl_zone_withdraw(zone);
    zone->autoplay.all_stop = all_stop;
    if (!all_stop || (!is_new && sl_move_is_idle(sl_zone_playhead(zone, zone->latest).move)))
        return;
    zone->effective_at = sl_zone_command(zone, (sl_command){.kind = SL_COMMAND_END}).run;
    sl_autoplay_stopped(&zone->autoplay);
    zone->changed = true;
}

void sl_zone_run_autoplay(sl_zone *zone)
{
    follow_all_stop(zone);
    sl_nanos ahead = {AHEAD +
                      sl_nanos_of(sl_player_get_leads(zone->player).lead, zone->library->rate).ns};
    sl_pending *pending = &zone->pending;
    sl_autoplay before = zone->autoplay;
    sl_step step;
    sl_player_snapshot(zone->player, 0, &zone->transport);
    while (sl_autoplay_step(&zone->autoplay, &zone->transport, sl_zone_now(zone), ahead, &step)) {
        if (step.failed)
            sl_warn(zone->log, "what is due cannot play: %s", step.why.text);
        if (step.acts) {
            sl_move move = sl_zone_command(zone, step.command);
            log_start(zone);
            if (!pending->any)
                *pending = (sl_pending){true, before, .first = move.run};
            pending->program = move.state == SL_PLAYING ? sl_program_of(move.playlist) : NULL;
            pending->move = move;
            pending->cause = zone->autoplay.cause;
        }
        zone->changed = true;
        sl_player_snapshot(zone->player, 0, &zone->transport);
    }
    if (pending->any && !is_far_off(zone, pending->move.run))
        sl_zone_withdraw(zone);
}

void sl_zone_notice_end(sl_zone *zone)
{
    sl_playhead now = sl_zone_playhead(zone, SL_SAMPLES(-SL_NEVER));
    sl_program *playing = sl_move_is_idle(now.move) ? NULL : sl_program_of(now.move.playlist);
    if (playing == zone->playing)
        return;
    if (zone->playing) {
        sl_note(zone->log, "%s: ended", zone->playing->name);
        zone->changed = true;
    }
    sl_program_release(zone->playing);
    zone->playing = sl_program_share(playing);
}
