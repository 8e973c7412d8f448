/* A PortAudio stream, which looks first for the card that it had before. An ordinary thread. */
#ifndef SL_SYSTEM_CARD_STREAM_H
#define SL_SYSTEM_CARD_STREAM_H

#include <portaudio.h>

#include "system/card_id.h"
#include "system/card_list.h"

typedef struct {
    sl_card_use use;
    const char *device;    /* as the settings name it; NULL for the default card */
    const sl_card_id *own; /* the card that it had; without a name at first */
    int rate;
    double latency; /* in seconds */
    PaStreamCallback *callback;
    void *context;
} sl_card_stream_config;

typedef struct {
    sl_card_stream_config config;

    bool begun;
    sl_card_info info;
    char name[144], unlisted[128]; /* of its own card now, for PortAudio and for ALSA */
    PaStream *stream;
    sl_card_facts facts;
    sl_card_id found; /* once it is open. It may be another than its own. */
} sl_card_stream;

/* These three go in order. After any of them, whatever the result, sl_card_stream_close(). */

/* Looks for the card, and fills in `info` and `facts`. */
bool sl_card_stream_find(sl_card_stream *self, sl_error *err);

/* Opens it for 32-bit samples. */
bool sl_card_stream_open(sl_card_stream *self, size_t channels, sl_error *err);

bool sl_card_stream_start(sl_card_stream *self, sl_error *err);

/* It can be opened again afterwards. */
void sl_card_stream_close(sl_card_stream *self);

#endif
