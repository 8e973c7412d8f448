#include "service/autoplay.h"

/* A clock that goes back by less than this repeats nothing. By more, it was simply wrong. */
#define LARGEST_STEP_BACK (3 * SL_SECOND * SL_HOUR_SECONDS)

void sl_agenda_use(sl_agenda *agenda, const sl_house *house, const sl_repertoire *repertoire)
{
    agenda->house = house;
    agenda->repertoire = repertoire;
    agenda->stale.ns = -SL_NEVER;
    agenda->show = agenda->loop = (sl_slot){0};
    if (agenda->stopped) /* an entry that has been moved into the past is not the next one */
        agenda->seen.ns = sl_max(agenda->seen.ns, agenda->horizon.ns);
}

sl_samples sl_moment_sample(sl_moment now, sl_nanos wall, int rate)
{
    return sl_samples_of(SL_NANOS(now.running.ns + wall.ns - now.wall.ns), rate);
}

sl_command sl_agenda_load(const sl_agenda *agenda, const sl_piece *piece, sl_play_state state,
                          bool loop)
{
    int rate = agenda->repertoire->timeline[0]->manifest.base.rate;
    return (sl_command){SL_COMMAND_LOAD,
                        piece->part.from,
                        loop ? SL_REPEAT_FOREVER : 0,
                        .part = piece->part,
                        state,
                        agenda->house->at_end,
                        .fade = sl_samples_of(agenda->house->fade, rate)};
}

static void look_ahead(sl_agenda *agenda, sl_nanos time)
{
    const sl_schedule *schedule = &agenda->house->schedule;
    if (time.ns < sl_max(agenda->horizon.ns, agenda->seen.ns) - LARGEST_STEP_BACK) {
        agenda->horizon = time;
        agenda->seen.ns = 0;
        agenda->stale.ns = -SL_NEVER;
    }
    time.ns = agenda->horizon.ns = sl_max(agenda->horizon.ns, time.ns);
    if (time.ns < agenda->stale.ns)
        return;
    sl_slot next = sl_schedule_next(schedule, (sl_slot){.start = time}, 1);
    agenda->show = sl_schedule_last_show(schedule, time);
    agenda->loop = sl_schedule_loop(schedule, time);
    agenda->stale.ns = sl_min(
        sl_min(next.booking ? next.start.ns : SL_NEVER, time.ns + SL_DAY_SECONDS * SL_SECOND),
        agenda->loop.booking ? agenda->loop.until.ns : SL_NEVER);
}

sl_nanos sl_agenda_next_change(const sl_agenda *agenda)
{
    return agenda->off ? SL_NANOS(SL_NEVER) : agenda->stale;
}

/* Running samples: now, and as far as a step may be timed. */
typedef struct {
    sl_moment moment;
    sl_samples now, limit;
    int rate;
} window;

static sl_samples sample_in(const window *span, sl_nanos wall)
{
    return SL_SAMPLES(sl_min(sl_moment_sample(span->moment, wall, span->rate).n, span->limit.n));
}

static bool find(const sl_agenda *agenda, const char *name, sl_step *step)
{
    step->piece = sl_repertoire_find(agenda->repertoire, name, &step->why);
    step->failed = !step->piece;
    return step->piece != NULL;
}

static void give(sl_agenda *agenda, sl_cause cause, sl_samples at, sl_step *step)
{
    step->command = sl_agenda_load(agenda, step->piece, SL_PLAYING, cause != SL_BY_SCHEDULE);
    step->acts = step->command.timed = true;
    step->command.at = at;
    agenda->cause = cause;
    agenda->touched = agenda->stopped = false;
    agenda->owed = cause == SL_BY_SCHEDULE;
}

static bool start_show(sl_agenda *agenda, const window *span, sl_step *step)
{
    const sl_slot *slot = &agenda->show;
    if (agenda->off || !slot->booking || slot->start.ns <= agenda->seen.ns)
        return false;
    agenda->seen = slot->start;
    sl_samples at = sample_in(span, slot->start);
    if (!find(agenda, slot->booking->name, step))
        return at.n >= span->now.n - span->rate; /* one that is long past is no news */
    if (at.n + step->piece->part.to.n - step->piece->part.from.n <= span->now.n)
        return false;
    give(agenda, SL_BY_SCHEDULE, at, step);
    return true;
}

static uint64_t identify(const char *name, sl_nanos start)
{
    uint64_t hash = (uint64_t)start.ns;
    for (; *name; name++)
        hash = hash * 131 + (uint8_t)*name;
    return hash;
}

/* A loop keeps the phase that its start gives it, whatever has played over it. */
static bool start_background(sl_agenda *agenda, const sl_slot *loop, const window *span,
                             sl_samples from, bool has_ended, sl_step *step)
{
    const char *name = loop ? loop->booking->name : agenda->house->idle.text;
    agenda->owed = false;
    if (!*name || !find(agenda, name, step)) {
        step->command = (sl_command){SL_COMMAND_END, .timed = true, .at = from};
        step->acts = !has_ended && agenda->cause != SL_BY_NOBODY;
        agenda->cause = SL_BY_NOBODY;
        return step->acts || step->failed;
    }
    sl_samples start = loop ? sample_in(span, loop->start) : from;
    bool joins_at_once = from.n <= span->now.n;
    give(agenda, loop ? SL_BY_LOOP : SL_BY_IDLE, joins_at_once || start.n > from.n ? start : from,
         step);
    step->command.timed = loop || !joins_at_once; /* the idle show has no phase to keep */
    sl_part part = step->piece->part;
    step->command.position.n += (step->command.at.n - start.n) % (part.to.n - part.from.n);
    return true;
}

bool sl_agenda_step(sl_agenda *agenda, const sl_transport *transport, sl_moment now, sl_nanos ahead,
                    sl_step *step)
{
    int rate = transport->playlist->rate;
    sl_nanos limit = {now.wall.ns + ahead.ns};
    window span = {now, sl_samples_of(now.running, rate), sl_moment_sample(now, limit, rate), rate};
    sl_slot old_loop = agenda->loop;
    step->acts = step->failed = false;
    step->piece = NULL;
    look_ahead(agenda, limit);
    if (start_show(agenda, &span, step))
        return true;

    const sl_slot *loop = agenda->loop.booking && !agenda->off ? &agenda->loop : NULL;
    uint64_t background = loop ? identify(loop->booking->name, loop->start)
                               : identify(agenda->house->idle.text, SL_NANOS(0));
    bool changed = background != agenda->background;
    agenda->background = background;
    agenda->owed |= changed && (loop || !agenda->stopped);
    if (!agenda->owed)
        return false;

    /* A show that is under way plays to its end. One that was left waiting or looping gives way to
     * a scheduled loop, since there may be nobody to end it. */
    sl_move move = sl_transport_segment(transport, span.limit).move;
    bool in_front = agenda->cause == SL_BY_ORDER || agenda->cause == SL_BY_SCHEDULE;
    bool will_end = move.state == SL_PLAYING && move.repeats != SL_REPEAT_FOREVER;
    if (in_front && move.state != SL_ENDED && (will_end || !(changed && loop)))
        return false;
    sl_samples from = span.now;
    if (move.state == SL_ENDED)
        from.n = sl_max(from.n, move.run.n);
    if (changed && old_loop.booking && old_loop.until.ns <= agenda->horizon.ns)
        from.n = sl_max(from.n, sample_in(&span, old_loop.until).n);
    return start_background(agenda, loop, &span, from, move.state == SL_ENDED, step);
}

void sl_agenda_loaded(sl_agenda *agenda)
{
    agenda->cause = SL_BY_ORDER;
    agenda->touched = agenda->owed = true;
    agenda->stopped = false;
}

void sl_agenda_stopped(sl_agenda *agenda)
{
    if (agenda->cause <= SL_BY_SCHEDULE)
        agenda->cause = SL_BY_NOBODY;
    agenda->touched = agenda->stopped = true;
    agenda->owed = false;
}

void sl_agenda_hand_back(sl_agenda *agenda)
{
    if (!agenda->touched && agenda->cause != SL_BY_NOBODY)
        return;
    agenda->cause = SL_BY_IDLE; /* whatever plays now gives way as that would */
    agenda->touched = agenda->stopped = false;
    agenda->owed = true;
    agenda->seen.ns = 0;
}

bool sl_agenda_rejoin(sl_agenda *agenda)
{
    sl_slot slot = sl_schedule_last_show(&agenda->house->schedule, agenda->seen);
    bool still_booked = !agenda->off && slot.booking && slot.start.ns == agenda->seen.ns;
    if (agenda->touched || (agenda->cause == SL_BY_SCHEDULE && !still_booked))
        return false;
    agenda->seen.ns -= agenda->cause == SL_BY_SCHEDULE;
    agenda->cause = SL_BY_NOBODY;
    agenda->owed = true;
    return true;
}
