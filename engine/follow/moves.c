#include "engine/follow/moves.h"

#define FURTHEST_STRAY (15 * SL_MILLISECOND)

/* The signal stays valid for 3 s, but lasers do not wait that long for packets that are overdue. */
#define OVERDUE (300 * SL_MILLISECOND)

static int64_t delay_of(const sl_move_maker *maker, const sl_sync_frame *frame)
{
    if (maker->options->delay.ns >= 0)
        return maker->options->delay.ns;
    return frame->packet.rate
               ? sl_nanos_of(SL_SAMPLES(frame->packet.screen_offset), (int)frame->packet.rate).ns
               : 0;
}

sl_nanos sl_move_maker_time(const sl_move_maker *maker, const sl_sync_frame *frame)
{
    return SL_NANOS(frame->time.ns + delay_of(maker, frame));
}

static bool locate_fetched(sl_move_maker *maker, const sl_sync_frame *frame, int rate,
                           sl_sync_position *place)
{
    const sl_chaser *chaser = &maker->chaser;
    sl_fetched found = sl_fetcher_get(maker->fetcher, frame->packet.edit_unit);
    if (maker->names_programs && found.wants_show) {
        sl_program_release(maker->fetched);
        maker->fetched = sl_fetcher_take_program(maker->fetcher, frame->packet.edit_unit);
        found = sl_fetcher_get(maker->fetcher, frame->packet.edit_unit);
        found.wants_show = false;
    }
    if (maker->names_programs) {
        place->playlist = maker->fetched ? &maker->fetched->playlist : NULL;
        found.is_current &= place->playlist && place->playlist->rate == rate;
    }
    bool is_under_way = chaser->has_move && !chaser->move.blank;
    maker->wants_show = found.wants_show;
    maker->is_unknown_show = found.is_held && !found.is_current && !found.wants_show;
    place->position = found.position;
    place->end = found.end;
    return found.is_current && (found.is_buffered || is_under_way);
}

static void locate_by_packet(sl_move_maker *maker, sl_followed_shows shows, int rate,
                             const sl_sync_frame *frame, sl_sync_position *place)
{
    static const sl_play_state states[] = {SL_STOPPED, SL_PAUSED, SL_PLAYING};
    const sl_sync_packet *packet = &frame->packet;
    int64_t unit = sl_nanos_of(SL_SAMPLES(packet->duration), (int)packet->rate).ns;
    int64_t gap = place->time.ns - maker->chaser.last.ns;
    if (maker->chaser.has_move)
        maker->spacing.ns = maker->gaps++ ? sl_min(gap, maker->spacing.ns) : gap;
    /* One gap does not show that an emitter sends seldom. */
    int64_t usual = maker->gaps > 1 ? sl_clamp(maker->spacing.ns, 0, SL_SIGNAL_LIFE) : 0;
    bool has_local = maker->names_programs || !maker->fetcher;
    bool found = has_local && sl_locate_packet(&maker->locator, shows, frame, place);
    if (maker->fetcher && !maker->locator.is_local)
        found = locate_fetched(maker, frame, rate, place);
    else
        maker->is_unknown_show = !found;
    place->state = states[packet->status];
    place->blank = !found || packet->status == SL_SYNC_STOPPED;
    place->tolerance.ns = sl_min(FURTHEST_STRAY, unit / 2);
    place->good_for.ns = SL_SIGNAL_LIFE;
    place->lit_for.ns = sl_min(OVERDUE + usual, SL_SIGNAL_LIFE);
}

/* False if the frame is to be passed over. */
static bool locate_frame(sl_move_maker *maker, const sl_transport *transport,
                         const sl_sync_frame *frame, bool is_linked, sl_sync_position *place)
{
    const sl_playlist *playlist = transport->playlist;
    *place = (sl_sync_position){sl_move_maker_time(maker, frame), .state = SL_PLAYING,
                                .tolerance = {FURTHEST_STRAY}};
    sl_followed_show own = {playlist, maker->options->offset};
    sl_followed_shows shows = maker->names_programs ? maker->shows : (sl_followed_shows){&own, 1};
    bool sure = true;
    if (maker->options->is_timecode) {
        place->blank = !sl_locate_timecode(&maker->locator, shows, frame,
                                           maker->options->timecode_rate, place, &sure);
        maker->is_unknown_show = sure ? place->blank : maker->is_unknown_show;
        /* A frame is read only once it is over, and the next is a frame later still. */
        place->good_for.ns = place->lit_for.ns =
            sl_max(maker->options->freewheel.ns + frame->length.ns, OVERDUE);
    } else {
        locate_by_packet(maker, shows, playlist->rate, frame, place);
        place->blank |= !is_linked;
    }
    if (place->blank) { /* it rests where it is, so that nothing runs to an end */
        sl_samples run =
            sl_samples_of(sl_clock_running(&maker->chaser.map, place->time), playlist->rate);
        place->state = SL_STOPPED;
        sl_segment segment = sl_transport_segment(transport, run);
        place->playlist = segment.move.playlist;
        place->position = sl_transport_shown(transport, segment, run);
    }
    place->playlist = maker->names_programs ? place->playlist : NULL;
    maker->has_played |= sure && !place->blank;
    return sure;
}

size_t sl_move_maker_take(sl_move_maker *maker, const sl_sync_frame *frame,
                          const sl_transport *transport, bool is_linked, sl_nanos now,
                          sl_move moves[2])
{
    sl_sync_position place;
    if (!locate_frame(maker, transport, frame, is_linked, &place))
        return 0;
    return sl_chaser_take(&maker->chaser, &place, transport->playlist->rate, now, moves);
}
