#include "service/timetable.h"

#define LATEST (10 * SL_SECOND) /* later than this, the clock has stepped */
#define LARGEST_STEP_BACK (3 * SL_SECOND * SL_HOUR_SECONDS) /* by more, it was simply wrong */
#define SEARCH_LIFE (SL_DAY_SECONDS * SL_SECOND / 2)

void sl_timetable_use(sl_timetable *timetable, const sl_rules *rules)
{
    timetable->rules = rules;
    timetable->last.entry = timetable->next.entry = NULL;
    timetable->stale.ns = 0;
}

sl_nanos sl_timetable_next_change(const sl_timetable *timetable)
{
    return timetable->next.entry ? timetable->next.start : timetable->stale;
}

bool sl_timetable_take(sl_timetable *timetable, sl_nanos now, sl_request *request)
{
    int64_t step = now.ns - timetable->last.start.ns;
    if (step > LATEST || step < -LARGEST_STEP_BACK) {
        timetable->last = (sl_occurrence){.start = now};
        timetable->stale.ns = 0;
    }
    if (now.ns >= timetable->stale.ns) {
        timetable->next = sl_schedule_next_command(&timetable->rules->schedule, timetable->last, 1);
        timetable->stale.ns = now.ns + SEARCH_LIFE;
    }
    if (!timetable->next.entry || timetable->next.start.ns > now.ns) {
        if (now.ns > timetable->last.start.ns)
            timetable->last = (sl_occurrence){.start = now};
        return false;
    }
    timetable->last = timetable->next;
    timetable->stale.ns = 0;
    bool ok = sl_request_from_line(request, timetable->last.entry->name, &(sl_error){0});
    request->due = timetable->last.start;
    return ok;
}

/* A show is started ahead of its time, so a stop for that very time would end the wrong one. */
static bool has_a_start(const sl_timetable *timetable, const sl_request *request)
{
    const sl_zone_rules *zone = sl_rules_zone(timetable->rules, request->zone, &(sl_error){0});
    sl_nanos time = timetable->last.start;
    sl_occurrence next =
        sl_schedule_next(&zone->schedule, (sl_occurrence){.start = {time.ns - 1}}, 1);
    return next.entry && next.start.ns == time.ns;
}

bool sl_timetable_admit(sl_timetable *timetable, sl_service_arming *arming, bool is_off,
                        sl_request *request, sl_error *err)
{
    sl_verb verb = request->verb;
    if (is_off && !sl_request_is(request, SL_VERB_DARKENS) && verb != SL_VERB_SCHEDULE)
        return sl_fail(err, "the schedule is off");
    if (verb == SL_VERB_STOP && has_a_start(timetable, request))
        return sl_fail(err, "the schedule starts a show at the same time");
    sl_arming_state before = sl_arming_read(arming->lasers);
    bool is_current = timetable->epoch == before.epoch;
    bool may_arm = !before.disarmed || (is_current && timetable->has_disarmed);
    bool may_reset = !before.all_stop || (is_current && timetable->has_stopped);
    arming->local_darkenings += sl_request_is(request, SL_VERB_DARKENS);
    sl_service_arming_hear(arming, request);
    bool is_alone = request->epoch == before.epoch + sl_request_is(request, SL_VERB_DARKENS);
    if (sl_request_is(request, SL_VERB_DARKENS)) {
        timetable->has_disarmed = may_arm && is_alone && verb != SL_VERB_BLACKOUT;
        timetable->has_stopped = may_reset && is_alone;
        timetable->epoch = request->epoch;
    }
    if (verb == SL_VERB_ARM && !(may_arm && is_alone))
        return sl_fail(err, "somebody may have disarmed the lasers, so only a person can arm them");
    return verb != SL_VERB_RESET || (may_reset && is_alone) ||
           sl_fail(err, "somebody may have given the all-stop, so only a person can reset it");
}
