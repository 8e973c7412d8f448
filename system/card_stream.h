/* A PortAudio stream that, once it has been opened, opens only the same card again. An ordinary
 * thread. */
#ifndef SL_SYSTEM_CARD_STREAM_H
#define SL_SYSTEM_CARD_STREAM_H

#include <portaudio.h>

#include "system/card_list.h"
#include "system/device_claims.h"

typedef struct {
    sl_card_use use;
    const char *device; /* as the settings name it; NULL for the default card */
    sl_card_id *id;     /* of its card; the first opening fills it in */
    bool is_laser;
    const sl_device_claims *claims; /* to keep off the cards of lasers; or NULL */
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
    bool displaced; /* the last try found another card in the place of its own */
} sl_card_stream;

/* These three go in order. After any of them, whatever the result, sl_card_stream_close(). */

/* Looks for the card, and fills in `info`. */
bool sl_card_stream_find(sl_card_stream *self, sl_error *err);

/* Opens it for 32-bit samples, and makes sure that it is the right one. */
bool sl_card_stream_open(sl_card_stream *self, size_t channels, sl_error *err);

bool sl_card_stream_start(sl_card_stream *self, sl_error *err);

/* It can be opened again afterwards. */
void sl_card_stream_close(sl_card_stream *self);

/* Whether `device` leaves the choice of card to ALSA's numbering, which can change. */
bool sl_card_is_named_by_number(const char *device);

#endif
