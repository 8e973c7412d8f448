/* Art-Net timecode as the frames of a signal. Their times are on the monotonic clock. One thread.
 */
#ifndef SL_ENGINE_INPUTS_ARTNET_INPUT_H
#define SL_ENGINE_INPUTS_ARTNET_INPUT_H

#include "formats/listen/signal_reader.h"
#include "formats/options/option.h"
#include "system/udp_share.h"

/* Starts zeroed. */
typedef struct {
    const char *iface, *listen;
    sl_udp_share udp;
    sl_timecode last;
    bool has_last;
} sl_artnet_input;

#define SL_ARTNET_TIMECODE_INPUT "artnet-timecode"

extern const sl_option sl_artnet_input_options[];

/* Reads the spec, which must outlive it, and opens no socket. */
bool sl_artnet_input_read(sl_artnet_input *input, const sl_spec *spec, sl_address *local,
                          sl_error *err);

/* Reads the spec too. `ports` may be NULL. Call sl_artnet_input_close() whatever the result. */
bool sl_artnet_input_open(sl_artnet_input *input, const sl_spec *spec, sl_udp_ports *ports,
                          sl_error *err);
void sl_artnet_input_close(sl_artnet_input *input);

/* Gives the frames that have come. */
void sl_artnet_input_poll(sl_artnet_input *input, const sl_signal_reading *reading);

#endif
