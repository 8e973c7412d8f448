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

    size_t ticker;
    const sl_universe *next; /* of that ticker's */
    sl_samples settled;      /* its packets up to here were made before a rewind, and still hold */
    bool is_void;            /* its packets are being withdrawn */
} sl_dmx_timing;

void *sl_dmx_refresh_own(const sl_universe *universe)
{
    return (sl_dmx_timing *)universe->own + 1;
}

static bool begin_timing(void *context, sl_universe *universe, sl_error *err)
{
    const sl_dmx_refresh_config *config = context;
    *(sl_dmx_timing *)universe->own = (sl_dmx_timing){
        .sent = {-SL_NEVER}, .ticker = SL_DMX_COMMON_TICKER, .settled = {-SL_NEVER}};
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
    refresh->reached.n = -SL_NEVER;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        refresh->last_jumps[zone].n = refresh->made[zone].n = -SL_NEVER;
    sl_dmx_state_config following = {.only = config->only,
                                     .start_code = config->start_code,
                                     .own_size = sizeof(sl_dmx_timing) + config->own_size,
                                     .added = begin_timing,
                                     .context = &refresh->config};
    if (!config->channels)
        return sl_dmx_state_init(&refresh->state, &following, selection, err);
    return sl_dmx_state_init(&refresh->state, &following, &(sl_selection){0}, err) &&
           sl_channel_patch_lay(config->channels, &refresh->state, err) &&
           sl_dmx_state_add(&config->channels->show, selection, err);
}

void sl_dmx_refresh_recall(sl_dmx_refresh *refresh, const sl_cycle *cycle)
{
    sl_dmx_state_recall(sl_dmx_refresh_show(refresh), cycle);
    if (refresh->config.channels)
        sl_channel_patch_pass_on(refresh->config.channels, &refresh->state, true);
}

/* Goes through the show's universes that make up a paced one. `*next` starts at 0. */
static const sl_universe *next_source(const sl_dmx_refresh *refresh, const sl_universe *universe,
                                      size_t *next)
{
    if (refresh->config.channels)
        return sl_channel_patch_source(refresh->config.channels, universe->number, next);
    return (*next)++ ? NULL : universe;
}

static sl_zones zones_of(const sl_dmx_refresh *refresh, const sl_universe *universe,
                         sl_zones (*of)(const sl_dmx_sources *, sl_samples), sl_samples at)
{
    sl_zones zones = 0;
    size_t next = 0;
    for (const sl_universe *source; (source = next_source(refresh, universe, &next));)
        zones |= of(&source->sources, at);
    return zones;
}

static bool has_safe_levels(const sl_dmx_refresh *refresh, const sl_universe *universe,
                            const sl_safe_levels *safe)
{
    size_t next = 0;
    for (const sl_universe *source; (source = next_source(refresh, universe, &next));)
        if (sl_safe_levels_of(safe, source->number).count)
            return true;
    return false;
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

static void fill(sl_dmx_refresh *refresh, const sl_universe *universe, sl_samples tick,
                 bool with_frame)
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
        send_levels(refresh, universe, tick, with_frame ? SL_DMX_WITH_FRAME : SL_DMX_REFRESH);
    }
}

static uint64_t ticker_bit(size_t ticker)
{
    return UINT64_C(1) << ticker;
}

static void start_ticker(sl_dmx_ticker *ticker, sl_samples at)
{
    *ticker = (sl_dmx_ticker){at, {SL_NEVER}, .first = ticker->first};
}

static void list_universes(sl_dmx_refresh *refresh)
{
    const sl_universe **ends[SL_COUNT(refresh->tickers)];
    for (size_t i = 0; i < SL_COUNT(ends); i++)
        *(ends[i] = &refresh->tickers[i].first) = NULL;
    refresh->listed = 0;
    refresh->ticking = ticker_bit(SL_DMX_COMMON_TICKER);
    for (const sl_universe *universe = refresh->state.first; universe; universe = universe->next) {
        sl_dmx_timing *timing = universe->own;
        if (!refresh->is_zoned)
            timing->ticker = SL_DMX_COMMON_TICKER;
        *ends[timing->ticker] = universe;
        *(ends[timing->ticker] = &timing->next) = NULL;
        refresh->ticking |= ticker_bit(timing->ticker);
        refresh->listed++;
    }
}

/* Ticks ride on frames where there are any, so that a refresh never runs into one. */
static void resolve_ticker(sl_dmx_refresh *refresh, size_t number, sl_samples known_until)
{
    for (sl_dmx_ticker *ticker = &refresh->tickers[number];;) {
        sl_samples tick = ticker->frame;
        if (tick.n == SL_NEVER)
            tick.n = ticker->last.n + refresh->pace.n;
        if (tick.n + refresh->pace.n > known_until.n)
            return;
        for (const sl_universe *universe = ticker->first; universe;
             universe = ((const sl_dmx_timing *)universe->own)->next)
            fill(refresh, universe, tick, ticker->frame_sent);
        if (refresh->config.tick && number == SL_DMX_COMMON_TICKER)
            refresh->config.tick(refresh->config.context, tick);
        start_ticker(ticker, tick);
    }
}

static void resolve_ticks(sl_dmx_refresh *refresh, sl_samples known_until)
{
    if (refresh->listed != refresh->state.count)
        list_universes(refresh);
    for (sl_decks tickers = refresh->ticking; tickers;)
        resolve_ticker(refresh, sl_decks_take(&tickers), known_until);
}

/* A universe stays with the zone that has it, for as long as that gives it anything. */
static sl_dmx_ticker *ticker_for(sl_dmx_refresh *refresh, const sl_universe *universe,
                                 sl_samples at)
{
    sl_dmx_timing *timing = universe->own;
    sl_zones zones = universe->addressed;
    uint64_t own = ticker_bit(timing->ticker);
    if (refresh->is_zoned && zones && !(zones & own) &&
        !(zones_of(refresh, universe, sl_dmx_sources_zones, at) & own)) {
        timing->ticker = sl_zones_take(&zones);
        if (!(refresh->ticking & ticker_bit(timing->ticker)))
            start_ticker(&refresh->tickers[timing->ticker], at);
        refresh->ticking |= ticker_bit(timing->ticker);
        refresh->listed = 0;
    }
    return &refresh->tickers[timing->ticker];
}

/* Its packets from `start` on are withdrawn, so their levels are owed again. */
static void take_back(const sl_dmx_refresh *refresh, sl_dmx_timing *timing, sl_samples start)
{
    timing->settled.n = -SL_NEVER;
    timing->changed.n = sl_min(timing->changed.n, start.n);
    if (timing->sent.n < start.n)
        return;
    timing->sent.n = start.n - refresh->interval.n;
    timing->opened.n = sl_min(timing->opened.n, start.n);
    timing->unsent = timing->is_void = true;
}

static void withdraw(sl_dmx_refresh *refresh, sl_samples from)
{
    if (refresh->is_zoned)
        refresh->config.withdraw(refresh->config.context, from);
    for (const sl_universe *universe = refresh->state.first; universe; universe = universe->next)
        ((sl_dmx_timing *)universe->own)->is_void = false;
}

bool sl_dmx_packet_is_void(const sl_output *output, const sl_packet *packet)
{
    const sl_dmx_refresh *refresh = packet->owner;
    const sl_universe *found =
        refresh ? sl_dmx_state_find(&refresh->state, (uint16_t)packet->tag) : NULL;
    return found && ((const sl_dmx_timing *)found->own)->is_void;
}

static void rewind_to(sl_dmx_refresh *refresh, const sl_cycle *cycle)
{
    for (const sl_universe *universe = refresh->state.first; universe; universe = universe->next) {
        sl_dmx_timing *timing = universe->own;
        if (cycle->moved == SL_ALL_ZONES || cycle->moved & ticker_bit(timing->ticker) ||
            cycle->moved & zones_of(refresh, universe, sl_dmx_sources_zones_since, cycle->start))
            take_back(refresh, timing, cycle->start);
        else
            timing->settled.n = sl_max(timing->settled.n, refresh->replayed.n);
    }
    withdraw(refresh, cycle->start);
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++) {
        bool has_moved = cycle->moved & sl_zone_bit(zone);
        refresh->made[zone].n =
            has_moved ? -SL_NEVER : sl_max(refresh->made[zone].n, refresh->replayed.n);
        if (has_moved)
            refresh->last_jumps[zone].n = -SL_NEVER;
    }
    refresh->closing = false;
}

/* A zone that has moved may bring universes that it did not have before. */
static void take_back_touched(sl_dmx_refresh *refresh, sl_samples at)
{
    bool any = false;
    sl_zones moved = 0;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        moved |= at.n >= refresh->made[zone].n ? sl_zone_bit(zone) : 0;
    for (const sl_universe *universe = refresh->state.touched; universe;
         universe = universe->next_touched) {
        sl_dmx_timing *timing = universe->own;
        if (at.n < timing->settled.n && universe->addressed & moved)
            take_back(refresh, timing, at);
        any |= timing->is_void;
    }
    if (any)
        withdraw(refresh, at);
}

/* What the zones do at the start of a cycle. */
typedef struct {
    sl_zones jump, urgent, resumed, new_safety;
} starts;

static starts starts_of(sl_dmx_refresh *refresh, const sl_dmx_walk *walk)
{
    starts found = {.new_safety = walk->new_safety};
    for (const sl_cycle *cycle = walk->cycle; cycle; cycle = cycle->next) {
        sl_zones zone = sl_zone_bit(cycle->zone);
        sl_samples *last_jump = &refresh->last_jumps[cycle->zone];
        if (cycle->is_outgoing)
            continue;
        bool is_replayed = cycle->start.n < refresh->made[cycle->zone].n;
        found.jump |= cycle->jump ? zone : 0;
        found.resumed |= cycle->state == SL_PLAYING ? zone & ~refresh->playing : 0;
        /* The state after a jump comes first: it overrules the limit, and what would delay it
         * waits. */
        if (cycle->jump && !is_replayed && cycle->start.n - last_jump->n >= refresh->interval.n) {
            found.urgent |= zone;
            *last_jump = cycle->start;
        }
        refresh->next_jumps[cycle->zone] = cycle->next_jump;
        refresh->playing = (refresh->playing & ~zone) | (cycle->state == SL_PLAYING ? zone : 0);
    }
    return found;
}

static bool is_in_the_way(const sl_dmx_refresh *refresh, sl_zones zones, sl_samples when)
{
    while (zones)
        if (refresh->next_jumps[sl_zones_take(&zones)].n - when.n < refresh->interval.n)
            return true;
    return false;
}

static void take_step(sl_dmx_refresh *refresh, const sl_cycle *cycle, starts starting,
                      sl_samples at)
{
    sl_dmx_ticker *common = &refresh->tickers[SL_DMX_COMMON_TICKER];
    if (!refresh->is_zoned && common->frame.n == SL_NEVER)
        common->frame = at;
    if (at.n < refresh->reached.n)
        take_back_touched(refresh, at);
    for (const sl_universe *universe = refresh->state.touched; universe;
         universe = universe->next_touched) {
        sl_dmx_timing *timing = universe->own;
        sl_zones zones = refresh->is_zoned ? universe->addressed : sl_zone_bit(cycle->zone);
        bool resumed = zones & starting.resumed;
        if (at.n < timing->settled.n || !(universe->changed || zones & starting.jump || resumed))
            continue;
        sl_dmx_ticker *ticker = ticker_for(refresh, universe, at);
        if (ticker->frame.n == SL_NEVER && at.n >= ticker->last.n)
            ticker->frame = at;
        /* Safe levels wait for nothing. */
        bool at_once = zones & starting.urgent ||
                       ((zones & starting.new_safety || starting.new_safety == SL_ALL_ZONES) &&
                        has_safe_levels(refresh, universe, cycle->safe));
        timing->is_last_change =
            refresh->closing && universe->changed &&
            (cycle->safe || refresh->is_zoned || sl_ending_darkens(cycle->ending));
        timing->changed = at;
        timing->repeats = PACKETS_A_CHANGE;
        timing->unsent = universe->present && (timing->unsent || universe->changed || resumed);
        /* A change that comes only a little too soon, as those of a recorded console do, waits.
         * Where all come too soon, waiting would make the steps uneven. */
        int64_t longest_wait =
            sl_dmx_refresh_thins(refresh, universe->step) ? 0 : refresh->interval.n / 3;
        sl_samples when = {sl_max(at.n, timing->sent.n + (at_once ? 1 : refresh->interval.n))};
        if (timing->unsent &&
            (at_once || (!is_in_the_way(refresh, zones, when) && when.n - at.n <= longest_wait))) {
            send_levels(refresh, universe, when, SL_DMX_CHANGE);
            ticker->frame_sent |= when.n == ticker->frame.n;
        }
    }
}

static void begin_closing(sl_dmx_refresh *refresh, sl_samples at)
{
    resolve_ticks(refresh, at);
    refresh->closing = true;
    for (const sl_universe *universe = refresh->state.first; universe; universe = universe->next) {
        sl_dmx_timing *timing = universe->own;
        timing->changed = at;
        if (refresh->tickers[timing->ticker].frame.n == SL_NEVER)
            refresh->tickers[timing->ticker].frame = at;
    }
}

void sl_dmx_refresh_process(sl_dmx_refresh *refresh, const sl_cycle *cycle)
{
    bool is_new = !refresh->started || cycle->is_zoned != refresh->is_zoned;
    refresh->is_zoned = cycle->is_zoned;
    if (is_new)
        list_universes(refresh);
    if (cycle->rewound)
        rewind_to(refresh, cycle);
    for (size_t i = 0; (is_new || cycle->interrupted) && i < SL_COUNT(refresh->tickers); i++)
        if (is_new || cycle->moved == SL_ALL_ZONES || cycle->moved & ticker_bit(i))
            start_ticker(&refresh->tickers[i], cycle->start);
    refresh->started = true;
    bool was_closing = refresh->closing;
    if (cycle->closing && !was_closing)
        begin_closing(refresh, cycle->start);
    sl_dmx_walk walk = sl_dmx_walk_of(sl_dmx_refresh_show(refresh), cycle);
    starts starting = starts_of(refresh, &walk);
    for (sl_samples at; !was_closing && sl_dmx_state_peek(&walk, &at);) {
        resolve_ticks(refresh, at);
        sl_dmx_state_step(sl_dmx_refresh_show(refresh), &walk);
        if (refresh->config.channels)
            sl_channel_patch_pass_on(refresh->config.channels, &refresh->state, false);
        take_step(refresh, cycle, at.n == cycle->start.n ? starting : (starts){0}, at);
    }
    resolve_ticks(refresh, cycle->end);
    refresh->replayed = cycle->end;
    refresh->reached.n = sl_max(refresh->reached.n, cycle->end.n);
}
