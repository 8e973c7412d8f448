/* What a follower is asked to do, as given and as read. */
#ifndef SL_ENGINE_FOLLOW_OPTIONS_H
#define SL_ENGINE_FOLLOW_OPTIONS_H

#include "base/log.h"
#include "formats/wire/address.h"
#include "system/udp_share.h"
#include "timeline/time.h"

/* All that it points to must outlive the follower. What is NULL has its default. */
typedef struct {
    const char *input;     /* an audio, avtp or artnet-timecode input's spec, or a sound file */
    const char *reference; /* PTP time for an avtp input */
    int64_t channel;       /* from 1; 0 to look for it */
    int rate;              /* of a live input */
    const char *delay;     /* otherwise the signal's screen offset */

    const char *timecode; /* among SL_TIMECODE_RATES; NULL for a sync signal */
    const char *offset, *freewheel;

    const char *dcs;
    bool fetches;       /* there are no local shows; in a service, not for all compositions */
    const char *server; /* otherwise the DCS names it */
    const char *coding, *keys, *ca;
    bool old_tls;

    bool is_served; /* it gives a zone of a service its moves, and never ends the player */
    bool offline;   /* it is for sl_render(), and the input is a file */
    const sl_log *log;
    sl_udp_ports *ports; /* that its player's outputs have; or NULL */
} sl_follow_settings;

typedef struct {
    bool is_timecode;
    int timecode_rate;  /* among SL_TIMECODE_RATES */
    const char *offset; /* the timecode of the show's start */
    sl_nanos delay;     /* negative for the signal's own screen offset */
    sl_nanos freewheel;
    sl_address dcs;
    uint8_t coding[16];
} sl_follow_options;

/* Whether the input is Art-Net timecode, whose packets say their own rate. */
bool sl_follow_input_is_artnet(const char *input);

/* Checks the settings, which must outlive the options. */
bool sl_follow_options_read(sl_follow_options *options, const sl_follow_settings *settings,
                            sl_error *err);

#endif
