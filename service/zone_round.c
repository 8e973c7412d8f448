#include "service/zone_round.h"

#include "base/text.h"
#include "service/zone_request.h"
#include "service/zone_watch.h"

#define LONGEST_QUIET (SL_SECOND / 2) /* the time of day may step */

static void defer(sl_zone_set *set, const sl_request *request, sl_request_origin origin)
{
    if (set->deferred_count == SL_MOST_DEFERRED) {
        sl_error why;
        sl_fail(&why, "%d such commands are waiting already", SL_MOST_DEFERRED);
        sl_request_log(set->context.log, request, origin.from, &why);
        return;
    }
    sl_deferred *deferred = &set->deferred[set->deferred_count++];
    *deferred = (sl_deferred){*request, .at = origin.at};
    if (request->verb == SL_VERB_RESET) { /* it must not lift an all-stop that comes meanwhile */
        deferred->request.epoch = sl_arming_read(set->context.arming).epoch;
        deferred->request.heard = true;
    }
    sl_copy_name(deferred->from, sizeof deferred->from, origin.from);
}

bool sl_zone_set_take_deferred(sl_zone_set *set, sl_deferred *deferred, sl_nanos *wait)
{
    wait->ns = SL_NEVER;
    if (set->deferred_count == 0)
        return false;
    wait->ns = sl_nanos_of(set->deferred[0].at, set->context.library->rate).ns -
               set->context.host->now(set->context.host).running.ns;
    if (wait->ns > 0)
        return false;
    *deferred = set->deferred[0];
    memmove(set->deferred, set->deferred + 1, --set->deferred_count * sizeof *deferred);
    return true;
}

/* A command that takes the cue's own show away waits a sample if the
 * cues have messages, which would otherwise not be sent. */
static void give_command(sl_zone_set *set, sl_zone *zone, const sl_cue_group *group,
                         const sl_cue *cue)
{
    char from[80];
    sl_request request;
    sl_error why;
    sl_request_origin origin = {from, true, group->run};
    sl_format(from, sizeof from, "the cue '%.60s'", cue->name);
    if (!sl_request_from_cue(&request, cue->target, &why)) {
        sl_warn(set->context.log, "%s, from %s, is refused: %s", cue->target, from, why.text);
        return;
    }
    if (sl_request_is(&request, SL_VERB_VENUE_WIDE)) {
        defer(set, &request, origin);
        return;
    }
    if (!request.zone[0] && zone != set->zones[0])
        sl_warn(set->context.log, "%s%s names no zone, so it acts on the first, '%s'",
                sl_zone_prefix_of(zone).text, from, set->zones[0]->rules->name);
    origin.at.n += sl_zone_set_find(set, request.zone, &why) == zone && !group->is_at_end &&
                   sl_request_is(&request, SL_VERB_OVERRULES) && sl_cue_group_has_message(group);
    sl_zone_set_execute(set, &request, origin, &why);
}

static void act_on_cues(sl_zone_set *set, sl_zone *zone, const sl_cue_group *group)
{
    sl_cue_walk_pass(&zone->cues.walk, group);
    zone->cues.fence.n = sl_max(zone->cues.fence.n, group->run.n + !group->is_at_end);
    for (size_t i = 0; i < group->count; i++)
        if (group->cues[i].action == SL_CUE_COMMANDS)
            give_command(set, zone, group, &group->cues[i]);
    sl_move after = sl_transport_move_at(&zone->transport, group->run);
    bool is_passed = after.playlist == group->playlist && after.position.n == group->position.n &&
                     !sl_move_is_idle(after);
    sl_cue_walk_settle(&zone->cues.walk, &zone->transport);
    if (!is_passed && !group->is_at_end)
        sl_zone_tell_cues(zone, group);
}

static bool is_quiet(const sl_zone *zone, sl_timestamp now)
{
    return now.wall.ns < zone->quiet_until.ns &&
           zone->quiet_until.ns - now.wall.ns <= LONGEST_QUIET &&
           zone->autoplay.all_stop == sl_arming_read(zone->context->arming).all_stop;
}

/* The earliest of all zones comes first, since it may change what the others play. */
static void run_cues(sl_zone_set *set, sl_timestamp now, sl_samples until)
{
    for (;;) {
        sl_zone *first = NULL;
        sl_cue_group earliest;
        for (size_t i = 0; i < set->count; i++) {
            sl_zone *zone = set->zones[i];
            sl_cue_group group;
            if (!is_quiet(zone, now) &&
                sl_cue_walk_peek(&zone->cues.walk, &zone->transport, until, true, &group) &&
                (!first || sl_cue_group_precedes(&group, &earliest))) {
                first = zone;
                earliest = group;
            }
        }
        if (!first)
            return;
        act_on_cues(set, first, &earliest);
    }
}

/* True if it may be left alone for a while. */
static bool settle(sl_zone *zone, sl_timestamp now, sl_samples run)
{
    sl_zone_watch_until(zone, run);
    sl_cue_walk_reach(&zone->cues.walk, run);
    sl_segment segment = sl_transport_segment(&zone->transport, SL_SAMPLES(run.n - 1));
    int64_t margin = 2 * SL_SECOND + zone->context->group_delay.ns;
    bool is_still = segment.move.state != SL_PLAYING && segment.end.n == SL_NEVER &&
                    !zone->pending.any && !zone->rules->chase &&
                    sl_autoplay_next_change(&zone->autoplay).ns > now.wall.ns + margin;
    zone->quiet_until.ns = is_still ? now.wall.ns + LONGEST_QUIET : 0;
    return is_still;
}

bool sl_zone_set_run(sl_zone_set *set)
{
    sl_zone_host *host = set->context.host;
    int rate = set->context.library->rate;
    sl_timestamp now = host->now(host);
    sl_samples run = sl_samples_of(now.running, rate);
    bool is_still = set->deferred_count == 0;
    for (size_t i = 0; i < set->count; i++)
        if (!is_quiet(set->zones[i], now))
            sl_zone_run_autoplay(set->zones[i]);
    if (!sl_arming_read(set->context.arming).all_stop)
        run_cues(set, now,
                 sl_samples_of(SL_NANOS(now.running.ns + host->leads(host).cues_ahead.ns), rate));
    for (size_t i = 0; i < set->count; i++)
        is_still &= is_quiet(set->zones[i], now) || settle(set->zones[i], now, run);
    return is_still;
}
