#include "service/timetable.h"
#include <stdlib.h>

#define LATEST (10 * SL_SECOND) /* later than this, the clock has stepped */
#define SEARCH_LIFE (SL_DAY_SECONDS * SL_SECOND / 2)

void sl_timetable_use(sl_timetable *timetable, const sl_schedule *schedule)
{
    timetable->schedule = schedule;
    timetable->last.entry = timetable->next.entry = NULL;
    timetable->stale.ns = 0;
}

sl_nanos sl_timetable_next_change(const sl_timetable *timetable)
{
    return timetable->next.entry ? timetable->next.start : timetable->stale;
}

bool sl_timetable_take(sl_timetable *timetable, sl_nanos now, sl_request *request)
{
    if (llabs(now.ns - timetable->last.start.ns) > LATEST) {
        timetable->last = (sl_occurrence){.start = now};
        timetable->stale.ns = 0;
    }
    if (now.ns >= timetable->stale.ns) {
        timetable->next = sl_schedule_next_command(timetable->schedule, timetable->last, 1);
        timetable->stale.ns = now.ns + SEARCH_LIFE;
    }
    if (!timetable->next.entry || timetable->next.start.ns > now.ns) {
        if (now.ns > timetable->last.start.ns)
            timetable->last = (sl_occurrence){.start = now};
        return false;
    }
    timetable->last = timetable->next;
    timetable->stale.ns = 0;
    return sl_request_from_line(request, timetable->last.entry->name, &(sl_error){0});
}

bool sl_timetable_admit(sl_timetable *timetable, sl_service_arming *arming, bool is_off,
                        sl_request *request, sl_error *err)
{
    if (is_off && !sl_request_is(request, SL_VERB_DARKENS) && request->verb != SL_VERB_SCHEDULE)
        return sl_fail(err, "the schedule is off");
    sl_arming_state before = sl_arming_read(arming->lasers);
    bool is_own = !before.disarmed || (timetable->has_disarmed && timetable->epoch == before.epoch);
    sl_service_arming_hear(arming, request);
    if (request->verb == SL_VERB_DISARM) {
        timetable->has_disarmed = is_own && request->epoch == before.epoch + 1;
        timetable->epoch = request->epoch;
    }
    return request->verb != SL_VERB_ARM || (is_own && request->epoch == before.epoch) ||
           sl_fail(err, "somebody may have disarmed the lasers, so only a person can arm them");
}
