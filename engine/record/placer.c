#include "engine/record/placer.h"

#include <stdlib.h>

#include "outputs/audio/resampler.h"
#include "timeline/cycle.h"

#define SLACK (50 * SL_MICROSECOND) /* more than the edges of timecode waver by */
#define SLACK_WITH_SOUND SL_MILLISECOND

enum { BLOCK = SL_LONGEST_CYCLE, HISTORY = BLOCK + SL_RESAMPLER_DELAY, CROSSING = 480 };

struct sl_placed_track {
    sl_nanos heard_end, end; /* of its last event that has a length, as it came and as placed */

    /* Of sound. */
    sl_resampler *resampler;
    int32_t *history; /* its latest frames, which lead the resampler in without a click */
    int64_t crossing,
        shift; /* the position at which that began, and how far the count was from it */
    int32_t *block;
    sl_buffer payload;
};

void sl_placer_reach(sl_placer *placer, sl_nanos time)
{
    while (sl_position_map_next_step(&placer->map).ns <= time.ns)
        sl_position_map_step(&placer->map, SL_NANOS(placer->has_sound ? SLACK_WITH_SOUND : SLACK));
}

static bool add(sl_placer *placer, const sl_buffered_event *event, sl_nanos time, sl_nanos end,
                sl_cursor payload, sl_error *err)
{
    sl_input_event placed = {.time = time, {end.ns - time.ns}, event->flags, payload};
    return sl_reorder_add(&placer->placed, &placed, event->track, err);
}

/* What joined as it came still does, though the map's rate changes between the two. */
static bool put_whole(sl_placer *placer, const sl_buffered_event *event, sl_error *err)
{
    sl_placed_track *track = &placer->tracks[event->track];
    sl_nanos heard_end = {event->time.ns + event->duration.ns};
    sl_nanos time = sl_clock_running(&placer->map.line, event->time);
    sl_nanos end = sl_clock_running(&placer->map.line, heard_end);
    if (event->duration.ns) {
        if (track->end.ns && event->time.ns == track->heard_end.ns && track->end.ns < end.ns)
            time = track->end;
        track->heard_end = heard_end;
        track->end = end;
    }
    return add(placer, event, time, end, sl_cursor_over(event->payload, event->size), err);
}

/* Passes on what comes out beyond the sound that has been placed. */
static bool resample(sl_placer *placer, const sl_buffered_event *event, sl_block in,
                     size_t channels, sl_error *err)
{
    sl_placed_track *track = &placer->tracks[event->track];
    const sl_clock_map *line = &placer->map.line;
    int rate = placer->map.rate;
    sl_nanos time = sl_nanos_of(in.start, rate);
    double ahead = (double)(sl_clock_running(line, time).ns - time.ns) * rate / SL_SECOND;
    sl_block out = sl_resampler_run(track->resampler, in, ahead, line->skew);
    int64_t from = sl_max(out.start.n, sl_samples_of(track->end, rate).n);
    int64_t to = out.start.n + (int64_t)out.frames;
    if (from >= to)
        return true;
    sl_buffer_clear(&track->payload);
    for (int64_t at = from; at < to; at++) {
        /* The resampler's phase is a sample or so off at first, so the plain sound fades into it.
         */
        int64_t old = at - track->shift - (in.start.n + (int64_t)in.frames - HISTORY);
        int64_t share =
            old >= 0 && old < HISTORY ? sl_clamp(track->crossing + CROSSING - at, 0, CROSSING) : 0;
        for (size_t c = 0; c < channels; c++) {
            int64_t sample = out.samples[(size_t)(at - out.start.n) * channels + c];
            if (share)
                sample += (track->history[(size_t)old * channels + c] - sample) * share / CROSSING;
            sl_pcm_write(&track->payload, (int32_t)sample);
        }
    }
    track->end = sl_nanos_of(SL_SAMPLES(to), rate);
    return (!track->payload.failed || sl_out_of_memory(err)) &&
           add(placer, event, sl_nanos_of(SL_SAMPLES(from), rate), track->end,
               sl_buffer_cursor(&track->payload), err);
}

static bool put_sound(sl_placer *placer, const sl_buffered_event *event, size_t channels,
                      sl_error *err)
{
    sl_placed_track *track = &placer->tracks[event->track];
    sl_samples start = sl_samples_of(event->time, placer->map.rate);
    bool ok = (track->history || (track->history = sl_alloc(HISTORY * channels, 4, err))) &&
              (track->block || (track->block = sl_alloc(BLOCK * channels, 4, err)));
    if (ok && placer->map.is_steered && !track->resampler) {
        placer->has_resampled = true;
        track->crossing =
            sl_samples_of(sl_clock_running(&placer->map.line, event->time), placer->map.rate).n;
        track->shift = track->crossing - start.n;
        ok = (track->resampler = sl_resampler_open(channels, -1, placer->map.rate, err)) &&
             resample(placer, event,
                      (sl_block){
                          {start.n - BLOCK}, track->history + (HISTORY - BLOCK) * channels, BLOCK},
                      channels, err);
    }
    for (sl_cursor in = sl_cursor_over(event->payload, event->size);
         ok && in.left >= 3 * channels;) {
        size_t frames = sl_min_size(in.left / 3 / channels, BLOCK);
        size_t kept = (HISTORY - frames) * channels;
        for (size_t i = 0; i < frames * channels; i++)
            track->block[i] = sl_pcm_read(&in);
        memmove(track->history, track->history + frames * channels, kept * sizeof(int32_t));
        memcpy(track->history + kept, track->block, frames * channels * sizeof(int32_t));
        ok = !track->resampler ||
             resample(placer, event, (sl_block){start, track->block, frames}, channels, err);
        start.n += (int64_t)frames;
    }
    return ok && (track->resampler || put_whole(placer, event, err));
}

bool sl_placer_put(sl_placer *placer, const sl_buffered_event *event, int64_t channels,
                   sl_error *err)
{
    while (placer->track_count <= event->track) {
        sl_placed_track *tracks = sl_grow(placer->tracks, placer->track_count, sizeof *tracks, err);
        if (!tracks)
            return false;
        (placer->tracks = tracks)[placer->track_count++] = (sl_placed_track){0};
    }
    placer->has_sound |= channels > 0;
    sl_placer_reach(placer, event->time);
    return channels ? put_sound(placer, event, (size_t)channels, err)
                    : put_whole(placer, event, err);
}

void sl_placer_free(sl_placer *placer)
{
    for (size_t i = 0; i < placer->track_count; i++) {
        sl_resampler_close(placer->tracks[i].resampler);
        free(placer->tracks[i].history);
        free(placer->tracks[i].block);
        sl_buffer_free(&placer->tracks[i].payload);
    }
    free(placer->tracks);
    sl_reorder_free(&placer->placed);
}
