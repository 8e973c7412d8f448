#include "service/zone_state.h"

#include <math.h>

#include "base/text.h"

static const char *const masters[SL_MASTERS] = {"lights", "lasers", "sound"};

json_t *sl_zone_levels_to_json(const sl_zone *zone)
{
    json_t *levels = json_object();
    for (sl_master i = 0; i < SL_MASTERS; i++)
        json_object_set_new(
            levels, masters[i],
            json_real(round(1e4 * (SL_FULL - zone->dimmed[i]) / (double)SL_FULL) / 1e4));
    return levels;
}

json_t *sl_zone_mutes_to_json(const sl_zone *zone)
{
    json_t *names = json_array();
    for (void *at = json_object_iter(zone->muted); at; at = json_object_iter_next(zone->muted, at))
        json_array_append_new(names, json_string(json_object_iter_key(at)));
    return names;
}

static json_t *starts_to_json(const sl_autoplay *autoplay)
{
    json_t *starts = json_array();
    for (size_t i = 0; i < SL_STARTS_REMEMBERED; i++)
        if (autoplay->started[i].ns > autoplay->horizon.ns - SL_DAY_SECONDS * SL_SECOND / 4)
            json_array_append_new(starts, json_integer(autoplay->started[i].ns));
    return starts;
}

json_t *sl_zone_mix_to_json(const sl_zone *zone)
{
    return json_pack("{so so}", "levels", sl_zone_levels_to_json(zone), "muted",
                     sl_zone_mutes_to_json(zone));
}

void sl_zone_level_from_json(sl_zone *zone, sl_master master, const json_t *saved)
{
    const json_t *level = json_object_get(json_object_get(saved, "levels"), masters[master]);
    if (json_is_number(level))
        zone->dimmed[master] =
            (uint16_t)lround((double)SL_FULL * (1 - fmax(fmin(json_number_value(level), 1), 0)));
}

void sl_zone_mutes_from_json(sl_zone *zone, const json_t *saved)
{
    const json_t *muted = json_object_get(saved, "muted");
    if (muted)
        json_object_clear(zone->muted);
    for (size_t i = 0; i < json_array_size(muted); i++) {
        const char *name = json_string_value(json_array_get(muted, i));
        if (name)
            json_object_set(zone->muted, name, json_true());
    }
}

static json_t *queue_to_json(const sl_autoplay *autoplay)
{
    json_t *queue = autoplay->queued ? json_array() : NULL;
    for (const sl_queued_show *at = autoplay->queue; at < autoplay->queue + autoplay->queued; at++)
        json_array_append_new(queue, json_pack("{ss sb sI}", "show", at->name, "loop", at->loops,
                                               "fade", (json_int_t)at->fade.ns));
    return queue;
}

json_t *sl_agenda_to_json(const sl_autoplay *autoplay)
{
    return json_pack("{si sb sb sb sI sI so so*}", "cause", (int)autoplay->cause, "stopped",
                     autoplay->stopped, "touched", autoplay->overridden, "owed", autoplay->due,
                     "seen", (json_int_t)autoplay->seen.ns, "background",
                     (json_int_t)autoplay->background, "started", starts_to_json(autoplay), "queue",
                     queue_to_json(autoplay));
}

static void read_queue(sl_autoplay *autoplay, const json_t *queue)
{
    autoplay->queued = 0;
    for (size_t i = 0; i < sl_min_size(json_array_size(queue), SL_MOST_QUEUED); i++) {
        const char *name = NULL;
        int loops = 0;
        json_int_t fade = 0;
        if (json_unpack(json_array_get(queue, i), "{ss sb sI}", "show", &name, "loop", &loops,
                        "fade", &fade) != 0)
            continue;
        sl_queued_show *show = &autoplay->queue[autoplay->queued++];
        *show = (sl_queued_show){.loops = loops, {sl_clamp(fade, 0, SL_LONGEST_FADE)}};
        sl_copy_name(show->name, sizeof show->name, name);
    }
}

void sl_agenda_from_json(sl_autoplay *autoplay, json_t *agenda)
{
    int cause = 0;
    int overridden = 0;
    int due = 0;
    json_int_t seen = 0;
    json_int_t background = 0;
    json_unpack(agenda, "{si sb sb sI sI}", "cause", &cause, "touched", &overridden, "owed", &due,
                "seen", &seen, "background", &background);
    autoplay->cause = (sl_cause)sl_clamp(cause, SL_BY_NOBODY, SL_BY_IDLE);
    autoplay->stopped = json_is_true(json_object_get(agenda, "stopped"));
    autoplay->overridden = overridden;
    autoplay->due = due;
    autoplay->seen.ns = sl_max(sl_clamp(seen, 0, SL_NEVER), autoplay->seen.ns);
    autoplay->background = (uint64_t)background;
    read_queue(autoplay, json_object_get(agenda, "queue"));
    /* A state without the list knows only of its last show. */
    const json_t *started = json_object_get(agenda, "started");
    if (!started && seen > 0)
        sl_autoplay_remember(autoplay, SL_NANOS(seen));
    for (size_t i = json_array_size(started); i-- > 0;)
        sl_autoplay_remember(autoplay, SL_NANOS(json_integer_value(json_array_get(started, i))));
}
