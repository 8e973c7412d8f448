/* Finds where the static-beam guard would act, by rehearsing the laser outputs. */
#ifndef SL_ENGINE_SURVEY_H
#define SL_ENGINE_SURVEY_H

#include "engine/playback.h"

typedef struct {
    const char *output, *track;
    sl_samples from, to;
} sl_standing_beam;

/* Calls `found` for each place as it ends. The settings' outputs are all rehearsed.
 */
bool sl_survey_guard(const sl_settings *settings,
                     void (*found)(void *context, const sl_standing_beam *), void *context,
                     sl_error *err);

#endif
