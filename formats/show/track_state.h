/* The state of one track while it is written. It drops DMX that changes nothing, restates the track
 * at the start of each chunk, and gathers the figures for the manifest. */
#ifndef SL_FORMATS_SHOW_TRACK_STATE_H
#define SL_FORMATS_SHOW_TRACK_STATE_H

#include "base/table.h"
#include "formats/show/payload.h"

enum { SL_LEDGER_STEPS = 64 };

typedef struct {
    sl_track *track;
    int rate;
    struct {
        int64_t count, samples;
    } steps[SL_LEDGER_STEPS]; /* by their length in milliseconds */
    sl_table lines;
    sl_buffer scratch;
} sl_ledger;

sl_ledger sl_ledger_for(int rate);

/* Whether a checked event is worth storing. */
bool sl_ledger_changes(const sl_ledger *ledger, const sl_event *event);

/* Takes in such an event and leaves in it the part to store, valid until the next call. */
bool sl_ledger_record(sl_ledger *ledger, sl_event *event, sl_error *err);

/* Gives the next event that restates the track at `position`, valid until the next call; `*next`
 * starts at 0. Its size is 0 when there are no more. */
bool sl_ledger_restate(sl_ledger *ledger, sl_samples position, size_t *next, sl_event *event,
                       sl_error *err);

/* Gives the track its addresses and its usual step. */
bool sl_ledger_finish(sl_ledger *ledger, sl_error *err);

void sl_ledger_free(sl_ledger *ledger);

#endif
