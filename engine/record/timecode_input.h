/* Timecode as the marks of a recording: from Art-Net, or LTC in sound that it is given. Ordinary
 * threads. */
#ifndef SL_ENGINE_RECORD_TIMECODE_INPUT_H
#define SL_ENGINE_RECORD_TIMECODE_INPUT_H

#include "engine/inputs/artnet_input.h"
#include "engine/record/recording.h"
#include "engine/record/report.h"

/* All that it points to must outlive the input. */
typedef struct {
    const sl_spec *artnet; /* NULL for LTC */
    sl_udp_ports *ports;
    const char *rate;   /* among SL_TIMECODE_RATES */
    const char *offset; /* the timecode of the show's start; NULL for 0 */
    int64_t channel;    /* of LTC, from 1 */
    sl_recording *recording;
} sl_timecode_input_config;

typedef struct sl_timecode_input sl_timecode_input;

sl_timecode_input *sl_timecode_input_open(const sl_timecode_input_config *config, sl_error *err);

/* Takes NULL too. */
void sl_timecode_input_close(sl_timecode_input *input);

/* Reads what Art-Net has brought. `clock` gives the recording's time. */
void sl_timecode_input_poll(sl_timecode_input *input, const sl_clock_map *clock);

/* One thread. Reads LTC from the first stream that it is given, and returns the sound without that
 * channel, valid until the next call. */
sl_input_event sl_timecode_input_take_sound(sl_timecode_input *input, const sl_input_event *sound);

void sl_timecode_input_describe(sl_timecode_input *input, sl_nanos now, sl_input_report *report);

#endif
