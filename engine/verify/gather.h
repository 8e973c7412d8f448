/* Gathers the digests of both sides. What is wanted comes from playing the show's outputs offline
 * into the very listeners that decode a capture, so thinning, masks and geometry are all allowed
 * for. */
#ifndef SL_ENGINE_VERIFY_GATHER_H
#define SL_ENGINE_VERIFY_GATHER_H

#include "engine/settings.h"
#include "engine/verify/digests.h"

typedef struct {
    bool present[SL_PROTOCOLS];
    bool idn_dmx, is_capture;
    sl_listener_stats stats[SL_PROTOCOLS]; /* zeros for a recorded show */
    int64_t cut_short[SL_PROTOCOLS + 1];   /* as in sl_frames */
    bool cut_off;
    sl_nanos first, last;
} sl_capture_info;

/* From a capture or a recorded show. Fills a zeroed summary. Errors name the file. */
bool sl_gather_seen(sl_digests *digests, const char *path, const sl_log *log,
                    sl_capture_info *capture_info, sl_error *err);

/* When playing starts and ends, and when the last packet of a protocol that was seen is sent. */
typedef struct {
    sl_nanos first, last, last_packet;
} sl_wanted_times;

/* Sets each channel's track. Where the settings have no outputs, it takes the usual one for each
 * protocol that was seen. */
bool sl_gather_wanted(sl_digests *digests, const sl_settings *settings,
                      const sl_capture_info *capture_info, sl_wanted_times *times, sl_error *err);

#endif
