#include "service/group/stops.h"

sl_stops sl_stops_at_start(sl_arming_state arming, uint32_t locals, int64_t blackout, int64_t id)
{
    return (sl_stops){.own = {arming.disarmed ? blackout : 0, .all_stop = arming.all_stop ? id : 0},
                      .epoch = arming.epoch,
                      .locals = locals,
                      .is_held = arming.all_stop};
}

bool sl_stops_observe(sl_stops *stops, sl_arming_state arming, uint32_t locals, int64_t id)
{
    sl_stop_ids *own = &stops->own;
    sl_stop_ids before = *own;
    uint32_t darkenings = arming.epoch - stops->epoch;
    uint32_t local = (uint32_t)sl_min(locals - stops->locals, darkenings);
    stops->locals += local;
    if (darkenings > local && !arming.is_shut) {
        own->all_stop = arming.all_stop ? id : own->all_stop;
        own->blackout = arming.disarmed ? id : 0;
        stops->is_lifting = false;
    }
    if (stops->is_held && !arming.all_stop) {
        own->lifted = stops->partners.all_stop ? stops->partners.all_stop : own->lifted;
        own->reset = stops->is_lifting ? own->reset : id;
        own->all_stop = 0;
        stops->is_lifting = false;
    }
    own->blackout = arming.disarmed ? own->blackout : 0;
    stops->epoch = arming.epoch;
    stops->is_held = arming.all_stop;
    return own->blackout != before.blackout || own->all_stop != before.all_stop ||
           own->lifted != before.lifted || own->reset != before.reset;
}

sl_stops_action sl_stops_merge(sl_stops *stops, sl_arming *arming, sl_stop_ids told,
                               bool is_new_run, int64_t id)
{
    sl_stop_ids *own = &stops->own;
    sl_stop_ids before = stops->partners;
    bool was_wanted = own->all_stop || (before.all_stop && before.all_stop != own->lifted);
    stops->partners = told;
    if (is_new_run && was_wanted && !own->all_stop) /* its new run cannot lift that */
        own->all_stop = id;
    if (told.lifted == own->all_stop)
        own->all_stop = 0;
    bool is_wanted = told.all_stop && told.all_stop != own->lifted;
    /* A new one darkens even what is dark, so that the schedule no longer takes that for its own.
     */
    if (is_wanted && (!stops->is_held || stops->is_lifting || told.all_stop != before.all_stop)) {
        sl_arming_all_stop(arming);
        stops->epoch++;
        stops->is_held = true;
        stops->is_lifting = false;
        return SL_STOPS_ALL_STOP;
    }
    if (told.blackout && told.blackout != before.blackout) {
        sl_arming_blackout(arming);
        stops->epoch++;
        return SL_STOPS_BLACKOUT;
    }
    bool is_reset = was_wanted || (!is_new_run && told.reset != before.reset);
    if (!stops->is_held || stops->is_lifting || is_wanted || own->all_stop || !is_reset)
        return SL_STOPS_AGREE;
    stops->is_lifting = true;
    return SL_STOPS_RESET;
}
