/* Reads a sync signal or timecode from blocks of sound, and finds the channel that has it. It reads
 * no clock. One thread at a time. */
#ifndef SL_FORMATS_LISTEN_SIGNAL_READER_H
#define SL_FORMATS_LISTEN_SIGNAL_READER_H

#include "formats/listen/listener.h"
#include "formats/wire/sync.h"
#include "formats/wire/timecode.h"

/* ST 430-14 gives a signal up after this long without a valid packet. */
#define SL_SIGNAL_LIFE (3 * SL_SECOND)

/* A packet, or a frame of timecode. */
typedef struct {
    sl_nanos time; /* of its first sample */
    sl_sync_packet packet;
    sl_timecode label;
    bool drop;
    sl_nanos length; /* of the frame */
} sl_sync_frame;

/* The rate that a frame of timecode looks like. It cannot tell 23.976 from 24, or 29.97nd from 30.
 */
sl_timecode_rate sl_sync_frame_rate(const sl_sync_frame *frame);

/* Reads the setting `ltc`, which is among SL_TIMECODE_RATES, and checks that `offset` suits it. */
bool sl_timecode_check_choice(const char *rate, const char *offset, int *choice, sl_error *err);

typedef struct {
    bool timecode;
    int64_t
        channel; /* from 1; or 0 to look for a sync signal, and for timecode to take the first */
    void *context;
    void (*heard)(void *context, const sl_sync_frame *frame);
} sl_signal_reading;

typedef struct sl_signal_reader sl_signal_reader;

sl_signal_reader *sl_signal_reader_open(const sl_signal_reading *setup, sl_error *err);

/* Takes NULL too. */
void sl_signal_reader_close(sl_signal_reader *reader);

/* What is not sound is passed over. */
void sl_signal_reader_take(sl_signal_reader *reader, const sl_input_event *sound);

typedef struct {
    int64_t channel; /* that was read last, from 1; 0 if none has been */
    int64_t valid, invalid;
} sl_signal_stats;

sl_signal_stats sl_signal_reader_stats(const sl_signal_reader *reader);

/* Says why nothing valid comes, going by the last second of sound. */
void sl_signal_reader_diagnose(const sl_signal_reader *reader, char *text, size_t size);

#endif
