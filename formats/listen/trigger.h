/* Decides when a recording starts, and keeps the state that holds until then. */
#ifndef SL_FORMATS_LISTEN_TRIGGER_H
#define SL_FORMATS_LISTEN_TRIGGER_H

#include "base/table.h"
#include "formats/listen/reorder.h"

typedef enum { SL_TRIGGER_NOW, SL_TRIGGER_CHANGE, SL_TRIGGER_LEVEL } sl_trigger_kind;

typedef struct {
    sl_trigger_kind kind;
    int64_t universe, slot, level;
    sl_table tracks; /* each with the latest event at each of its addresses */
} sl_trigger;

/* Reads "now", "change" or UNIVERSE/SLOT[=LEVEL]; NULL is "now". Free it whatever the result. */
bool sl_trigger_init(sl_trigger *trigger, const char *text, sl_error *err);
void sl_trigger_free(sl_trigger *trigger);

/* Whether this event starts the recording. The first word from a universe or a point is no
 * change; laser light and sound are. */
bool sl_trigger_fires(const sl_trigger *trigger, sl_kind kind, const sl_buffered_event *held);

/* Takes over an event that did not, even on failure. */
bool sl_trigger_keep(sl_trigger *trigger, sl_kind kind, sl_buffered_event *held, sl_error *err);

/* Visits what is kept; `visit` returns false, with `err` filled in, to stop. */
bool sl_trigger_each(const sl_trigger *trigger,
                     bool (*visit)(void *context, const sl_buffered_event *held, sl_error *err),
                     void *context, sl_error *err);

#endif
