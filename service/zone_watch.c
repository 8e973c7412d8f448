#include "service/zone_watch.h"

#include "base/text.h"

static void tell(const sl_zone *zone, sl_notice_kind kind, const char *text, sl_samples run)
{
    const sl_notice_sink *sink = &zone->context->sink;
    sl_notice notice = {kind, .run = run};
    sl_copy_name(notice.subject, sizeof notice.subject, zone->rules->name);
    sl_copy_name(notice.text, sizeof notice.text, text);
    if (sink->tell)
        sink->tell(sink->context, &notice);
}

void sl_zone_tell_cues(const sl_zone *zone, const sl_cue_group *group)
{
    for (size_t i = 0; i < group->count; i++)
        tell(zone, SL_NOTICE_CUE, group->cues[i].name, group->run);
}

/* With `at_end`, those of a show that ends on that sample too. */
static void pass_cues(sl_zone *zone, sl_samples until, bool at_end)
{
    sl_cue_walk *walk = &zone->watch.cues;
    for (sl_cue_group group;
         sl_cue_walk_peek(walk, &zone->transport, SL_SAMPLES(until.n + at_end), false, &group) &&
         (group.run.n < until.n || group.is_at_end);
         walk->last.playlist = NULL) {
        sl_zone_tell_cues(zone, &group);
        sl_cue_walk_pass(walk, &group);
    }
    sl_cue_walk_reach(walk, until);
}

static void enter(sl_zone *zone, const sl_move *move, sl_samples run)
{
    sl_zone_watch *watch = &zone->watch;
    sl_program *program = sl_move_is_idle(*move) ? NULL : sl_program_of(move->playlist);
    if (program != zone->playing || (program && move->began.n != watch->began.n)) {
        if (watch->has_started)
            tell(zone, SL_NOTICE_END, zone->playing->name, run);
        if (zone->playing && program != zone->playing)
            sl_note(zone->context->log, "%s%s: ended", sl_zone_prefix_of(zone).text,
                    zone->playing->name);
        zone->changed |= zone->playing != NULL;
        sl_program_release(zone->playing);
        zone->playing = sl_program_share(program);
        watch->began = move->began;
        watch->has_started = watch->is_waiting = false;
    }
    const sl_hold *hold = program && move->state == SL_PAUSED
                              ? sl_transport_hold(&zone->transport, move, move->position)
                              : NULL;
    bool is_waiting = hold && hold->cue->action == SL_CUE_WAITS;
    if (program && !watch->has_started && (move->state == SL_PLAYING || is_waiting)) {
        watch->has_started = true;
        tell(zone, SL_NOTICE_START, program->name, run);
    }
    if (is_waiting && (!watch->is_waiting || watch->waits_at.n != move->position.n))
        tell(zone, SL_NOTICE_WAIT, hold->cue->name, run);
    watch->is_waiting = is_waiting;
    watch->waits_at = move->position;
}

void sl_zone_watch_end(sl_zone *zone, sl_samples run)
{
    enter(zone, &(sl_move){.state = SL_ENDED}, run);
}

void sl_zone_watch_until(sl_zone *zone, sl_samples until)
{
    const sl_transport *transport = &zone->transport;
    sl_samples run = {sl_max(zone->watch.until.n, transport->moves[0].run.n)};
    for (sl_segment segment; run.n < until.n; run = segment.end) {
        segment = sl_transport_segment(transport, run);
        pass_cues(zone, run, true);
        enter(zone, &segment.move, run);
    }
    pass_cues(zone, until, false);
    zone->watch.until.n = sl_max(zone->watch.until.n, until.n);
}
