/* A sound card, through PortAudio. The real-time thread writes samples by their running count, and
 * the card's callback plays each at its time, or silence if it is not there. */
#ifndef SL_OUTPUTS_AUDIO_CARD_H
#define SL_OUTPUTS_AUDIO_CARD_H

#include "outputs/output.h"

typedef struct sl_card sl_card;

typedef struct {
    const char *device;
    sl_samples buffer;
} sl_card_options;

extern const sl_option sl_card_option_table[];

/* Starts the card, silent, and fills in output->caps. Channels from `first_gated` on are silent
 * unless lasers may be lit, and for a moment after any gap. For a laser, set caps.projector first.
 */
sl_card *sl_card_open(sl_output *output, const sl_card_options *options, size_t channels,
                      size_t first_gated, sl_error *err);

/* Real-time safe. Takes interleaved 24-bit samples. */
void sl_card_write(sl_card *card, sl_samples start, const int32_t *samples, size_t frames);

/* Real-time safe. The show is over, so running out of samples is no longer an underrun. */
void sl_card_end(sl_card *card);

/* For poll(): reports a card that has stopped, and keeps trying to open that very card. */
void sl_card_poll(sl_card *card);

/* Takes NULL too. */
void sl_card_close(sl_card *card);

#endif
