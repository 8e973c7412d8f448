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
        due->cycle = cycle;
        due->event = event;
        due->track = &cycle->show->tracks[event->track];
        due->lane = cycle->lanes[event->track];
        due->at.n = cycle->start.n + (event->length ? offset : sl_max(offset, 0));
        return true;
    }
    return false;
}

static bool next_of_kind(const sl_cycle *cycle, sl_kind kind, sl_cycle_event *due)
{
    while (sl_cycle_next(cycle, due))
        if (due->track->kind == kind)
            return true;
    return false;
}

static void find_first(sl_cycle_walk *walk)
{
    walk->first = 0;
    for (size_t i = 1; i < walk->count; i++)
        if (walk->next[i].at.n < walk->next[walk->first].at.n)
            walk->first = i;
}

void sl_cycle_walk_start(sl_cycle_walk *walk, const sl_cycle *cycles, sl_kind kind)
{
    walk->kind = kind;
    walk->count = 0;
    for (const sl_cycle *cycle = cycles; cycle; cycle = cycle->next) {
        walk->next[walk->count].next = 0;
        walk->count += next_of_kind(cycle, kind, &walk->next[walk->count]);
    }
    find_first(walk);
}

void sl_cycle_walk_step(sl_cycle_walk *walk)
{
    sl_cycle_event *due = &walk->next[walk->first];
    sl_samples at = due->at;
    if (!next_of_kind(due->cycle, walk->kind, due))
        *due = walk->next[--walk->count];
    else if (due->at.n == at.n)
        return;
    find_first(walk);
}

const sl_cue *sl_cycle_next_cue(const sl_cycle *cycle, size_t *next, sl_samples *at)
{
    const sl_manifest *show = cycle->show;
    while (cycle->state == SL_PLAYING && !cycle->blank && !cycle->is_outgoing &&
           *next < show->cue_count) {
        const sl_cue *cue = &show->cues[(*next)++];
        at->n = cycle->start.n + sl_min(cue->at.n, show->duration.n - 1) - cycle->position.n;
        if (at->n >= cycle->start.n)
            return at->n < cycle->end.n ? cue : NULL;
    }
    return NULL;
}
