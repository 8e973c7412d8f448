/* Rehearses the laser outputs, to find standing beams, steps that mirrors cannot follow, and tracks
 * that never give light. */
#ifndef SL_ENGINE_CHECK_BEAMS_H
#define SL_ENGINE_CHECK_BEAMS_H

#include "engine/settings.h"

typedef enum {
    SL_BEAM_STANDS, /* and the static-beam guard cuts it */
    SL_BEAM_JUMPS,  /* further and more often than mirrors can follow */
    SL_BEAM_NEVER_LIT,
    SL_BEAM_LARGEST_STEP, /* for every track that gives light */
} sl_beam_issue;

/* The last two kinds are about a whole track, and have no times. */
typedef struct {
    sl_beam_issue kind;
    const char *output, *track;
    sl_samples from, to;
    double step; /* the largest, as a share of the field's width */
} sl_beam_finding;

/* Calls `found` for each place as it ends. The settings' outputs are all rehearsed. */
bool sl_check_beams(const sl_settings *settings,
                    void (*found)(void *context, const sl_beam_finding *), void *context,
                    sl_error *err);

#endif
