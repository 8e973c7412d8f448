/* Plays the clips of one track of a show source, one after another, as one stream of events. */
#ifndef SL_FORMATS_BUILD_SEQUENCER_H
#define SL_FORMATS_BUILD_SEQUENCER_H

#include "formats/build/show_source.h"

typedef struct {
    const sl_show_source *show_source;
    const sl_show_source_track *plan;
    const sl_log *log;
    sl_kind kind;
    int64_t channels;
    sl_table named; /* as in a track, for the caller to take */
    sl_channel_layout layout;
    bool drives_all; /* some clip is not a table */

    sl_event event;       /* the next one; its size is 0 when the track has ended */
    sl_samples end;       /* of the last clip that has ended */
    sl_samples estimate;  /* of the track's end, counting a loop with no length as one pass */
    sl_samples loops_end; /* where such a loop stops; for the caller to set */

    size_t clip;
    sl_source source;
    sl_samples start, limit;
    bool begun;
    uint8_t dark[16];
} sl_sequencer;

/* Checks every clip and describes the track in `origin`. Close it whatever the result. */
bool sl_sequencer_open(sl_sequencer *sequencer, const sl_show_source *show_source,
                       const sl_show_source_track *plan, const sl_log *log, char *origin,
                       size_t origin_size, sl_error *err);

/* Moves on to the next event, or to the first. */
bool sl_sequencer_advance(sl_sequencer *sequencer, sl_error *err);

void sl_sequencer_close(sl_sequencer *sequencer);

#endif
