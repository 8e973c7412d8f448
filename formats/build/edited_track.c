#include "formats/build/edited_track.h"

#include "formats/build/blend.h"
#include "timeline/ending.h"

/* The order of what happens on one sample. */
enum { END_TURN, START_TURN, EVENT_TURN, STEP_TURN, LATE_END_TURN, TURNS };

static bool fades(const sl_edited_track *self)
{
    return self->kind == SL_KIND_AUDIO || self->kind == SL_KIND_DMX;
}

/* Tracks that cannot fade change over where the next pass starts. */
static sl_samples end_of_clip(const sl_edited_track *self)
{
    const sl_clip *clip = &self->plan->clips[self->clip];
    bool is_cut = !fades(self) && self->clip + 1 < self->plan->clip_count;
    return SL_SAMPLES(sl_min(clip->placed.end.n, is_cut ? clip[1].placed.start.n : SL_NEVER));
}

static sl_samples next_start(const sl_edited_track *self)
{
    if (self->clip == self->plan->clip_count)
        return SL_SAMPLES(SL_NEVER);
    return sl_clip_pass_start(&self->plan->clips[self->clip], self->pass_count);
}

static void close_pass(sl_pass *pass)
{
    sl_excerpt_close(&pass->excerpt);
    sl_table_free(&pass->levels);
    *pass = (sl_pass){0};
}

static bool open_pass(sl_edited_track *self, sl_error *err)
{
    const sl_clip *clip = &self->plan->clips[self->clip];
    const sl_clip_place *placed = &clip->placed;
    sl_samples start = next_start(self);
    sl_samples following = sl_clip_pass_start(clip, self->pass_count + 1);
    int64_t end = end_of_clip(self).n;
    int64_t length = sl_min(placed->to.n - placed->from.n, end - start.n);
    bool is_last = following.n >= end;
    sl_pass *pass = self->passes;
    while (pass < self->passes + SL_MOST_PASSES && pass->clip)
        pass++;
    if (pass == self->passes + SL_MOST_PASSES)
        return sl_fail(err, "track '%s': too many fades overlap", self->plan->name);
    if (!fades(self) && !is_last)
        length = following.n - start.n;
    *pass =
        (sl_pass){clip,
                  {self->pool,
                   clip->show,
                   clip->track,
                   placed->from,
                   {placed->from.n + length},
                   .start = start},
                  .ramps = {{placed->start, clip->edit.fade_in, false},
                            {{placed->end.n - clip->edit.fade_out.n}, clip->edit.fade_out, true},
                            {start, {self->pass_count ? placed->seam.n : 0}, false},
                            {following, {is_last ? 0 : placed->seam.n}, true}}};
    pass->may_blend = self->has_fades;
    /* Levels have to be out on the show's last sample, since they hold from there. */
    if (self->kind == SL_KIND_DMX && placed->end.n == self->show_end.n &&
        pass->ramps[1].length.n > 1)
        pass->ramps[1].length.n--;
    self->starts_clip |= self->pass_count == 0;
    self->pass_count = is_last ? 0 : self->pass_count + 1;
    self->clip += is_last;
    self->next_step = start;
    self->is_at_edge = true;
    return sl_excerpt_open(&pass->excerpt, err);
}

/* The pass with the earliest event or end; NULL if none is open. An end comes first, unless the
 * pass fades out, and so has a last step to take. */
static sl_pass *earliest(sl_edited_track *self, int64_t *rank)
{
    sl_pass *first = NULL;
    *rank = SL_NEVER;
    for (sl_pass *pass = self->passes; pass < self->passes + SL_MOST_PASSES; pass++) {
        if (!pass->clip)
            continue;
        const sl_excerpt *excerpt = &pass->excerpt;
        bool lingers =
            self->kind == SL_KIND_DMX && sl_pass_share(pass, excerpt->event.position) == 0;
        int64_t own = TURNS * excerpt->event.position.n + (!excerpt->has_ended ? EVENT_TURN
                                                           : lingers           ? LATE_END_TURN
                                                                               : END_TURN);
        first = own < *rank ? pass : first;
        *rank = sl_min(*rank, own);
    }
    return first;
}

static bool next_sound(sl_edited_track *self, sl_event *event, sl_error *err)
{
    int64_t first = SL_NEVER;
    for (sl_pass *pass = self->passes; pass < self->passes + SL_MOST_PASSES; pass++) {
        if (pass->clip && pass->excerpt.has_ended)
            close_pass(pass);
        first = sl_min(first, pass->clip ? pass->excerpt.event.position.n : SL_NEVER);
    }
    sl_samples from = {sl_max(self->reached.n, first)};
    if (next_start(self).n <= from.n) {
        event->position = next_start(self);
        return event->position.n >= self->limit.n || open_pass(self, err);
    }
    sl_samples to = {sl_min(sl_min(from.n + SL_BLEND_BLOCK, next_start(self).n), self->limit.n)};
    for (const sl_pass *pass = self->passes; pass < self->passes + SL_MOST_PASSES; pass++)
        to.n = sl_min(to.n, pass->clip ? sl_excerpt_end(&pass->excerpt).n : SL_NEVER);
    event->position = from;
    if (from.n >= self->limit.n)
        return true;
    self->reached = to;
    event->length = (uint32_t)(to.n - from.n);
    return sl_blend_sound(self->passes, from, to, (size_t)self->channels, &self->payload,
                          &self->clipped, err);
}

/* A universe that has just had an event of its own sits a step out, except at an edge. */
static void take_step(sl_edited_track *self)
{
    sl_samples at = self->next_step;
    int64_t step = self->plan->clips->show->manifest.base.rate / SL_FADE_STEPS_A_SECOND;
    int64_t edge = SL_NEVER;
    bool is_fading = false;
    for (const sl_pass *pass = self->passes; pass < self->passes + SL_MOST_PASSES; pass++) {
        if (!pass->clip)
            continue;
        edge = sl_min(edge, sl_pass_next_edge(pass, at).n);
        is_fading |= sl_pass_fades_within(pass, at, at);
    }
    if (is_fading)
        sl_blend_dmx_step(self->passes, at, SL_SAMPLES(self->is_at_edge ? at.n : at.n - step),
                          &self->payload);
    self->next_step.n = sl_min(edge, is_fading ? at.n + step : SL_NEVER);
    self->is_at_edge = self->next_step.n == edge;
}

static bool take_event(sl_edited_track *self, sl_pass *pass, sl_event *event, sl_error *err)
{
    sl_excerpt *excerpt = &pass->excerpt;
    *event = excerpt->event;
    if (excerpt->has_ended) {
        if (self->kind == SL_KIND_LASER) /* levels and positions hold; a laser must not */
            sl_laser_write(&self->payload, &(sl_laser_entry){.type = SL_LASER_DARK, .once = true});
        close_pass(pass);
        return true;
    }
    if (self->kind != SL_KIND_DMX && event->size)
        sl_put(&self->payload, event->data, event->size);
    return (self->kind != SL_KIND_DMX || !event->size ||
            sl_blend_dmx_event(self->passes, pass, &self->payload, err)) &&
           sl_excerpt_advance(excerpt, err);
}

static bool next_change(sl_edited_track *self, sl_event *event, sl_error *err)
{
    int64_t rank = SL_NEVER;
    sl_pass *pass = earliest(self, &rank);
    bool has_step = pass && self->kind == SL_KIND_DMX && self->next_step.n != SL_NEVER;
    int64_t step = has_step ? TURNS * self->next_step.n + STEP_TURN : SL_NEVER;
    int64_t start =
        next_start(self).n == SL_NEVER ? SL_NEVER : TURNS * next_start(self).n + START_TURN;
    int64_t first = sl_min(rank, sl_min(step, start));
    event->position.n = first == SL_NEVER ? SL_NEVER : first / TURNS;
    if (event->position.n >= self->limit.n)
        return true;
    if (first == start)
        return open_pass(self, err);
    if (pass && first == rank)
        return take_event(self, pass, event, err);
    take_step(self);
    return true;
}

bool sl_edited_track_next(sl_edited_track *track, sl_event *event, sl_error *err)
{
    *event = (sl_event){0};
    sl_buffer_clear(&track->payload);
    if (!(track->kind == SL_KIND_AUDIO ? next_sound : next_change)(track, event, err))
        return false;
    event->data = track->payload.data;
    event->size = track->payload.size;
    if (event->position.n >= track->limit.n)
        *event = (sl_event){.position = {SL_NEVER}};
    if (event->size && event->position.n + event->length > track->limit.n)
        sl_payload_shorten(track->kind, event, (uint32_t)(track->limit.n - event->position.n));
    event->flags |= event->size && track->starts_clip ? SL_EVENT_CLIP_START : 0;
    track->starts_clip &= !event->size;
    return !track->payload.failed || sl_out_of_memory(err);
}

void sl_edited_track_close(sl_edited_track *track)
{
    for (size_t i = 0; i < SL_MOST_PASSES; i++)
        close_pass(&track->passes[i]);
    sl_buffer_free(&track->payload);
}
