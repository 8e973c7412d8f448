#include "formats/build/excerpt.h"

static bool is_own(const sl_excerpt *self, const sl_event *event)
{
    return &self->show->manifest.tracks[event->track] == self->track;
}

/* An aux item belongs to an edit unit, so its place is counted in those. */
static sl_samples place(const sl_excerpt *self, sl_samples position)
{
    sl_timebase base = self->show->manifest.base;
    if (self->track->kind != SL_KIND_AUX)
        return SL_SAMPLES(self->start.n + position.n - self->from.n);
    int64_t shift = sl_frame_at(SL_SAMPLES(self->start.n - 1), base.edit_rate, base.rate) -
                    sl_frame_at(SL_SAMPLES(self->from.n - 1), base.edit_rate, base.rate);
    return sl_frame_start(sl_frame_at(position, base.edit_rate, base.rate) + shift, base.edit_rate,
                          base.rate);
}

static bool give(sl_excerpt *self, sl_event event)
{
    int64_t end = sl_excerpt_end(self).n;
    event.position = place(self, event.position);
    self->has_ended = event.position.n >= end;
    if (self->has_ended)
        event = (sl_event){.position = {end}};
    else if (event.position.n + event.length > end)
        sl_payload_shorten(self->track->kind, &event, (uint32_t)(end - event.position.n));
    event.flags &= SL_EVENT_CLIP_START;
    self->event = event;
    return true;
}

static bool is_before(const sl_excerpt *self, const sl_event *event)
{
    return event->position.n - event->age < self->from.n;
}

static bool gather_opening(sl_excerpt *self, sl_error *err)
{
    const sl_chunk *chunk = &self->chunk->store.chunk;
    self->figures = (sl_track){.kind = self->track->kind, .channels = self->track->channels};
    self->opening = sl_track_state_for(self->show->manifest.base.rate);
    self->opening.track = &self->figures;
    for (size_t i = 0; i < chunk->count && chunk->events[i].position.n <= self->from.n; i++) {
        sl_event event = chunk->events[i];
        if (!is_own(self, &event) || !is_before(self, &event))
            continue;
        event.position.n -= event.age;
        if (!sl_track_state_record(&self->opening, &event, err))
            return false;
    }
    return true;
}

bool sl_excerpt_open(sl_excerpt *excerpt, sl_error *err)
{
    if (!excerpt->track) {
        excerpt->event = (sl_event){.position = sl_excerpt_end(excerpt)};
        return excerpt->has_ended = true;
    }
    excerpt->is_opening = excerpt->is_first_chunk = true;
    return sl_chunk_pool_take(excerpt->pool, excerpt->show,
                              sl_show_chunk_at(excerpt->show, excerpt->from), &excerpt->chunk,
                              err) &&
           gather_opening(excerpt, err) && sl_excerpt_advance(excerpt, err);
}

/* Leaves `*event` empty once there is no more. */
static bool next_of_opening(sl_excerpt *self, sl_event *event, sl_error *err)
{
    if (!sl_track_state_restate(&self->opening, self->from, &self->opening_next, event, err))
        return false;
    self->is_opening = event->size > 0;
    if (event->size && event->age)
        sl_payload_drop_start(self->track->kind, event, self->show->manifest.base.rate,
                              &self->trimmed);
    return !self->trimmed.failed || sl_out_of_memory(err);
}

/* It pauses at each chunk's end, so that a track with few events does not read ahead of the others.
 */
bool sl_excerpt_advance(sl_excerpt *excerpt, sl_error *err)
{
    const sl_show *show = excerpt->show;
    sl_event event = {0};
    if (excerpt->is_opening && !next_of_opening(excerpt, &event, err))
        return false;
    if (excerpt->is_opening)
        return give(excerpt, event);
    if (excerpt->index > excerpt->chunk->store.chunk.count) {
        excerpt->index = 0;
        excerpt->is_first_chunk = false;
        if (!sl_chunk_pool_take(excerpt->pool, show, excerpt->chunk->number + 1, &excerpt->chunk,
                                err))
            return false;
    }
    const sl_chunk *chunk = &excerpt->chunk->store.chunk;
    while (excerpt->index++ < chunk->count) {
        const sl_event *next = &chunk->events[excerpt->index - 1];
        if (is_own(excerpt, next) && !is_before(excerpt, next) &&
            (excerpt->is_first_chunk || !(next->flags & SL_EVENT_RESTATED)))
            return give(excerpt, *next);
    }
    size_t following = excerpt->chunk->number + 1;
    sl_samples until = following < show->chunk_count ? show->chunks[following].start : excerpt->to;
    int64_t end = sl_excerpt_end(excerpt).n;
    excerpt->has_ended = until.n >= excerpt->to.n;
    excerpt->event =
        (sl_event){.position = {excerpt->has_ended ? end : sl_min(place(excerpt, until).n, end)}};
    return true;
}

void sl_excerpt_close(sl_excerpt *excerpt)
{
    sl_chunk_pool_give_back(&excerpt->chunk);
    sl_track_state_free(&excerpt->opening);
    sl_buffer_free(&excerpt->trimmed);
}
