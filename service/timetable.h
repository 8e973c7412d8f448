/* The schedule's commands, as they fall due. It reads no clock, and has no lock of its own. */
#ifndef SL_SERVICE_TIMETABLE_H
#define SL_SERVICE_TIMETABLE_H

#include "engine/venue/rules.h"
#include "service/arming.h"

/* Starts zeroed. */
typedef struct {
    const sl_rules *rules;
    sl_occurrence last, next; /* what has been dealt with, and what follows it */
    sl_nanos stale;           /* when `next` has to be looked for again */

    /* Whether the disarming and the all-stop that hold in this epoch are the schedule's own. */
    uint32_t epoch;
    bool has_disarmed, has_stopped;
} sl_timetable;

/* Call it whenever the rules are replaced. */
void sl_timetable_use(sl_timetable *timetable, const sl_rules *rules);

/* The next command that is due by the Unix time `now`; false if there is none. One from before the
 * first call, or that a step of the clock has jumped over, is never given, and none is given twice.
 */
bool sl_timetable_take(sl_timetable *timetable, sl_nanos now, sl_request *request);

/* When the next one may be due, at the soonest. */
sl_nanos sl_timetable_next_change(const sl_timetable *timetable);

/* Hears a command that was taken. False if it must not be carried out: the schedule undoes no
 * person's disarming or all-stop, and while it is off it only darkens or turns itself on. */
bool sl_timetable_admit(sl_timetable *timetable, sl_service_arming *arming, bool is_off,
                        sl_request *request, sl_error *err);

#endif
