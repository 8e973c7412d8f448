#include "timeline/cycle.h"

static bool is_due(const sl_cycle *cycle, const sl_event *event)
{
    if (event->length)
        return cycle->state == SL_PLAYING &&
               event->position.n - event->age + event->length > cycle->position.n;
    return cycle->jump ||
           (event->position.n >= cycle->position.n && !(event->flags & SL_EVENT_RESTATED));
}

bool sl_cycle_next(const sl_cycle *cycle, sl_cycle_event *due)
{
    while (due->next < cycle->event_count) {
        const sl_event *event = &cycle->events[due->next++];
        if (cycle->lanes[event->track] == SL_NO_LANE || !is_due(cycle, event))
            continue;
        due->muted = sl_mix_mutes(&cycle->mix, cycle->item->names[event->track]);
        if (due->muted && cycle->show->tracks[event->track].kind != SL_KIND_DMX)
            continue;
        int64_t offset = event->position.n - event->age - cycle->position.n;
        due->event = event;
        due->track = &cycle->show->tracks[event->track];
        due->lane = cycle->lanes[event->track];
        due->at.n = cycle->start.n + (event->length ? offset : sl_max(offset, 0));
        return true;
    }
    return false;
}

const sl_cue *sl_cycle_next_cue(const sl_cycle *cycle, size_t *next, sl_samples *at)
{
    const sl_manifest *show = cycle->show;
    while (cycle->state == SL_PLAYING && !cycle->blank && *next < show->cue_count) {
        const sl_cue *cue = &show->cues[(*next)++];
        at->n = cycle->start.n + sl_min(cue->at.n, show->duration.n - 1) - cycle->position.n;
        if (at->n >= cycle->start.n)
            return at->n < cycle->end.n ? cue : NULL;
    }
    return NULL;
}
