/* What every AVTP output shares: one stream's name, address and reservation, and the framing and
 * timing of its packets. The output's state must begin with its sl_talker. */
#ifndef SL_OUTPUTS_AVB_TALKER_H
#define SL_OUTPUTS_AVB_TALKER_H

#include "formats/wire/avtp.h"
#include "outputs/output.h"
#include "system/avb/reservation.h"

typedef struct {
    /* The options. */
    sl_route route;
    int class, txtime, reserve;
    int64_t number, vlan;
    uint64_t destination, preferred;

    uint64_t mac;
    sl_reservation *reservation; /* live Ethernet only */
    uint64_t permit;             /* without one */
    sl_nanos lead;               /* from a packet's being due until its first frame is presented */
    uint32_t sequence;
} sl_talker;

extern const sl_option sl_talker_options[];

typedef struct {
    int64_t number;         /* the stream's, unless an option gives one */
    sl_avtp_packet largest; /* of its packets */
    sl_nanos span;          /* of the frames in a packet */
    sl_nanos latest_stamp;  /* after a packet's first frame */
} sl_stream_shape;

/* The most bytes that a packet may have. */
size_t sl_talker_room(const sl_talker *talker);

/* For open(). Fills in output->caps, and connects. */
bool sl_talker_open(sl_output *output, const sl_stream_shape *shape, sl_error *err);

/* For process(). The presentation time of a time on the running count's timescale. */
sl_stamp sl_talker_stamp(sl_output *output, sl_nanos time);

/* For process(). Queues a packet whose first frame is at `first` and whose stamp is for `stamped`,
 * and writes its header, of which it fills in the stream's part. Write the payload, and then call
 * sl_talker_end(). NULL if the packet is not to be sent. */
sl_buffer *sl_talker_begin(sl_output *output, sl_avtp_packet *header, sl_nanos first,
                           sl_nanos stamped);
void sl_talker_end(const sl_talker *talker, sl_buffer *out);

/* For process(). So many packets could not be made in time; listeners see the gap. */
void sl_talker_skip(sl_output *output, int64_t packets);

/* For the driver. */
void sl_talker_wait(sl_output *output);
void sl_talker_poll(sl_output *output);
void sl_talker_close(sl_output *output);

#endif
