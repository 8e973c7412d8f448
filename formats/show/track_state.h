/* The state of one track while it is written. It drops DMX that changes nothing, restates the track
 * at the start of each chunk, and gathers the figures for the manifest. */
#ifndef SL_FORMATS_SHOW_TRACK_STATE_H
#define SL_FORMATS_SHOW_TRACK_STATE_H

#include "base/table.h"
#include "formats/show/payload.h"

enum { SL_TRACK_STATE_STEPS = 64 };

typedef struct {
    sl_track *track;
    int rate;
    struct {
        int64_t count, samples;
    } steps[SL_TRACK_STATE_STEPS]; /* by their length in milliseconds */
    sl_table lines;
    sl_buffer scratch;
} sl_track_state;

sl_track_state sl_track_state_for(int rate);

/* Whether a checked event is worth storing. */
bool sl_track_state_changes(const sl_track_state *track_state, const sl_event *event);

/* Takes in such an event and leaves in it the part to store, valid until the next call. */
bool sl_track_state_record(sl_track_state *track_state, sl_event *event, sl_error *err);

/* Gives the next event that restates the track at `position`, valid until the next call; `*next`
 * starts at 0. Its size is 0 when there are no more. */
bool sl_track_state_restate(sl_track_state *track_state, sl_samples position, size_t *next,
                            sl_event *event, sl_error *err);

/* Gives the track its addresses and its usual step. */
bool sl_track_state_finish(sl_track_state *track_state, sl_error *err);

void sl_track_state_free(sl_track_state *track_state);

#endif
