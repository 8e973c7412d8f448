#include "outputs/dmx/refresh.h"

enum { DMX_RATE = 44, PACKETS_A_CHANGE = 3, KEEP_ALIVE_MS = 810 };

typedef struct {
    sl_samples opened;
    sl_samples sent;     /* its latest packet */
    sl_samples changed;  /* its levels hold from here on */
    bool open;           /* receivers know of it */
    bool unsent;         /* its levels have not gone out yet */
    bool is_last_change; /* it came as the stream closed, so it is repeated first */
    int repeats, endings;
} sl_dmx_timing;

void *sl_dmx_refresh_own(const sl_universe *universe)
{
    return (sl_dmx_timing *)universe->own + 1;
}

static bool begin_timing(void *context, sl_universe *universe, sl_error *err)
{
    const sl_dmx_refresh_config *config = context;
    ((sl_dmx_timing *)universe->own)->sent.n = -SL_NEVER;
    return !config->added || config->added(config->context, universe, err);
}

bool sl_dmx_refresh_init(sl_dmx_refresh *refresh, const sl_dmx_refresh_config *config,
                         const sl_selection *selection, sl_error *err)
{
    *refresh = (sl_dmx_refresh){.config = *config};
    int rate = config->rate;
    refresh->interval.n = sl_max(1, (int64_t)(rate / config->max_rate));
    refresh->pace.n = sl_max(refresh->interval.n, rate / DMX_RATE);
    /* Ticks lie less than two paces apart, and a keep-alive is due within a second. */
    refresh->keep_alive.n = sl_min(KEEP_ALIVE_MS * rate / 1000, rate - 2 * refresh->pace.n);
    refresh->frame_tick.n = SL_NEVER;
    refresh->last_jump.n = -SL_NEVER;
    sl_dmx_state_config following = {.only = config->only,
                                     .start_code = config->start_code,
                                     .own_size = sizeof(sl_dmx_timing) + config->own_size,
                                     .added = begin_timing,
                                     .context = &refresh->config};
    return sl_dmx_state_init(&refresh->state, &following, selection, err);
}

void sl_dmx_refresh_free(sl_dmx_refresh *refresh)
{
    sl_dmx_state_free(&refresh->state);
}

bool sl_dmx_refresh_is_sending(const sl_universe *universe, sl_samples tick)
{
    const sl_dmx_timing *timing = universe->own;
    return timing->open && timing->opened.n <= tick.n;
}

void sl_dmx_refresh_resend(const sl_universe *universe)
{
    ((sl_dmx_timing *)universe->own)->unsent = universe->present;
}

static void send_levels(sl_dmx_refresh *refresh, const sl_universe *universe, sl_samples at,
                        sl_dmx_reason reason)
{
    sl_dmx_timing *timing = universe->own;
    refresh->config.send(refresh->config.context, universe, at, reason);
    timing->opened = timing->open ? timing->opened : at;
    timing->sent = at;
    timing->open = true;
    timing->unsent = false;
    timing->endings = 0;
    timing->repeats -= timing->repeats > 0;
}

static void fill(sl_dmx_refresh *refresh, const sl_universe *universe, sl_samples tick)
{
    sl_dmx_timing *timing = universe->own;
    int64_t quiet = tick.n - timing->sent.n;
    if (quiet < refresh->interval.n || timing->changed.n > tick.n ||
        !(timing->open || timing->unsent))
        return;
    /* Receivers ignore the levels in a terminating packet, so a last change goes first. */
    bool repeats_first = timing->is_last_change && timing->repeats > 0 && universe->present;
    if (!timing->unsent && !repeats_first && (refresh->closing || !universe->present)) {
        refresh->config.send(refresh->config.context, universe, tick, SL_DMX_ENDING);
        timing->sent = tick;
        timing->open = ++timing->endings < PACKETS_A_CHANGE;
    } else if (timing->unsent || timing->repeats > 0 || quiet >= refresh->keep_alive.n) {
        send_levels(refresh, universe, tick,
                    refresh->frame_sent ? SL_DMX_WITH_FRAME : SL_DMX_REFRESH);
    }
}

/* Ticks ride on frames where there are any, so that a refresh never runs into one. */
static void resolve_ticks(sl_dmx_refresh *refresh, sl_samples known_until)
{
    for (;;) {
        sl_samples tick = refresh->frame_tick;
        if (tick.n == SL_NEVER)
            tick.n = refresh->last_tick.n + refresh->pace.n;
        if (tick.n + refresh->pace.n > known_until.n)
            return;
        for (const sl_universe *universe = refresh->state.first; universe;
             universe = universe->next)
            fill(refresh, universe, tick);
        if (refresh->config.tick)
            refresh->config.tick(refresh->config.context, tick);
        refresh->frame_sent = false;
        refresh->last_tick = tick;
        refresh->frame_tick.n = SL_NEVER;
    }
}

static void take_step(sl_dmx_refresh *refresh, const sl_dmx_walk *walk, sl_samples at)
{
    const sl_cycle *cycle = walk->cycle;
    bool at_start = at.n == cycle->start.n;
    bool jump = cycle->jump && at_start;
    bool resumed = !refresh->playing && cycle->state == SL_PLAYING && at_start;
    /* The state after a jump comes first: it overrules the limit, and what would delay it waits. */
    bool urgent = jump && at.n - refresh->last_jump.n >= refresh->interval.n;
    if (urgent)
        refresh->last_jump = at;
    bool new_safety = walk->safety_changed && at_start;
    if (refresh->frame_tick.n == SL_NEVER)
        refresh->frame_tick = at;
    for (const sl_universe *universe = refresh->state.touched; universe;
         universe = universe->next_touched) {
        sl_dmx_timing *timing = universe->own;
        if (!universe->changed && !jump && !resumed)
            continue;
        /* Safe levels wait for nothing. */
        bool at_once =
            urgent || (new_safety && sl_safe_levels_of(cycle->safe, universe->number).count);
        timing->is_last_change = refresh->closing && universe->changed &&
                                 (cycle->safe || sl_ending_darkens(cycle->ending));
        timing->changed = at;
        timing->repeats = PACKETS_A_CHANGE;
        timing->unsent = universe->present && (timing->unsent || universe->changed || resumed);
        /* A change that comes only a little too soon, as those of a recorded console do, waits. */
        sl_samples when = {sl_max(at.n, timing->sent.n + (at_once ? 1 : refresh->interval.n))};
        bool in_the_way = cycle->next_jump.n - when.n < refresh->interval.n;
        if (timing->unsent &&
            (at_once || (!in_the_way && when.n - at.n <= refresh->interval.n / 3))) {
            send_levels(refresh, universe, when, SL_DMX_CHANGE);
            refresh->frame_sent |= when.n == refresh->frame_tick.n;
        }
    }
}

/* The packets from `start` on have been withdrawn, so their levels are owed again. */
static void rewind_to(sl_dmx_refresh *refresh, sl_samples start)
{
    for (const sl_universe *universe = refresh->state.first; universe; universe = universe->next) {
        sl_dmx_timing *timing = universe->own;
        timing->changed.n = sl_min(timing->changed.n, start.n);
        if (timing->sent.n < start.n)
            continue;
        timing->sent.n = start.n - refresh->interval.n;
        timing->opened.n = sl_min(timing->opened.n, start.n);
        timing->unsent = true;
    }
    refresh->last_jump.n = -SL_NEVER;
    refresh->closing = false;
}

void sl_dmx_refresh_process(sl_dmx_refresh *refresh, const sl_cycle *cycle)
{
    if (cycle->rewound)
        rewind_to(refresh, cycle->start);
    if (!refresh->started || cycle->interrupted) {
        refresh->frame_sent = false;
        refresh->last_tick = cycle->start;
        refresh->frame_tick.n = SL_NEVER;
    }
    refresh->started = true;
    bool was_closing = refresh->closing;
    if (cycle->closing && !was_closing) {
        resolve_ticks(refresh, cycle->start);
        refresh->closing = true;
        for (const sl_universe *universe = refresh->state.first; universe;
             universe = universe->next)
            ((sl_dmx_timing *)universe->own)->changed = cycle->start;
        if (refresh->frame_tick.n == SL_NEVER)
            refresh->frame_tick = cycle->start;
    }
    sl_dmx_walk walk = sl_dmx_walk_of(&refresh->state, cycle);
    for (sl_samples at; !was_closing && sl_dmx_state_peek(&walk, &at);) {
        resolve_ticks(refresh, at);
        sl_dmx_state_step(&refresh->state, &walk);
        take_step(refresh, &walk, at);
    }
    resolve_ticks(refresh, cycle->end);
    refresh->playing = cycle->state == SL_PLAYING;
}
