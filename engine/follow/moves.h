/* Turns the frames of a sync signal or of timecode into the moves of a transport. It reads no
 * clock, and has no lock of its own. */
#ifndef SL_ENGINE_FOLLOW_MOVES_H
#define SL_ENGINE_FOLLOW_MOVES_H

#include "engine/follow/fetcher.h"
#include "engine/follow/locator.h"
#include "engine/follow/options.h"

typedef struct {
    const sl_follow_options *options;
    sl_fetcher *fetcher; /* NULL if all the shows are local */

    /* In a service, moves name their programs. Otherwise the transport's own playlist is followed.
     */
    bool names_programs;
    sl_followed_shows shows;
    sl_program *fetched; /* whose effects are being fetched; or NULL */

    sl_locator locator;
    sl_chaser chaser;
    sl_nanos spacing;     /* the least between two frames */
    int64_t gaps;         /* how many gaps that was chosen from */
    bool wants_show;      /* the effects that come next are another show's */
    bool is_unknown_show; /* the shows have nothing for the last frame */
    bool has_played;      /* they have had something for some frame */
} sl_move_maker;

/* When a frame is to be seen, on the signal's timescale. */
sl_nanos sl_move_maker_time(const sl_move_maker *maker, const sl_sync_frame *frame);

/* Gives the moves that a frame calls for, and returns how many. Nothing plays unless `is_linked`:
 * the cinema server, if there is one, has given its lease. */
size_t sl_move_maker_take(sl_move_maker *maker, const sl_sync_frame *frame,
                          const sl_transport *transport, bool is_linked, sl_nanos now,
                          sl_move moves[2]);

#endif
