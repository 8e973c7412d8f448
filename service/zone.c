#include "service/zone.h"

#include <stdlib.h>

#include "base/text.h"

sl_zone *sl_zone_make(const sl_zone_context *context, sl_error *err)
{
    sl_zone *zone = sl_alloc(1, sizeof *zone, err);
    if (zone && !(zone->muted = json_object())) {
        free(zone);
        sl_out_of_memory(err);
        return NULL;
    }
    if (zone)
        zone->context = context;
    return zone;
}

void sl_zone_free(sl_zone *zone)
{
    if (!zone)
        return;
    json_decref(zone->muted);
    sl_program_release(zone->playing);
    free(zone);
}

void sl_zone_attach(sl_zone *zone, const sl_zone_rules *rules)
{
    sl_samples now = sl_samples_of(sl_zone_now(zone).running, sl_zone_rate(zone));
    sl_samples never = {-SL_NEVER};
    zone->rules = rules;
    sl_program_release(zone->playing);
    zone->playing = NULL;
    zone->pending = (sl_pending){0};
    zone->effective_at = zone->latest = never;
    zone->history.mixed_at = zone->history.cued_at = zone->history.partner_cued_at = never;
    zone->quiet_until.ns = 0;
    zone->watch = (sl_zone_watch){now, .cues = sl_cue_walk_from(now)};
    zone->cues = (sl_zone_cues){sl_cue_walk_from(now), .fence = never};
    sl_autoplay_use(&zone->autoplay, rules, zone->context->library);
    zone->context->host->snapshot(zone->context->host, rules->number, &zone->transport);
}

void sl_zone_use(sl_zone *zone, const sl_zone_rules *rules)
{
    const sl_zone_rules *before = zone->rules;
    zone->rules = rules;
    zone->quiet_until.ns = 0;
    sl_autoplay_use(&zone->autoplay, rules, zone->context->library);
    sl_autoplay_renew(&zone->autoplay, sl_zone_playhead(zone, zone->latest).program);
    sl_ending ending = sl_zone_ending(zone);
    if (rules->at_end != before->at_end || rules->fade.ns != before->fade.ns)
        sl_zone_command(zone, (sl_command){SL_COMMAND_ENDING, .end_action = ending.action,
                                           .fade = ending.fade});
    if (rules->priority != before->priority || rules->place != before->place)
        sl_zone_command(zone, (sl_command){.kind = SL_COMMAND_MIX});
}

sl_zone_prefix sl_zone_prefix_of(const sl_zone *zone)
{
    sl_zone_prefix prefix = {""};
    if (zone->context->is_named)
        sl_format(prefix.text, sizeof prefix.text, "%s: ", zone->rules->name);
    return prefix;
}

sl_playhead sl_zone_playhead(sl_zone *zone, sl_samples run)
{
    int rate = sl_zone_rate(zone);
    sl_timestamp now = sl_zone_now(zone);
    zone->context->host->snapshot(zone->context->host, zone->rules->number, &zone->transport);
    run.n = sl_max(run.n, sl_samples_of(now.running, rate).n);
    sl_segment segment = sl_transport_segment(&zone->transport, run);
    sl_samples position = sl_segment_position(segment, run);
    const sl_hold *hold =
        segment.move.playlist ? sl_transport_hold(&zone->transport, &segment.move, position) : NULL;
    return (sl_playhead){segment.move,
                         sl_program_of(segment.move.playlist),
                         {position.n - segment.move.range.from.n},
                         {now.wall.ns + sl_nanos_of(run, rate).ns - now.running.ns},
                         hold ? hold->cue : NULL};
}

sl_mix sl_mix_muting(sl_mix mix, const json_t *muted, const sl_playlist *playlist)
{
    for (size_t i = 0; playlist && i < playlist->name_count; i++)
        sl_mix_mute(&mix, i, json_object_get(muted, playlist->names[i]) != NULL);
    return mix;
}

sl_mix sl_zone_mix(const sl_zone *zone, const sl_playlist *playlist)
{
    sl_mix mix = {.priority = zone->rules->priority, .place = zone->rules->place};
    memcpy(mix.dimmed, zone->dimmed, sizeof mix.dimmed);
    return sl_mix_muting(mix, zone->muted, playlist);
}

sl_ending sl_zone_ending(const sl_zone *zone)
{
    return (sl_ending){zone->rules->at_end, sl_samples_of(zone->rules->fade, sl_zone_rate(zone)),
                       .since = {-SL_NEVER}};
}

sl_move sl_zone_command(sl_zone *zone, sl_command command)
{
    sl_zone_host *host = zone->context->host;
    sl_samples lands = {command.overtakes ? zone->pending.first.n - 1 : zone->latest.n};
    command.zone = zone->rules->number;
    if (zone->rules->chase && command.kind != SL_COMMAND_END) /* the chase gives the mix itself */
        return sl_zone_playhead(zone, SL_SAMPLES(-SL_NEVER)).move;
    if (command.kind == SL_COMMAND_LOAD || command.kind == SL_COMMAND_MIX)
        command.mix =
            sl_zone_mix(zone, command.playlist ? command.playlist
                                               : sl_zone_playhead(zone, lands).move.playlist);
    sl_move move = host->command(host, command);
    host->snapshot(host, command.zone, &zone->transport);
    zone->latest = move.run;
    zone->quiet_until.ns = 0;
    if (command.kind == SL_COMMAND_LOAD)
        sl_cue_walk_load(&zone->cues.walk, move.run);
    else if (command.kind == SL_COMMAND_SEEK || command.kind == SL_COMMAND_SKIP)
        sl_cue_walk_jump(&zone->cues.walk, move.run);
    return move;
}

static void log_start(sl_zone *zone)
{
    const sl_pending *pending = &zone->pending;
    const sl_program *program = pending->program;
    const sl_log *log = zone->context->log;
    if (!program)
        return;
    const char *why = pending->cause == SL_BY_IDLE      ? "as the idle show"
                      : pending->cause == SL_BY_REQUEST ? "from the queue"
                                                        : "by the schedule";
    sl_samples position = pending->move.position;
    zone->starts++;
    if (position.n)
        sl_note(log, "%s%s: joined at %s, %s", sl_zone_prefix_of(zone).text, program->name,
                sl_time_text(position, sl_zone_rate(zone)).text, why);
    else
        sl_note(log, "%s%s: started %s", sl_zone_prefix_of(zone).text, program->name, why);
    zone->pending.program = NULL;
}

/* Whether there is time to take a move back, carry out a request, and give the move again. What is
 * overdue when a player opens lands on its first sample, and is not to come after a request. */
static bool is_far_off(sl_zone *zone, sl_samples run)
{
    sl_zone_leads leads = zone->context->host->leads(zone->context->host);
    int rate = sl_zone_rate(zone);
    sl_samples soonest =
        sl_samples_of(SL_NANOS(sl_zone_now(zone).running.ns + leads.working.ns), rate);
    return run.n > sl_max(soonest.n + leads.notice.n, leads.first.n) +
                       (zone->context->library->whole_units && leads.working.ns ? rate / 10 : 0);
}

void sl_zone_withdraw(sl_zone *zone, sl_samples from)
{
    sl_pending *pending = &zone->pending;
    if (pending->any && pending->first.n >= from.n && is_far_off(zone, pending->first)) {
        sl_zone_command(zone,
                        (sl_command){SL_COMMAND_MIX, .timed = pending->after.n < pending->first.n,
                                     .at = pending->after, .overtakes = true});
        zone->autoplay = pending->before;
        pending->program = NULL;
    }
    log_start(zone);
    pending->any = false;
}

/* The outputs have stopped by themselves; this makes the transport and autoplay agree. */
static void follow_all_stop(sl_zone *zone)
{
    bool all_stop = sl_arming_read(zone->context->arming).all_stop;
    bool is_new = all_stop && !zone->autoplay.all_stop;
    if (is_new)
        sl_zone_withdraw(zone, SL_SAMPLES(-SL_NEVER));
    zone->autoplay.all_stop = all_stop;
    if (!all_stop || (!is_new && sl_move_is_idle(sl_zone_playhead(zone, zone->latest).move)))
        return;
    zone->effective_at = sl_zone_command(zone, (sl_command){SL_COMMAND_END, .overtakes = true}).run;
    sl_autoplay_stopped(&zone->autoplay);
    zone->history.orders += is_new;
    zone->changed = true;
}

static void take_step(sl_zone *zone, const sl_step *step, const sl_autoplay *before)
{
    sl_pending *pending = &zone->pending;
    sl_samples after = zone->latest;
    sl_move move = sl_zone_command(zone, step->command);
    log_start(zone);
    if (!pending->any)
        *pending = (sl_pending){true, *before, .after = after, .first = move.run};
    pending->program = move.state == SL_PLAYING ? sl_program_of(move.playlist) : NULL;
    pending->move = move;
    pending->cause = zone->autoplay.cause;
    zone->history.steps++;
}

void sl_zone_run_autoplay(sl_zone *zone)
{
    sl_zone_host *host = zone->context->host;
    follow_all_stop(zone);
    sl_nanos ahead = {host->leads(host).shows_ahead.ns + zone->context->group_delay.ns};
    sl_autoplay before = zone->autoplay;
    sl_step step;
    host->snapshot(host, zone->rules->number, &zone->transport);
    while (sl_autoplay_step(&zone->autoplay, &zone->transport, sl_zone_now(zone), ahead, &step)) {
        if (step.failed)
            sl_warn(zone->context->log, "%swhat is due cannot play: %s",
                    sl_zone_prefix_of(zone).text, step.why.text);
        if (step.acts)
            take_step(zone, &step, &before);
        zone->changed = true;
    }
    if (zone->pending.any && !is_far_off(zone, zone->pending.move.run))
        sl_zone_withdraw(zone, SL_SAMPLES(SL_NEVER));
}
