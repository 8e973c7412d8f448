#include "timeline/scheduler.h"

#include <string.h>

bool sl_overrides_equal(const sl_overrides *a, const sl_overrides *b)
{
    return a->safe == b->safe && a->all_stop == b->all_stop && a->leaving == b->leaving &&
           a->signal_lost == b->signal_lost && a->excluded == b->excluded &&
           a->early.when == b->early.when && a->early.until.n == b->early.until.n;
}

void sl_scheduler_init(sl_scheduler *scheduler, const sl_transport *transport,
                       const sl_selection *selection, sl_chunk_source chunk_source, sl_samples run)
{
    *scheduler = (sl_scheduler){.transport = transport,
                                .selection = selection,
                                .chunk_source = chunk_source,
                                .run = run,
                                .first_played = {SL_NEVER}};
}

void sl_scheduler_release(sl_scheduler *scheduler)
{
    if (scheduler->chunk)
        scheduler->lender.release(scheduler->lender.context, scheduler->chunk);
    scheduler->chunk = NULL;
}

void sl_scheduler_interrupt(sl_scheduler *scheduler, sl_samples run)
{
    scheduler->run.n = sl_max(scheduler->run.n, run.n);
    scheduler->in_step = false;
    scheduler->interrupted = true;
}

void sl_scheduler_rewind(sl_scheduler *scheduler, sl_samples run)
{
    assert(run.n <= scheduler->run.n);
    scheduler->run = run;
    scheduler->in_step = scheduler->released = false;
    scheduler->interrupted = scheduler->rewound = true;
    if (scheduler->first_played.n >= run.n)
        scheduler->first_played.n = SL_NEVER;
}

static const sl_chunk *chunk_at(sl_scheduler *scheduler, const sl_playlist_item *item,
                                sl_samples position)
{
    const sl_chunk *chunk = scheduler->chunk;
    if (chunk && scheduler->item == item && position.n >= chunk->start.n &&
        position.n < chunk->end.n)
        return chunk;
    sl_scheduler_release(scheduler);
    scheduler->lender = item->source ? *item->source : scheduler->chunk_source;
    scheduler->chunk = scheduler->lender.acquire(scheduler->lender.context, item, position);
    return scheduler->chunk;
}

static size_t events_before(const sl_chunk *chunk, int64_t position)
{
    size_t low = 0;
    for (size_t high = chunk->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (chunk->events[middle].position.n < position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void choose_events(const sl_chunk *chunk, sl_cycle *cycle)
{
    int64_t length = cycle->state == SL_PLAYING ? cycle->end.n - cycle->start.n : 1;
    size_t first = cycle->jump ? 0 : events_before(chunk, cycle->position.n - chunk->longest);
    cycle->event_count = events_before(chunk, cycle->position.n + length) - first;
    cycle->events = cycle->event_count ? chunk->events + first : NULL;
}

static sl_samples find_next_jump(const sl_transport *transport, sl_segment segment,
                                 sl_samples item_end)
{
    if (item_end.n < segment.end.n)
        return item_end;
    if (segment.end.n == SL_NEVER)
        return segment.end;
    sl_move next = sl_transport_segment(transport, segment.end).move;
    bool jumps = next.playlist != segment.move.playlist ||
                 next.position.n != sl_segment_position(segment, segment.end).n ||
                 item_end.n == segment.end.n;
    return jumps && next.state != SL_ENDED && !next.blank ? segment.end : SL_SAMPLES(SL_NEVER);
}

static bool mutes_differ(const sl_mix *before, const sl_cycle *cycle)
{
    if (memcmp(before->muted, cycle->mix.muted, sizeof before->muted) == 0)
        return false;
    for (size_t t = 0; t < cycle->show->track_count; t++)
        if (cycle->lanes[t] != SL_NO_LANE && sl_mix_mutes(before, cycle->item->names[t]) !=
                                                 sl_mix_mutes(&cycle->mix, cycle->item->names[t]))
            return true;
    return false;
}

static void take_mix(sl_scheduler *scheduler, const sl_move *move, sl_cycle *cycle)
{
    cycle->mix = move->mix;
    cycle->ending = move->ending;
    if (scheduler->ignores_master) {
        memset(cycle->mix.dimmed, 0, sizeof cycle->mix.dimmed);
        cycle->ending.yields = move->ending.action == SL_END_FADE || move->is_faded_out;
        if (cycle->ending.action == SL_END_FADE)
            cycle->ending.action = SL_END_HOLD;
    } else if (move->is_faded_out && !sl_move_releases(*move)) {
        cycle->ending.action = SL_END_ZERO;
    }
    cycle->lights = sl_mix_level(&cycle->mix, SL_MASTER_LIGHTS);
    if (sl_move_is_idle(*move)) {
        sl_samples next;
        uint16_t left = sl_ending_level(cycle->ending, cycle->lights, cycle->start,
                                        cycle->show->base.rate, &next);
        cycle->mix.dimmed[SL_MASTER_LIGHTS] = (uint16_t)(SL_FULL - left);
        scheduler->quiet_until.n = sl_min(scheduler->quiet_until.n, next.n);
    } else {
        cycle->ending.since.n = SL_NEVER;
    }
    scheduler->in_step &= !mutes_differ(&scheduler->mix, cycle);
    scheduler->mix = cycle->mix;
}

static void take_fade(sl_scheduler *scheduler, const sl_move *move, sl_cycle *cycle)
{
    sl_samples next;
    cycle->fade = scheduler->ignores_master ? (sl_fade){0} : move->fade;
    cycle->faded = sl_fade_progress(cycle->fade, cycle->start, cycle->show->base.rate, &next);
    scheduler->quiet_until.n = sl_min(scheduler->quiet_until.n, next.n);
}

static void take_chunk(sl_scheduler *scheduler, bool continues, sl_cycle *cycle)
{
    if (cycle->blank)
        sl_scheduler_release(scheduler);
    const sl_chunk *chunk = cycle->blank ? NULL : chunk_at(scheduler, cycle->item, cycle->position);
    cycle->missing = !chunk;
    cycle->jump = chunk && !continues;
    if (chunk && cycle->state == SL_PLAYING)
        cycle->end.n = sl_min(cycle->end.n, cycle->start.n + chunk->end.n - cycle->position.n);
}

/* A deck that gives this output nothing. */
static sl_segment emptied(sl_segment segment, sl_samples run)
{
    segment.move = (sl_move){run, .closing = segment.move.closing,
                             .ending = {SL_END_EMPTY, .since = {-SL_NEVER}}};
    return segment;
}

static sl_segment plan(const sl_scheduler *scheduler, sl_samples run)
{
    const sl_overrides *overrides = &scheduler->overrides;
    if (!scheduler->is_outgoing) {
        sl_segment segment = sl_transport_segment(scheduler->transport, run);
        return overrides->excluded ? emptied(segment, run) : segment;
    }
    sl_segment segment = sl_transport_outgoing(scheduler->transport, run);
    bool is_cut = overrides->excluded || overrides->leaving || scheduler->ignores_master;
    return is_cut ? emptied(segment, run) : segment;
}

/* The show stands where it is, and gives no content. */
static sl_segment overridden(const sl_overrides *overrides, sl_segment segment, sl_samples run)
{
    sl_move *move = &segment.move;
    if (!overrides->all_stop && !overrides->leaving)
        return segment;
    move->position = sl_segment_position(segment, run);
    move->blank = true;
    if (overrides->leaving) {
        move->fade = (sl_fade){0};
        move->state = SL_ENDED;
        move->closing = true;
        move->lingers = false;
        move->ending.since.n = -SL_NEVER;
    } else if (move->state == SL_PLAYING) {
        move->state = SL_PAUSED;
    }
    return segment;
}

static void choose_safe_levels(sl_scheduler *scheduler, const sl_move *move, sl_cycle *cycle)
{
    const sl_overrides *overrides = &scheduler->overrides;
    if (move->state == SL_PLAYING)
        scheduler->first_played.n = sl_min(scheduler->first_played.n, cycle->start.n);
    bool always =
        overrides->all_stop || cycle->closing || scheduler->first_played.n > cycle->start.n;
    bool lost = overrides->signal_lost || (cycle->missing && !cycle->blank);
    cycle->safe = overrides->safe;
    cycle->safe_when = (sl_move_is_idle(*move) || move->is_cued ? SL_SAFE_ON_STOP : 0U) |
                       (move->state == SL_PAUSED ? SL_SAFE_ON_PAUSE : 0U) |
                       (lost ? SL_SAFE_ON_LOST : 0U) | (always ? SL_SAFE_ALWAYS : 0U) |
                       (cycle->start.n < overrides->early.until.n ? overrides->early.when : 0U);
}

void sl_scheduler_begin(sl_scheduler *scheduler, sl_samples until, sl_cycle *cycle)
{
    assert(until.n > scheduler->run.n);
    const sl_transport *transport = scheduler->transport;
    sl_samples run = scheduler->run;
    sl_segment planned = plan(scheduler, run);
    sl_segment segment = scheduler->segment = overridden(&scheduler->overrides, planned, run);
    sl_samples position = sl_segment_position(segment, run);
    sl_samples shown = sl_transport_shown(transport, segment, run);
    const sl_playlist *playlist = sl_transport_playlist(transport, &segment.move);
    const sl_selection *selection =
        segment.move.playlist ? playlist->selections[scheduler->output] : scheduler->selection;
    size_t index = sl_playlist_item_at(playlist, shown);
    const sl_playlist_item *item = &playlist->items[index];
    bool playing = segment.move.state == SL_PLAYING;
    sl_samples item_end = {playing ? run.n + item->start.n + item->length.n - shown.n : SL_NEVER};

    *cycle = (sl_cycle){
        .start = run,
        .state = segment.move.state,
        .selection = selection,
        .item = item,
        .show = item->show,
        .position = {shown.n - item->start.n},
        .unit = sl_transport_unit(transport, planned, run),
        .interrupted = scheduler->interrupted,
        .rewound = scheduler->rewound,
        .empty = segment.move.ending.action == SL_END_EMPTY,
        .clock = {shown.n - segment.move.range.from.n},
        .blank = segment.move.blank,
        .closing = sl_move_closes(segment.move),
        .next_jump = scheduler->is_outgoing ? SL_SAMPLES(SL_NEVER)
                                            : find_next_jump(transport, segment, item_end),
        .is_outgoing = scheduler->is_outgoing,
        .moved = SL_ALL_ZONES,
        .lanes = selection->lanes[index],
    };
    scheduler->quiet_until = segment.end;
    take_mix(scheduler, &segment.move, cycle);
    take_fade(scheduler, &segment.move, cycle);
    cycle->end.n = sl_min(sl_min(until.n, run.n + SL_LONGEST_CYCLE), scheduler->quiet_until.n);
    cycle->end.n =
        sl_min(sl_min(cycle->end.n, item_end.n), cycle->unit.start.n + cycle->unit.length.n);

    /* Jumps are found by comparing positions, so a move that comes too late still lands whole. */
    cycle->follows_on = position.n == scheduler->expected.n && item == scheduler->item;
    if (sl_move_releases(segment.move)) {
        sl_scheduler_release(scheduler);
        cycle->jump = !scheduler->released;
    } else {
        take_chunk(scheduler, scheduler->in_step && cycle->follows_on, cycle);
    }
    assert(cycle->end.n > cycle->start.n && cycle->end.n - cycle->start.n <= SL_LONGEST_CYCLE);
}

void sl_scheduler_take(sl_scheduler *scheduler, sl_samples end, sl_cycle *cycle)
{
    assert(end.n > cycle->start.n && end.n <= cycle->end.n);
    const sl_segment *segment = &scheduler->segment;
    const sl_playlist_item *item = cycle->item;
    bool playing = cycle->state == SL_PLAYING;
    cycle->end = end;
    if (scheduler->chunk &&
        (playing || cycle->jump || (!scheduler->held && cycle->state != SL_ENDED)))
        choose_events(scheduler->chunk, cycle);
    if (playing || cycle->closing || cycle->faded != SL_FULL || (cycle->missing && !cycle->blank) ||
        cycle->start.n < scheduler->overrides.early.until.n)
        scheduler->quiet_until = end;
    choose_safe_levels(scheduler, &segment->move, cycle);
    cycle->new_show = cycle->jump && (item != scheduler->shown || scheduler->has_ended);
    if (cycle->jump)
        scheduler->shown = item;
    scheduler->has_ended = cycle->state == SL_ENDED || (scheduler->has_ended && !cycle->jump);
    scheduler->overrides_used = scheduler->overrides;
    scheduler->released = sl_move_releases(segment->move);
    scheduler->run = cycle->end;
    scheduler->item = item;
    scheduler->expected = sl_segment_position(*segment, cycle->end);
    scheduler->in_step = scheduler->chunk != NULL;
    scheduler->held = !playing;
    scheduler->interrupted = scheduler->rewound = false;
}

void sl_scheduler_next(sl_scheduler *scheduler, sl_samples until, sl_cycle *cycle)
{
    sl_scheduler_begin(scheduler, until, cycle);
    sl_scheduler_take(scheduler, cycle->end, cycle);
}

void sl_scheduler_restate(const sl_scheduler *scheduler, sl_cycle *copy)
{
    copy->jump = scheduler->chunk || scheduler->released;
    if (scheduler->chunk)
        choose_events(scheduler->chunk, copy);
}

void sl_scheduler_recall(sl_scheduler *scheduler, sl_cycle *cycle)
{
    sl_samples run = scheduler->run;
    sl_overrides now = scheduler->overrides;
    assert(scheduler->rewound);
    scheduler->run.n--;
    scheduler->overrides = scheduler->overrides_used;
    sl_scheduler_next(scheduler, run, cycle);
    scheduler->overrides = now;
    sl_scheduler_rewind(scheduler, run);
}
