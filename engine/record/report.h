/* What a recording's inputs hear, in words. Any ordinary thread. */
#ifndef SL_ENGINE_RECORD_REPORT_H
#define SL_ENGINE_RECORD_REPORT_H

#include "engine/inputs/input_set.h"

typedef struct {
    const char *name, *kind;
    char heard[160];  /* such as "4 universes from Desk" */
    char brief[48];   /* the same in a word or two */
    char faults[640]; /* empty if there were none */
    char advice[256]; /* the part of them that a person can act on at once */
    int64_t packets;  /* -1 for a sound card, and for timecode */
    int64_t lost;     /* packets that are lost or left out, or gaps in sound */
} sl_input_report;

/* `now` is the set's own time. */
void sl_input_report_of(const sl_input_set *input_set, size_t index, sl_nanos now,
                        sl_input_report *report);

#endif
