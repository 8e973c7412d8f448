#include "service/autoplay.h"

#include <string.h>

/* A clock that goes back by less than this repeats no show. By more, it was simply wrong. */
#define LARGEST_STEP_BACK (3 * SL_SECOND * SL_HOUR_SECONDS)
#define SMALLEST_STEP_BACK (6 * SL_SECOND) /* more than the outputs' lead can shrink by */

static bool was_started(const sl_autoplay *autoplay, sl_nanos start)
{
    for (size_t i = 0; i < SL_STARTS_REMEMBERED; i++)
        if (autoplay->started[i].ns == start.ns)
            return true;
    return false;
}

void sl_autoplay_remember(sl_autoplay *autoplay, sl_nanos start)
{
    if (was_started(autoplay, start))
        return;
    memmove(autoplay->started + 1, autoplay->started, sizeof autoplay->started - sizeof start);
    autoplay->started[0] = start;
}

static void forget(sl_autoplay *autoplay, sl_nanos start)
{
    for (size_t i = 0; i < SL_STARTS_REMEMBERED; i++)
        if (autoplay->started[i].ns == start.ns)
            autoplay->started[i].ns = 0;
}

void sl_autoplay_use(sl_autoplay *autoplay, const sl_zone_rules *rules, const sl_library *library)
{
    autoplay->rules = rules;
    autoplay->library = library;
    autoplay->stale.ns = -SL_NEVER;
    autoplay->show = autoplay->loop = (sl_occurrence){0};
    if (autoplay->stopped) /* an entry that has been moved into the past is not the next one */
        autoplay->seen.ns = sl_max(autoplay->seen.ns, autoplay->horizon.ns);
}

sl_samples sl_timestamp_sample(sl_timestamp now, sl_nanos wall, int rate)
{
    return sl_samples_of(SL_NANOS(now.running.ns + wall.ns - now.wall.ns), rate);
}

sl_command sl_autoplay_load(const sl_autoplay *autoplay, const sl_entry *entry, sl_play_state state,
                            bool loop)
{
    const sl_playlist *playlist = &entry->program->playlist;
    return (sl_command){SL_COMMAND_LOAD,
                        .repeats = loop ? SL_REPEAT_FOREVER : 0,
                        .playlist = playlist,
                        .range.to = playlist->length,
                        .state = state,
                        .end_action = autoplay->rules->at_end,
                        .fade = sl_samples_of(autoplay->rules->fade, playlist->rate)};
}

static void look_ahead(sl_autoplay *autoplay, sl_nanos time)
{
    const sl_schedule *schedule = &autoplay->rules->schedule;
    int64_t step_back = sl_max(autoplay->horizon.ns, autoplay->seen.ns) - time.ns;
    if (step_back > LARGEST_STEP_BACK)
        memset(autoplay->started, 0, sizeof autoplay->started);
    if (step_back > SMALLEST_STEP_BACK) { /* what it has passed over is to come after all */
        autoplay->horizon = time;
        autoplay->seen.ns = autoplay->overridden ? time.ns : 0;
        autoplay->stale.ns = -SL_NEVER;
    }
    time.ns = autoplay->horizon.ns = sl_max(autoplay->horizon.ns, time.ns);
    if (time.ns < autoplay->stale.ns)
        return;
    sl_occurrence next = sl_schedule_next(schedule, (sl_occurrence){.start = time}, 1);
    autoplay->show = sl_schedule_last_show(schedule, time);
    autoplay->loop = sl_schedule_loop(schedule, time);
    autoplay->stale.ns =
        sl_min(sl_min(next.entry ? next.start.ns : SL_NEVER, time.ns + SL_DAY_SECONDS * SL_SECOND),
               autoplay->loop.entry ? autoplay->loop.until.ns : SL_NEVER);
}

sl_nanos sl_autoplay_next_change(const sl_autoplay *autoplay)
{
    return autoplay->off ? SL_NANOS(SL_NEVER) : autoplay->stale;
}

/* Running samples: now, and as far as a step may be timed. */
typedef struct {
    sl_timestamp moment;
    sl_samples now, limit;
    int rate;
} window;

static sl_samples sample_in(const window *span, sl_nanos wall)
{
    return SL_SAMPLES(sl_min(sl_timestamp_sample(span->moment, wall, span->rate).n, span->limit.n));
}

static bool find(const sl_autoplay *autoplay, const char *name, sl_step *step)
{
    step->entry = sl_library_find(autoplay->library, name, &step->why);
    step->failed = !step->entry;
    return step->entry != NULL;
}

static void give(sl_autoplay *autoplay, sl_cause cause, sl_samples at, sl_step *step)
{
    step->command = sl_autoplay_load(autoplay, step->entry, SL_PLAYING, cause != SL_BY_SCHEDULE);
    step->acts = step->command.timed = true;
    step->command.at = at;
    autoplay->cause = cause;
    autoplay->overridden = autoplay->stopped = false;
    autoplay->due = cause == SL_BY_SCHEDULE;
}

static bool start_show(sl_autoplay *autoplay, const window *span, sl_step *step)
{
    const sl_occurrence *occurrence = &autoplay->show;
    if (autoplay->off || !occurrence->entry || occurrence->start.ns <= autoplay->seen.ns)
        return false;
    autoplay->seen = occurrence->start;
    if (was_started(autoplay, occurrence->start))
        return false;
    sl_samples at = sample_in(span, occurrence->start);
    if (!find(autoplay, occurrence->entry->name, step))
        return at.n >= span->now.n - span->rate; /* one that is long past is no news */
    if (at.n + step->entry->program->playlist.length.n <= span->now.n)
        return false;
    sl_autoplay_remember(autoplay, occurrence->start);
    if (autoplay->all_stop) {
        sl_fail(&step->why, "%s is passed over, since an all-stop holds", step->entry->name);
        return step->failed = true;
    }
    give(autoplay, SL_BY_SCHEDULE, at, step);
    step->command.crossfade = sl_samples_of(occurrence->entry->fade, span->rate);
    return true;
}

static bool start_queued(sl_autoplay *autoplay, const sl_transport *transport, const window *span,
                         sl_step *step)
{
    sl_move move = sl_transport_segment(transport, span->limit).move;
    if (!autoplay->queued || move.state != SL_ENDED || autoplay->all_stop)
        return false;
    sl_queued_show next = autoplay->queue[0];
    memmove(autoplay->queue, autoplay->queue + 1, --autoplay->queued * sizeof next);
    if (!find(autoplay, next.name, step))
        return true;
    step->command = sl_autoplay_load(autoplay, step->entry, SL_PLAYING, next.loops);
    step->command.crossfade = sl_samples_of(next.fade, span->rate);
    step->command.timed = move.run.n > span->now.n;
    step->command.at = move.run;
    sl_autoplay_loaded(autoplay);
    return step->acts = true;
}

static uint64_t identify(const char *name, sl_nanos start)
{
    uint64_t hash = (uint64_t)start.ns;
    for (; *name; name++)
        hash = hash * 131 + (uint8_t)*name;
    return hash;
}

/* A loop keeps the phase that its start gives it, whatever has played over it. The idle show has
 * none, and nor has a show with cues that wait. */
static bool start_background(sl_autoplay *autoplay, const sl_occurrence *loop, const window *span,
                             sl_samples from, bool has_ended, sl_step *step)
{
    const char *name = loop ? loop->entry->name : autoplay->rules->idle.text;
    autoplay->due = false;
    if (!*name || !find(autoplay, name, step)) {
        step->command = (sl_command){SL_COMMAND_END, .timed = true, .at = from};
        step->acts = !has_ended && autoplay->cause != SL_BY_NOBODY;
        autoplay->cause = SL_BY_NOBODY;
        return step->acts || step->failed;
    }
    bool has_phase = loop && step->entry->program->playlist.hold_count == 0;
    sl_samples start = loop ? sample_in(span, loop->start) : from;
    if (!has_phase)
        start.n = sl_max(start.n, from.n);
    bool joins_at_once = from.n <= span->now.n;
    give(autoplay, loop ? SL_BY_LOOP : SL_BY_IDLE, joins_at_once || start.n > from.n ? start : from,
         step);
    step->command.timed = has_phase || !joins_at_once || start.n > from.n;
    if (loop && start.n == step->command.at.n)
        step->command.crossfade = sl_samples_of(loop->entry->fade, span->rate);
    step->command.position.n += (step->command.at.n - start.n) % step->command.range.to.n;
    if (autoplay->queued) {
        sl_fail(&step->why, "the queue is emptied, since %s loops from now on", name);
        step->failed = true;
        autoplay->queued = 0;
    }
    return true;
}

bool sl_autoplay_step(sl_autoplay *autoplay, const sl_transport *transport, sl_timestamp now,
                      sl_nanos ahead, sl_step *step)
{
    int rate = transport->playlist->rate;
    sl_nanos limit = {now.wall.ns + ahead.ns};
    window span = {now, sl_samples_of(now.running, rate), sl_timestamp_sample(now, limit, rate),
                   rate};
    sl_occurrence old_loop = autoplay->loop;
    step->acts = step->failed = false;
    step->entry = NULL;
    look_ahead(autoplay, limit);
    if (start_show(autoplay, &span, step) || start_queued(autoplay, transport, &span, step))
        return true;

    const sl_occurrence *loop = autoplay->loop.entry && !autoplay->off ? &autoplay->loop : NULL;
    uint64_t background = loop ? identify(loop->entry->name, loop->start)
                               : identify(autoplay->rules->idle.text, SL_NANOS(0));
    bool is_adopted = autoplay->adopted && background == autoplay->adopted;
    bool changed = background != autoplay->background && !is_adopted;
    if (background != autoplay->background)
        autoplay->adopted = 0;
    autoplay->background = background;
    autoplay->due |= changed && (loop || !autoplay->stopped);
    autoplay->due &= !autoplay->all_stop;
    if (!autoplay->due)
        return false;

    /* A show that is under way plays to its end. One that was left waiting or looping gives way to
     * a scheduled loop, since there may be nobody to end it. */
    sl_move move = sl_transport_segment(transport, span.limit).move;
    bool in_foreground = sl_cause_is_foreground(autoplay->cause);
    bool is_held = move.playlist && sl_transport_hold(transport, &move, move.position);
    bool will_end = (move.state == SL_PLAYING || is_held) && move.repeats != SL_REPEAT_FOREVER;
    if (in_foreground && move.state != SL_ENDED && (will_end || !(changed && loop)))
        return false;
    sl_samples from = span.now;
    if (move.state == SL_ENDED)
        from.n = sl_max(from.n, move.run.n);
    if (changed && old_loop.entry && old_loop.until.ns <= autoplay->horizon.ns)
        from.n = sl_max(from.n, sample_in(&span, old_loop.until).n);
    return start_background(autoplay, loop, &span, from, move.state == SL_ENDED, step);
}

void sl_autoplay_renew(sl_autoplay *autoplay, const sl_program *playing)
{
    const sl_occurrence loop = sl_schedule_loop(&autoplay->rules->schedule, autoplay->horizon);
    const char *name = loop.entry && !autoplay->off ? loop.entry->name : autoplay->rules->idle.text;
    const sl_entry *entry = *name ? sl_library_find(autoplay->library, name, &(sl_error){0}) : NULL;
    if (entry && entry->program != playing && !autoplay->overridden && !autoplay->stopped &&
        !sl_cause_is_foreground(autoplay->cause))
        autoplay->due = true;
}

void sl_autoplay_loaded(sl_autoplay *autoplay)
{
    autoplay->cause = SL_BY_REQUEST;
    autoplay->overridden = autoplay->due = true;
    autoplay->stopped = false;
}

void sl_autoplay_stopped(sl_autoplay *autoplay)
{
    if (sl_cause_is_foreground(autoplay->cause))
        autoplay->cause = SL_BY_NOBODY;
    autoplay->overridden = autoplay->stopped = true;
    autoplay->queued = 0;
    autoplay->due = false;
}

void sl_autoplay_hand_back(sl_autoplay *autoplay)
{
    if (!autoplay->overridden && autoplay->cause != SL_BY_NOBODY)
        return;
    autoplay->cause = SL_BY_IDLE; /* whatever plays now gives way as that would */
    autoplay->overridden = autoplay->stopped = false;
    autoplay->due = true;
    autoplay->seen.ns = 0;
    autoplay->queued = 0;
    forget(autoplay, autoplay->show.start);
}

bool sl_autoplay_rejoin(sl_autoplay *autoplay)
{
    sl_occurrence occurrence = sl_schedule_last_show(&autoplay->rules->schedule, autoplay->seen);
    bool still_scheduled =
        !autoplay->off && occurrence.entry && occurrence.start.ns == autoplay->seen.ns;
    if (autoplay->overridden || (autoplay->cause == SL_BY_SCHEDULE && !still_scheduled))
        return false;
    if (autoplay->cause == SL_BY_SCHEDULE) {
        forget(autoplay, autoplay->seen);
        autoplay->seen.ns--;
    }
    autoplay->cause = SL_BY_NOBODY;
    autoplay->due = true;
    return true;
}
