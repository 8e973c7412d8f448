/* A sound card, played by a helper process. The real-time thread writes samples by their running
 * count, and the card plays each at its time. Nothing but opening waits for the card. */
#ifndef SL_OUTPUTS_AUDIO_CARD_H
#define SL_OUTPUTS_AUDIO_CARD_H

#include "outputs/output.h"
#include "system/card_share.h"

typedef struct sl_card sl_card;

typedef struct {
    const char *device;
    sl_samples buffer;
} sl_card_options;

extern const sl_option sl_card_option_table[];

typedef struct {
    size_t channels;
    uint8_t roles[SL_CARD_MOST_CHANNELS]; /* an sl_card_role for each */
    bool doubles_mono;                    /* a lone channel may come out of both speakers */
} sl_card_layout;

/* Starts the card, silent, and fills in output->caps. Set caps.projector and caps.sync first. */
sl_card *sl_card_open(sl_output *output, const sl_card_options *options,
                      const sl_card_layout *layout, sl_error *err);

/* Real-time safe. Passes on whether lasers may be lit and whether an all-stop holds. They act on
 * what has been written already. */
void sl_card_follow_gate(sl_card *card);

/* Real-time safe. Takes interleaved 24-bit samples. */
void sl_card_write(sl_card *card, sl_samples start, const int32_t *samples, size_t frames);

/* Real-time safe. The show is over, so running out of samples is no longer an underrun. */
void sl_card_end(sl_card *card);

/* For poll(): reports a card that has stopped, and keeps trying to open that very card. */
void sl_card_poll(sl_card *card);

/* Takes NULL too. */
void sl_card_close(sl_card *card);

#endif
