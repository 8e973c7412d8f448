/* Laser samples exactly as an output sent them, for the preview and for `check`. */
#ifndef SL_OUTPUTS_TRACE_H
#define SL_OUTPUTS_TRACE_H

#include "formats/wire/idn_tags.h"
#include "timeline/time.h"

enum { SL_TRACE_BEAMS = 180, SL_MOST_PROJECTORS = 64 /* on one output */ };

typedef enum {
    SL_TRACE_WAVE,
    SL_TRACE_FRAME,      /* the start of a frame, which the projector repeats until the next */
    SL_TRACE_MORE_FRAME, /* the rest of it, in pieces; one with no samples says that it holds */
} sl_trace_kind;

typedef struct {
    sl_trace_kind kind;
    int lane;
    sl_nanos start, duration; /* of these samples; for a frame, of the whole of it */
    bool cut;                 /* the static-beam guard darkened some */
    size_t count;
    sl_beam beams[SL_TRACE_BEAMS];
} sl_trace;

#endif
