#include "outputs/dmx/refresh.h"

#include <stdlib.h>

enum { DMX_RATE = 44, PACKETS_A_CHANGE = 3, KEEP_ALIVE_MS = 810 };

struct sl_dmx_timing {
    sl_samples opened;
    sl_samples sent;    /* its latest packet */
    sl_samples changed; /* its levels hold from here on */
    bool open;          /* receivers know of it */
    bool owed;          /* its levels have not gone out yet */
    int repeats, endings;
};

bool sl_dmx_pacer_init(sl_dmx_pacer *pacer, const sl_selection *selection, int rate,
                       double max_rate, sl_error *err)
{
    pacer->interval.n = sl_max(1, (int64_t)(rate / max_rate));
    pacer->pace.n = sl_max(pacer->interval.n, rate / DMX_RATE);
    /* Ticks lie less than two paces apart, and a keep-alive is due within a second. */
    pacer->keep_alive.n = sl_min(KEEP_ALIVE_MS * rate / 1000, rate - 2 * pacer->pace.n);
    pacer->frame_tick.n = SL_NEVER;
    pacer->last_jump.n = -SL_NEVER;
    if (!sl_dmx_state_init(&pacer->state, selection, pacer->only, err))
        return false;
    pacer->state.start_code = pacer->start_code;
    size_t count = pacer->state.universes.count;
    pacer->timings = sl_alloc_resident(count, sizeof *pacer->timings, err);
    for (size_t i = 0; pacer->timings && i < count; i++)
        pacer->timings[i].sent.n = -SL_NEVER;
    return pacer->timings != NULL;
}

void sl_dmx_pacer_free(sl_dmx_pacer *pacer)
{
    sl_dmx_state_free(&pacer->state);
    free(pacer->timings);
    pacer->timings = NULL;
}

bool sl_dmx_pacer_is_sending(const sl_dmx_pacer *pacer, size_t index, sl_samples tick)
{
    return pacer->timings[index].open && pacer->timings[index].opened.n <= tick.n;
}

static void send_levels(sl_dmx_pacer *pacer, size_t index, sl_samples at, sl_dmx_reason reason)
{
    sl_dmx_timing *timing = &pacer->timings[index];
    pacer->send(pacer->context, index, at, reason);
    timing->opened = timing->open ? timing->opened : at;
    timing->sent = at;
    timing->open = true;
    timing->owed = false;
    timing->endings = 0;
    timing->repeats -= timing->repeats > 0;
}

static void fill(sl_dmx_pacer *pacer, size_t index, sl_samples tick)
{
    sl_dmx_timing *timing = &pacer->timings[index];
    const sl_universe *universe = sl_table_at(&pacer->state.universes, index);
    int64_t quiet = tick.n - timing->sent.n;
    if (quiet < pacer->interval.n || timing->changed.n > tick.n || !(timing->open || timing->owed))
        return;
    /* Receivers ignore the levels in a terminating packet, so a last change goes first. */
    if (!timing->owed && (pacer->closing || !universe->present)) {
        pacer->send(pacer->context, index, tick, SL_DMX_ENDING);
        timing->sent = tick;
        timing->open = ++timing->endings < PACKETS_A_CHANGE;
    } else if (timing->owed || timing->repeats > 0 || quiet >= pacer->keep_alive.n) {
        send_levels(pacer, index, tick, pacer->frame_sent ? SL_DMX_RIDER : SL_DMX_FILLER);
    }
}

/* Ticks ride on frames where there are any, so that filler never runs into one. */
static void settle_ticks(sl_dmx_pacer *pacer, sl_samples known_until)
{
    for (;;) {
        sl_samples tick = pacer->frame_tick;
        if (tick.n == SL_NEVER)
            tick.n = pacer->last_tick.n + pacer->pace.n;
        if (tick.n + pacer->pace.n > known_until.n)
            return;
        for (size_t i = 0; i < pacer->state.universes.count; i++)
            fill(pacer, i, tick);
        if (pacer->tick)
            pacer->tick(pacer->context, tick);
        pacer->frame_sent = false;
        pacer->last_tick = tick;
        pacer->frame_tick.n = SL_NEVER;
    }
}

static void take_step(sl_dmx_pacer *pacer, const sl_cycle *cycle, sl_samples at)
{
    bool at_start = at.n == cycle->start.n;
    bool jump = cycle->jump && at_start;
    bool resumed = !pacer->playing && cycle->state == SL_PLAYING && at_start;
    /* The state after a jump comes first: it overrules the limit, and what would delay it waits. */
    bool urgent = jump && at.n - pacer->last_jump.n >= pacer->interval.n;
    if (urgent)
        pacer->last_jump = at;
    if (pacer->frame_tick.n == SL_NEVER)
        pacer->frame_tick = at;
    for (size_t i = 0; i < pacer->state.touched_count; i++) {
        size_t index = pacer->state.touched[i];
        const sl_universe *universe = sl_table_at(&pacer->state.universes, index);
        sl_dmx_timing *timing = &pacer->timings[index];
        if (!universe->changed && !jump && !resumed)
            continue;
        timing->changed = at;
        timing->repeats = PACKETS_A_CHANGE;
        timing->owed = universe->present && (timing->owed || universe->changed || resumed);
        /* A change that comes only a little too soon, as those of a recorded desk do, waits. */
        sl_samples when = {sl_max(at.n, timing->sent.n + (urgent ? 1 : pacer->interval.n))};
        bool in_the_way = cycle->next_jump.n - when.n < pacer->interval.n;
        if (timing->owed && (urgent || (!in_the_way && when.n - at.n <= pacer->interval.n / 3))) {
            send_levels(pacer, index, when, SL_DMX_CHANGE);
            pacer->frame_sent |= when.n == pacer->frame_tick.n;
        }
    }
}

/* The packets from `start` on have been withdrawn, so their levels are owed again. */
static void rewind_to(sl_dmx_pacer *pacer, sl_samples start)
{
    for (size_t i = 0; i < pacer->state.universes.count; i++) {
        sl_dmx_timing *timing = &pacer->timings[i];
        timing->changed.n = sl_min(timing->changed.n, start.n);
        if (timing->sent.n < start.n)
            continue;
        timing->sent.n = start.n - pacer->interval.n;
        timing->opened.n = sl_min(timing->opened.n, start.n);
        timing->owed = true;
    }
    pacer->last_jump.n = -SL_NEVER;
    pacer->closing = false;
}

void sl_dmx_pacer_process(sl_dmx_pacer *pacer, const sl_cycle *cycle)
{
    if (cycle->rewound)
        rewind_to(pacer, cycle->start);
    if (!pacer->started || cycle->interrupted) {
        pacer->frame_sent = false;
        pacer->last_tick = cycle->start;
        pacer->frame_tick.n = SL_NEVER;
    }
    pacer->started = true;
    if (cycle->closing && !pacer->closing) {
        settle_ticks(pacer, cycle->start);
        pacer->closing = true;
        for (size_t i = 0; i < pacer->state.universes.count; i++)
            pacer->timings[i].changed = cycle->start;
        if (pacer->frame_tick.n == SL_NEVER)
            pacer->frame_tick = cycle->start;
    }
    sl_dmx_walk walk = sl_dmx_walk_of(cycle);
    for (sl_samples at; (!pacer->closing || cycle->rewound) && sl_dmx_state_peek(&walk, &at);) {
        settle_ticks(pacer, at);
        sl_dmx_state_step(&pacer->state, &walk);
        take_step(pacer, cycle, at);
    }
    settle_ticks(pacer, cycle->end);
    pacer->playing = cycle->state == SL_PLAYING;
}
