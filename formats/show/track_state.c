#include "formats/show/track_state.h"

#include "formats/wire/sacn.h"

#include <stdlib.h>

#include "formats/wire/idn.h"

typedef struct {
    uint64_t key;
    sl_buffer bytes;
    sl_samples since;
    uint32_t length;
} ledger_line;

sl_ledger sl_ledger_for(int rate)
{
    return (sl_ledger){.rate = rate, .lines = SL_TABLE_OF(ledger_line)};
}

static bool rewrite(ledger_line *line, sl_cursor bytes, const sl_event *event, sl_error *err)
{
    sl_buffer_clear(&line->bytes);
    sl_put(&line->bytes, bytes.at, bytes.left);
    line->since = event->position;
    line->length = event->length;
    return !line->bytes.failed || sl_out_of_memory(err);
}

static void note_step(sl_ledger *ledger, const ledger_line *line, sl_samples now)
{
    sl_track *track = ledger->track;
    int64_t step = now.n - line->since.n;
    if (!line->bytes.size || step == 0)
        return;
    track->shortest_step.n = track->shortest_step.n ? sl_min(track->shortest_step.n, step) : step;
    int64_t millis = (step * 1000 + ledger->rate / 2) / ledger->rate;
    if (millis < SL_LEDGER_STEPS) {
        ledger->steps[millis].count++;
        ledger->steps[millis].samples += step;
    }
}

/* Of the steps that are short enough to be a frame rate, the mean of those around the one that
 * fills the most time. */
static sl_samples usual_step(const sl_ledger *ledger)
{
    size_t best = 0;
    for (size_t i = 1; i < SL_LEDGER_STEPS; i++)
        best = ledger->steps[i].samples > ledger->steps[best].samples ? i : best;
    int64_t count = 0;
    int64_t samples = 0;
    for (size_t i = best - best / 3; i <= best + best / 3 && i < SL_LEDGER_STEPS; i++) {
        count += ledger->steps[i].count;
        samples += ledger->steps[i].samples;
    }
    return count ? SL_SAMPLES(sl_scale_round(samples, 1, count)) : ledger->track->shortest_step;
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
static bool is_idle(const sl_ledger *ledger, uint64_t key, sl_cursor entry)
{
    const ledger_line *line = sl_table_find(&ledger->lines, key);
    bool is_state = (uint8_t)key == 0 || (uint8_t)key == SL_SACN_SLOT_PRIORITIES;
    return ledger->track->kind == SL_KIND_DMX && is_state && line &&
           line->bytes.size == entry.left && sl_starts_with(entry, line->bytes.data, entry.left);
}

bool sl_ledger_changes(const sl_ledger *ledger, const sl_event *event)
{
    if (ledger->track->kind != SL_KIND_DMX)
        return event->size > 0;
    sl_cursor in = sl_cursor_over(event->data, event->size);
    uint64_t key = 0;
    for (sl_cursor entry = in; next_key(ledger->track, &in, &key); entry = in) {
        entry.left -= in.left;
        if (!is_idle(ledger, key, entry))
            return true;
    }
    return false;
}

static bool record_entries(sl_ledger *ledger, sl_event *event, sl_error *err)
{
    sl_cursor in = sl_cursor_over(event->data, event->size);
    uint64_t key = 0;
    sl_buffer_clear(&ledger->scratch);
    for (sl_cursor entry = in; next_key(ledger->track, &in, &key); entry = in) {
        entry.left -= in.left;
        if (is_idle(ledger, key, entry))
            continue;
        ledger_line *line = sl_table_get(&ledger->lines, key, err);
        if (!line)
            return false;
        note_step(ledger, line, event->position);
        if (!rewrite(line, entry, event, err))
            return false;
        sl_put(&ledger->scratch, entry.at, entry.left);
    }
    event->data = ledger->scratch.data;
    event->size = ledger->scratch.size;
    return !ledger->scratch.failed || sl_out_of_memory(err);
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

static void end_effects(sl_ledger *ledger, sl_cursor payload)
{
    sl_laser_entry entry;
    sl_laser_read(payload, &entry);
    for (size_t i = 0; entry.type == SL_LASER_DARK && entry.once && i < ledger->lines.count; i++)
        sl_buffer_clear(&((ledger_line *)sl_table_at(&ledger->lines, i))->bytes);
}

bool sl_ledger_record(sl_ledger *ledger, sl_event *event, sl_error *err)
{
    sl_track *track = ledger->track;
    sl_cursor payload = sl_cursor_over(event->data, event->size);
    if (track->kind == SL_KIND_DMX || track->kind == SL_KIND_TRANSFORM) {
        if (!record_entries(ledger, event, err))
            return false;
    } else if (track->kind == SL_KIND_AUX) {
        if (track->events == 0)
            sl_get(&payload, track->coding, sizeof track->coding);
    } else {
        uint64_t key = track->kind == SL_KIND_LASER ? note_laser(track, payload) : 0;
        if (track->kind == SL_KIND_LASER)
            end_effects(ledger, payload);
        if (track->kind == SL_KIND_VIDEO)
            note_video(track, payload);
        ledger_line *line = sl_table_get(&ledger->lines, key, err);
        if (!line || !rewrite(line, payload, event, err))
            return false;
    }
    track->events++;
    return true;
}

bool sl_ledger_restate(sl_ledger *ledger, sl_samples position, size_t *next, sl_event *event,
                       sl_error *err)
{
    bool joined = ledger->track->kind == SL_KIND_DMX || ledger->track->kind == SL_KIND_TRANSFORM;
    *event = (sl_event){.position = position, .flags = SL_EVENT_RESTATED};
    sl_buffer_clear(&ledger->scratch);
    while (*next < ledger->lines.count && (joined || ledger->scratch.size == 0)) {
        const ledger_line *line = sl_table_at(&ledger->lines, (*next)++);
        int64_t age = line->length ? position.n - line->since.n : 0;
        bool is_fresh = ledger->track->kind == SL_KIND_DMX && line->since.n == position.n;
        if (is_fresh || (line->length && age >= line->length))
            continue;
        sl_put(&ledger->scratch, line->bytes.data, line->bytes.size);
        event->length = line->length;
        event->age = (uint32_t)age;
    }
    event->data = ledger->scratch.data;
    event->size = ledger->scratch.size;
    return !ledger->scratch.failed || sl_out_of_memory(err);
}

bool sl_ledger_finish(sl_ledger *ledger, sl_error *err)
{
    sl_track *track = ledger->track;
    if (track->kind != SL_KIND_DMX && track->kind != SL_KIND_TRANSFORM)
        return true;
    track->usual_step = usual_step(ledger);
    track->addresses = sl_alloc(ledger->lines.count, sizeof *track->addresses, err);
    for (size_t i = 0; track->addresses && i < ledger->lines.count; i++) {
        const ledger_line *line = sl_table_at(&ledger->lines, i);
        uint64_t address = line->key >> (track->kind == SL_KIND_DMX ? 8 : 0);
        if (i == 0 || address != track->addresses[track->address_count - 1])
            track->addresses[track->address_count++] = address;
    }
    return track->addresses != NULL;
}

void sl_ledger_free(sl_ledger *ledger)
{
    for (size_t i = 0; i < ledger->lines.count; i++)
        sl_buffer_free(&((ledger_line *)sl_table_at(&ledger->lines, i))->bytes);
    sl_table_free(&ledger->lines);
    sl_buffer_free(&ledger->scratch);
}
