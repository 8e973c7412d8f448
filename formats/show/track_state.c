#include "formats/show/track_state.h"

#include "formats/wire/sacn.h"

#include <stdlib.h>

#include "formats/wire/idn.h"

typedef struct {
    uint64_t key;
    sl_buffer bytes;
    sl_samples since;
    uint32_t length;
} state_line;

sl_track_state sl_track_state_for(int rate)
{
    return (sl_track_state){.rate = rate, .lines = SL_TABLE_OF(state_line)};
}

static bool rewrite(state_line *line, sl_cursor bytes, const sl_event *event, sl_error *err)
{
    sl_buffer_clear(&line->bytes);
    sl_put(&line->bytes, bytes.at, bytes.left);
    line->since = event->position;
    line->length = event->length;
    return !line->bytes.failed || sl_out_of_memory(err);
}

static void note_step(sl_track_state *track_state, const state_line *line, sl_samples now)
{
    sl_track *track = track_state->track;
    int64_t step = now.n - line->since.n;
    if (!line->bytes.size || step == 0)
        return;
    track->shortest_step.n = track->shortest_step.n ? sl_min(track->shortest_step.n, step) : step;
    int64_t millis = (step * 1000 + track_state->rate / 2) / track_state->rate;
    if (millis < SL_TRACK_STATE_STEPS) {
        track_state->steps[millis].count++;
        track_state->steps[millis].samples += step;
    }
}

/* Of the steps that are short enough to be a frame rate, the mean of those around the one that
 * fills the most time. */
static sl_samples usual_step(const sl_track_state *track_state)
{
    size_t best = 0;
    for (size_t i = 1; i < SL_TRACK_STATE_STEPS; i++)
        best = track_state->steps[i].samples > track_state->steps[best].samples ? i : best;
    int64_t count = 0;
    int64_t samples = 0;
    for (size_t i = best - best / 3; i <= best + best / 3 && i < SL_TRACK_STATE_STEPS; i++) {
        count += track_state->steps[i].count;
        samples += track_state->steps[i].samples;
    }
    return count ? SL_SAMPLES(sl_scale_round(samples, 1, count))
                 : track_state->track->shortest_step;
}

static bool next_key(sl_track *track, sl_cursor *in, uint64_t *key)
{
    sl_dmx_entry dmx;
    sl_transform_entry transform;
    if (track->kind == SL_KIND_DMX) {
        if (!sl_dmx_read(in, &dmx))
            return false;
        track->other_start_codes |= dmx.start_code != 0;
        *key = (uint64_t)dmx.universe << 8 | dmx.start_code;
    } else {
        if (!sl_transform_read(in, &transform))
            return false;
        *key = sl_point_address(transform.id);
        track->largest = sl_max(track->largest, (int64_t)transform.modules.left);
    }
    return true;
}

/* A transform that repeats its value still says when it was sampled, and most start codes are
 * messages, so only levels and their priorities can be idle. */
static bool is_idle(const sl_track_state *track_state, uint64_t key, sl_cursor entry)
{
    const state_line *line = sl_table_find(&track_state->lines, key);
    bool is_state = (uint8_t)key == 0 || (uint8_t)key == SL_SACN_SLOT_PRIORITIES;
    return track_state->track->kind == SL_KIND_DMX && is_state && line &&
           line->bytes.size == entry.left && sl_starts_with(entry, line->bytes.data, entry.left);
}

bool sl_track_state_changes(const sl_track_state *track_state, const sl_event *event)
{
    if (track_state->track->kind != SL_KIND_DMX)
        return event->size > 0;
    sl_cursor in = sl_cursor_over(event->data, event->size);
    uint64_t key = 0;
    for (sl_cursor entry = in; next_key(track_state->track, &in, &key); entry = in) {
        entry.left -= in.left;
        if (!is_idle(track_state, key, entry))
            return true;
    }
    return false;
}

static bool record_entries(sl_track_state *track_state, sl_event *event, sl_error *err)
{
    sl_cursor in = sl_cursor_over(event->data, event->size);
    uint64_t key = 0;
    sl_buffer_clear(&track_state->scratch);
    for (sl_cursor entry = in; next_key(track_state->track, &in, &key); entry = in) {
        entry.left -= in.left;
        if (is_idle(track_state, key, entry))
            continue;
        state_line *line = sl_table_get(&track_state->lines, key, err);
        if (!line)
            return false;
        note_step(track_state, line, event->position);
        if (!rewrite(line, entry, event, err))
            return false;
        sl_put(&track_state->scratch, entry.at, entry.left);
    }
    event->data = track_state->scratch.data;
    event->size = track_state->scratch.size;
    return !track_state->scratch.failed || sl_out_of_memory(err);
}

/* Returns the key under which the event is kept: what is drawn is one state, effects another. */
static uint64_t note_laser(sl_track *track, sl_cursor payload)
{
    sl_laser_entry entry;
    sl_idn_layout layout;
    sl_laser_read(payload, &entry);
    track->effects |= entry.type == SL_LASER_EFFECTS;
    if (entry.type == SL_LASER_EFFECTS)
        return entry.chunk_type == SL_IDN_CHUNK_LEVELS ? 1 : 2;
    if (entry.type != SL_LASER_DARK && sl_idn_read_tags(entry.config, &layout)) {
        int64_t rate = sl_laser_rate(&entry);
        track->largest = sl_max(track->largest, (int64_t)(entry.data.left / layout.size));
        track->slowest = track->slowest ? sl_min(track->slowest, rate) : rate;
        track->fastest = sl_max(track->fastest, rate);
    }
    return 0;
}

static void note_video(sl_track *track, sl_cursor payload)
{
    int64_t last = -SL_SECOND;
    for (sl_video_entry entry; sl_video_read(&payload, &entry); last = entry.offset)
        track->fastest =
            sl_max(track->fastest, sl_scale_ceil(SL_SECOND, 1, sl_max(entry.offset - last, 1)));
}

static void end_effects(sl_track_state *track_state, sl_cursor payload)
{
    sl_laser_entry entry;
    sl_laser_read(payload, &entry);
    for (size_t i = 0; entry.type == SL_LASER_DARK && entry.once && i < track_state->lines.count;
         i++)
        sl_buffer_clear(&((state_line *)sl_table_at(&track_state->lines, i))->bytes);
}

bool sl_track_state_record(sl_track_state *track_state, sl_event *event, sl_error *err)
{
    sl_track *track = track_state->track;
    sl_cursor payload = sl_cursor_over(event->data, event->size);
    if (track->kind == SL_KIND_DMX || track->kind == SL_KIND_TRANSFORM) {
        if (!record_entries(track_state, event, err))
            return false;
    } else if (track->kind == SL_KIND_AUX) {
        if (track->events == 0)
            sl_get(&payload, track->coding, sizeof track->coding);
    } else {
        uint64_t key = track->kind == SL_KIND_LASER ? note_laser(track, payload) : 0;
        if (track->kind == SL_KIND_LASER)
            end_effects(track_state, payload);
        if (track->kind == SL_KIND_VIDEO)
            note_video(track, payload);
        state_line *line = sl_table_get(&track_state->lines, key, err);
        if (!line || !rewrite(line, payload, event, err))
            return false;
    }
    track->events++;
    return true;
}

bool sl_track_state_restate(sl_track_state *track_state, sl_samples position, size_t *next,
                            sl_event *event, sl_error *err)
{
    bool joined =
        track_state->track->kind == SL_KIND_DMX || track_state->track->kind == SL_KIND_TRANSFORM;
    *event = (sl_event){.position = position, .flags = SL_EVENT_RESTATED};
    sl_buffer_clear(&track_state->scratch);
    while (*next < track_state->lines.count && (joined || track_state->scratch.size == 0)) {
        const state_line *line = sl_table_at(&track_state->lines, (*next)++);
        int64_t age = line->length ? position.n - line->since.n : 0;
        bool is_fresh = track_state->track->kind == SL_KIND_DMX && line->since.n == position.n;
        if (is_fresh || (line->length && age >= line->length))
            continue;
        sl_put(&track_state->scratch, line->bytes.data, line->bytes.size);
        event->length = line->length;
        event->age = (uint32_t)age;
    }
    event->data = track_state->scratch.data;
    event->size = track_state->scratch.size;
    return !track_state->scratch.failed || sl_out_of_memory(err);
}

bool sl_track_state_finish(sl_track_state *track_state, sl_error *err)
{
    sl_track *track = track_state->track;
    if (track->kind != SL_KIND_DMX && track->kind != SL_KIND_TRANSFORM)
        return true;
    track->usual_step = usual_step(track_state);
    track->addresses = sl_alloc(track_state->lines.count, sizeof *track->addresses, err);
    for (size_t i = 0; track->addresses && i < track_state->lines.count; i++) {
        const state_line *line = sl_table_at(&track_state->lines, i);
        uint64_t address = line->key >> (track->kind == SL_KIND_DMX ? 8 : 0);
        if (i == 0 || address != track->addresses[track->address_count - 1])
            track->addresses[track->address_count++] = address;
    }
    return track->addresses != NULL;
}

void sl_track_state_free(sl_track_state *track_state)
{
    for (size_t i = 0; i < track_state->lines.count; i++)
        sl_buffer_free(&((state_line *)sl_table_at(&track_state->lines, i))->bytes);
    sl_table_free(&track_state->lines);
    sl_buffer_free(&track_state->scratch);
}
