#include "formats/build/blend.h"

#include <math.h>
#include <stdlib.h>

enum { FULL_SCALE = 1 << 23, SAMPLE_BYTES = 3 };

typedef struct {
    uint64_t universe;
    sl_samples changed;
    uint8_t priority;
    uint16_t slots;
    uint8_t levels[SL_DMX_SLOTS];
} held_levels;

/* What its present event has from `from` up to `to`, onto frames that start at `from`. */
static void add_event(const sl_pass *pass, sl_samples from, sl_samples to, size_t channels,
                      double *sum)
{
    const sl_event *event = &pass->excerpt.event;
    const sl_clip_edit *edit = &pass->clip->edit;
    size_t width = (size_t)pass->excerpt.track->channels;
    int64_t first = sl_max(from.n, event->position.n);
    int64_t end = sl_min(to.n, event->position.n + event->length);
    bool fades = sl_pass_fades_within(pass, from, to);
    double level = pow(10, edit->decibels / 20);
    int32_t frame[SL_MOST_CHANNELS] = {0};
    sl_cursor in = sl_cursor_over(event->data, event->size);
    sl_take(&in, (size_t)(first - event->position.n) * width * SAMPLE_BYTES);
    for (int64_t at = first; at < end; at++) {
        double gain = fades ? level * sl_pass_gain(pass, SL_SAMPLES(at)) : level;
        for (size_t i = 0; i < width; i++)
            frame[i] = sl_pcm_read(&in);
        for (size_t i = 0; i < channels; i++)
            sum[(size_t)(at - from.n) * channels + i] +=
                gain * frame[edit->channel_count ? edit->channels[i] : i];
    }
}

static bool add_pass(sl_pass *pass, sl_samples from, sl_samples to, size_t channels, double *sum,
                     bool *has_sound, sl_error *err)
{
    sl_excerpt *excerpt = &pass->excerpt;
    while (!excerpt->has_ended && excerpt->event.position.n < to.n) {
        if (excerpt->event.size)
            add_event(pass, from, to, channels, sum);
        *has_sound |= excerpt->event.size > 0;
        if (excerpt->event.position.n + excerpt->event.length > to.n)
            break;
        if (!sl_excerpt_advance(excerpt, err))
            return false;
    }
    return true;
}

bool sl_blend_sound(sl_pass *passes, sl_samples from, sl_samples to, size_t channels,
                    sl_buffer *out, int64_t *clipped, sl_error *err)
{
    size_t count = (size_t)(to.n - from.n) * channels;
    double *sum = sl_alloc(count, sizeof *sum, err);
    bool has_sound = false;
    bool ok = sum != NULL;
    for (sl_pass *pass = passes; ok && pass < passes + SL_MOST_PASSES; pass++)
        ok = !pass->clip || add_pass(pass, from, to, channels, sum, &has_sound, err);
    for (size_t i = 0; ok && has_sound && i < count; i++) {
        int64_t sample = lrint(sum[i]);
        *clipped += sample < -FULL_SCALE || sample >= FULL_SCALE;
        sl_pcm_write(out, (int32_t)sl_clamp(sample, -FULL_SCALE, FULL_SCALE - 1));
    }
    free(sum);
    return ok;
}

static const held_levels *levels_of(const sl_pass *pass, uint64_t universe)
{
    return pass->clip ? sl_table_find(&pass->levels, universe) : NULL;
}

/* The priority is that of the stronger pass. */
static void write_blend(const sl_pass *passes, uint64_t universe, sl_samples at, sl_buffer *out)
{
    double sum[SL_DMX_SLOTS] = {0};
    uint8_t levels[SL_DMX_SLOTS];
    sl_dmx_entry entry = {.universe = (uint16_t)universe, .levels = levels};
    double strongest = -1;
    for (const sl_pass *pass = passes; pass < passes + SL_MOST_PASSES; pass++) {
        const held_levels *held = levels_of(pass, universe);
        double share = held ? sl_pass_share(pass, at) : 0;
        for (size_t slot = 0; held && slot < held->slots; slot++)
            sum[slot] += share * held->levels[slot];
        entry.slots = (uint16_t)sl_max(entry.slots, held ? held->slots : 0);
        if (held && share >= strongest) {
            strongest = share;
            entry.priority = held->priority;
        }
    }
    for (size_t slot = 0; slot < entry.slots; slot++)
        levels[slot] = (uint8_t)sl_min(lrint(sum[slot]), UINT8_MAX);
    sl_dmx_write(out, &entry);
}

bool sl_blend_dmx_event(sl_pass *passes, sl_pass *pass, sl_buffer *out, sl_error *err)
{
    const sl_event *event = &pass->excerpt.event;
    sl_cursor in = sl_cursor_over(event->data, event->size);
    if (!pass->may_blend) {
        sl_put(out, in.at, in.left);
        return true;
    }
    for (sl_dmx_entry entry; sl_dmx_read(&in, &entry);) {
        if (entry.start_code != 0) {
            sl_dmx_write(out, &entry);
            continue;
        }
        pass->levels.item_size = sizeof(held_levels);
        held_levels *held = sl_table_get(&pass->levels, entry.universe, err);
        if (!held)
            return false;
        *held =
            (held_levels){entry.universe, event->position, entry.priority, .slots = entry.slots};
        if (entry.slots)
            memcpy(held->levels, entry.levels, entry.slots);
        write_blend(passes, entry.universe, event->position, out);
    }
    return true;
}

/* Whether it falls to that pass to write a universe: no earlier one has it, and none has lately. */
static bool is_due(const sl_pass *passes, const sl_pass *own, uint64_t universe, sl_samples since)
{
    for (const sl_pass *pass = passes; pass < passes + SL_MOST_PASSES; pass++) {
        const held_levels *held = levels_of(pass, universe);
        if (held && (pass < own || held->changed.n > since.n))
            return false;
    }
    return true;
}

void sl_blend_dmx_step(const sl_pass *passes, sl_samples at, sl_samples since, sl_buffer *out)
{
    for (const sl_pass *pass = passes; pass < passes + SL_MOST_PASSES; pass++) {
        for (size_t i = 0; pass->clip && i < pass->levels.count; i++) {
            const held_levels *held = sl_table_at(&pass->levels, i);
            if (is_due(passes, pass, held->universe, since))
                write_blend(passes, held->universe, at, out);
        }
    }
}
