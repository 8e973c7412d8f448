/* A sync signal or timecode from a sound card, an AVTP stream, Art-Net or a sound file. Its
 * functions are for one ordinary thread at a time, but where they say otherwise; frames may be
 * given on another.
 */
#ifndef SL_ENGINE_FOLLOW_SIGNAL_H
#define SL_ENGINE_FOLLOW_SIGNAL_H

#include "base/log.h"
#include "engine/clock/map.h"
#include "formats/listen/signal_reader.h"
#include "system/udp_share.h"

typedef struct {
    const char *input;     /* an audio or avtp input's spec, or a file */
    const char *reference; /* PTP time for an avtp input, or NULL */
    int rate;              /* of a live input */
    sl_signal_reading reading;
    const sl_log *log;
    sl_udp_ports *ports; /* or NULL */
} sl_signal_settings;

typedef struct sl_signal sl_signal;

/* Checks an input without opening it. */
bool sl_signal_check(const char *input, bool *is_file, sl_error *err);

sl_signal *sl_signal_open(const sl_signal_settings *settings, sl_error *err);

/* Takes NULL too. */
void sl_signal_close(sl_signal *signal);

/* Any thread. The timescale of a live input's frames; NULL for a file, whose first sample is at 0.
 */
const sl_clock *sl_signal_clock(const sl_signal *signal);

/* Gives the frames that have come, or of a file's up to `until`. For every hundredth of a second.
 */
bool sl_signal_read(sl_signal *signal, sl_nanos until, sl_error *err);

/* Any thread. Where a file ends, once it has been read that far; otherwise SL_NEVER. */
sl_nanos sl_signal_end(const sl_signal *signal);

/* Any thread, but not while it is giving a frame. */
sl_signal_stats sl_signal_count(sl_signal *signal);
void sl_signal_diagnose(sl_signal *signal, char *text, size_t size);

#endif
