/* Turns cycles into interleaved 24-bit samples: the programme channels, the sync signal and
 * timecode. A track that has its channels to itself comes through bit for bit. */
#ifndef SL_OUTPUTS_AUDIO_MIXER_H
#define SL_OUTPUTS_AUDIO_MIXER_H

#include "outputs/timecode/timecode.h"

enum { SL_NO_SYNC = -1, SL_MOST_MIXED = SL_MOST_CHANNELS + 2 };

typedef struct {
    size_t channels;    /* in all */
    size_t programme;   /* the first so many; others are silent */
    int sync;           /* its channel from 0, or SL_NO_SYNC; it replaces any programme there */
    sl_timecoder *ltc;  /* or NULL */
    size_t ltc_channel; /* from 0; it too replaces any programme */
    bool doubles_mono;  /* a show with one channel plays on the first two */
} sl_mixer_config;

typedef struct {
    sl_mixer_config config; /* an open-ended output may change it between cycles */
    int32_t *samples;       /* of the last cycle */
    int32_t *scratch;       /* of one deck */
    int32_t
        dimmed[SL_MOST_ZONES]; /* each glides to its master level, so that a fader does not click */
} sl_mixer;

/* Fills in what the sync signal needs of output->caps. */
bool sl_mixer_init(sl_mixer *mixer, const sl_mixer_config *config, sl_output *output,
                   sl_error *err);
void sl_mixer_free(sl_mixer *mixer);

/* The most channels that any show of a list of cycles has. */
size_t sl_mixer_channels_of(const sl_cycle *cycles);

/* Adds up the sound of the list. The sync signal and timecode are the first's. Real-time safe. */
void sl_mixer_run(sl_mixer *mixer, const sl_output *output, const sl_cycle *cycle);

#endif
