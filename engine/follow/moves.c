/* A follower's directing half: from beats to the moves of a transport. */
#include "base/text.h"
#include "engine/follow/follower_state.h"
#include "system/thread.h"

#define TICK_AND_MORE (60 * SL_MILLISECOND)
#define FURTHEST_STRAY (15 * SL_MILLISECOND)

/* The signal stays valid for 3 s, but lasers do not wait that long for packets that are overdue. */
#define OVERDUE (300 * SL_MILLISECOND)

sl_clock_map sl_follower_clock(sl_follower *follower)
{
    pthread_mutex_lock(&follower->lock);
    sl_clock_map map = follower->chaser.map;
    if (!follower->settings.offline) {
        sl_nanos monotonic = sl_monotonic_now();
        sl_nanos now = sl_follower_now(follower, monotonic);
        map = (sl_clock_map){monotonic, sl_clock_running(&map, now),
                             (1 + map.skew) * (1 + follower->clock.skew) - 1};
    }
    pthread_mutex_unlock(&follower->lock);
    return map;
}

bool sl_follower_source(sl_follower *follower, sl_chunk_source *chunk_source)
{
    if (follower->fetcher)
        *chunk_source = sl_fetcher_source(follower->fetcher);
    return follower->fetcher != NULL;
}

static int64_t delay_of(const sl_follower *follower, const sl_sync_frame *frame)
{
    if (follower->delay.ns >= 0)
        return follower->delay.ns;
    return frame->packet.rate
               ? sl_nanos_of(SL_SAMPLES(frame->packet.screen_offset), (int)frame->packet.rate).ns
               : 0;
}

static bool locate_fetched(sl_follower *follower, const sl_sync_frame *frame,
                           sl_sync_position *place)
{
    const sl_chaser *chaser = &follower->chaser;
    sl_fetched found = sl_fetcher_get(follower->fetcher, frame->packet.edit_unit);
    bool is_under_way = chaser->has_move && !chaser->move.blank;
    follower->has_more = found.wants_show;
    follower->is_unknown_show = found.is_held && !found.is_current && !found.wants_show;
    place->position = found.position;
    place->end = found.end;
    return found.is_current && (found.is_buffered || is_under_way);
}

static void locate_by_packet(sl_follower *follower, const sl_playlist *playlist,
                             const sl_sync_frame *frame, sl_sync_position *place)
{
    static const sl_play_state states[] = {SL_STOPPED, SL_PAUSED, SL_PLAYING};
    const sl_sync_packet *packet = &frame->packet;
    int64_t unit = sl_nanos_of(SL_SAMPLES(packet->duration), (int)packet->rate).ns;
    int64_t gap = place->time.ns - follower->chaser.last.ns;
    if (follower->chaser.has_move)
        follower->spacing.ns = follower->gaps++ ? sl_min(gap, follower->spacing.ns) : gap;
    /* One gap does not show that an emitter sends seldom. */
    int64_t usual = follower->gaps > 1 ? sl_clamp(follower->spacing.ns, 0, SL_SIGNAL_LIFE) : 0;
    bool found = follower->fetcher ? locate_fetched(follower, frame, place)
                                   : sl_locate_packet(&follower->locator, playlist, frame, place);
    if (!follower->fetcher)
        follower->is_unknown_show = !found;
    place->state = states[packet->status];
    place->blank = !found || packet->status == SL_SYNC_STOPPED || follower->state == SL_CONNECT;
    place->tolerance.ns = sl_min(FURTHEST_STRAY, unit / 2);
    place->good_for.ns = SL_SIGNAL_LIFE;
    place->lit_for.ns = sl_min(OVERDUE + usual, SL_SIGNAL_LIFE);
}

/* False if the beat is to be passed over. */
static bool locate_frame(sl_follower *follower, const sl_core *core, const sl_sync_frame *frame,
                         sl_sync_position *place)
{
    const sl_playlist *playlist = &core->context.playlist;
    *place = (sl_sync_position){
        {frame->time.ns + delay_of(follower, frame)}, SL_PLAYING, .tolerance = {FURTHEST_STRAY}};
    bool sure = true;
    if (follower->settings.timecode) {
        place->blank =
            !sl_locate_timecode(&follower->locator, playlist, frame, follower->timecode_rate,
                                follower->settings.offset, place, &sure);
        follower->is_unknown_show = sure ? place->blank : follower->is_unknown_show;
        /* A frame is read only once it is over, and the next is a frame later still. */
        place->good_for.ns = place->lit_for.ns =
            sl_max(follower->freewheel.ns + frame->length.ns, OVERDUE);
    } else {
        locate_by_packet(follower, playlist, frame, place);
    }
    if (place->blank) { /* it rests where it is, so that nothing runs to an end */
        sl_samples run =
            sl_samples_of(sl_clock_running(&follower->chaser.map, place->time), playlist->rate);
        place->state = SL_STOPPED;
        place->position =
            sl_transport_shown(&core->transport, sl_transport_segment(&core->transport, run), run);
    }
    follower->has_played |= sure && !place->blank;
    return sure;
}

static const sl_sync_frame *next_frame(sl_follower *follower, int64_t horizon)
{
    follower->has_pending =
        follower->has_pending || sl_ring_pop(&follower->frames, &follower->pending);
    if (!follower->has_pending ||
        follower->pending.time.ns + delay_of(follower, &follower->pending) > horizon)
        return NULL;
    follower->has_pending = false;
    return &follower->pending;
}

void sl_follower_give_moves(sl_follower *follower, sl_core *core, sl_nanos now, sl_move_taker *take,
                            void *context)
{
    int rate = core->context.playlist.rate;
    sl_chaser *chaser = &follower->chaser;
    pthread_mutex_lock(&follower->lock);
    now = sl_follower_now(follower, now);
    follower->gives_moves = follower->file_runs = true;
    pthread_mutex_unlock(&follower->lock);
    int64_t horizon = now.ns + sl_nanos_of(core->lead, rate).ns + TICK_AND_MORE;
    if (follower->settings.offline)
        sl_follower_listen(follower, SL_NANOS(sl_max(now.ns, horizon - SL_SECOND)));
    pthread_mutex_lock(&follower->lock);
    for (const sl_sync_frame *frame;
         !follower->has_more && !follower->has_quit && (frame = next_frame(follower, horizon));) {
        sl_sync_position place;
        sl_move moves[2];
        size_t count = locate_frame(follower, core, frame, &place)
                           ? sl_chaser_take(chaser, &place, rate, now, moves)
                           : 0;
        for (size_t i = 0; i < count; i++)
            take(context, moves[i]);
    }
    core->context.lock_lost =
        !chaser->has_move || sl_chaser_is_jumping(chaser) || now.ns > chaser->lit_until.ns;
    int64_t end = follower->has_more
                      ? chaser->last.ns
                      : sl_signal_end(follower->signal).ns + delay_of(follower, &follower->latest);
    if (end <= horizon && !follower->has_quit) {
        sl_nanos time = sl_clock_running(&chaser->map, SL_NANOS(sl_max(end, now.ns)));
        take(context, sl_transport_move_for(&core->transport, (sl_command){.kind = SL_COMMAND_QUIT},
                                            sl_samples_of(time, rate)));
        follower->has_quit = true;
    }
    pthread_mutex_unlock(&follower->lock);
}

void sl_follower_status(sl_follower *follower, sl_status *status)
{
    pthread_mutex_lock(&follower->lock);
    bool is_overdue =
        sl_follower_now(follower, sl_monotonic_now()).ns > follower->chaser.lit_until.ns;
    status->clock = follower->settings.timecode ? "timecode" : "sync";
    status->lock = is_overdue ? SL_CLOCK_HOLDOVER : SL_CLOCK_LOCKED;
    if (follower->state == SL_WAIT)
        status->lock = SL_CLOCK_UNLOCKED;
    status->waiting.n = 0;
    sl_format(status->signal, sizeof status->signal, "%s", sl_follower_describe(follower));
    pthread_mutex_unlock(&follower->lock);
}
