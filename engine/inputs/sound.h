/* A sound card as an input. Its samples are recorded bit for bit, and a master card steers the
 * clock by which packets are placed. One ordinary thread, but for the report. */
#ifndef SL_ENGINE_INPUTS_SOUND_H
#define SL_ENGINE_INPUTS_SOUND_H

#include "engine/clock/card_dll.h"
#include "engine/inputs/input.h"

typedef struct sl_sound_input sl_sound_input;

/* Starts the card, and waits until its timing is steady. The input and the sink must outlive
 * it. */
sl_sound_input *sl_sound_input_open(const sl_input *input, const sl_input_sink *sink, bool master,
                                    sl_error *err);

/* Takes NULL too. */
void sl_sound_input_close(sl_sound_input *sound);

/* Passes on what the card has given, steers `map`, and keeps trying a card that has stopped.
 * Returns the time up to which its sound has been passed on. */
sl_nanos sl_sound_input_poll(sl_sound_input *sound, sl_clock_map *map, sl_nanos monotonic);

typedef struct {
    int64_t channels, gaps;
    double peak; /* of late; 1 is full scale */
    bool stopped;
} sl_sound_report;

/* Any thread. */
sl_sound_report sl_sound_input_report(const sl_sound_input *sound);

#endif
