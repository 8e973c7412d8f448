/* PosiStageNet 2: trackers' places, and their names. Real-time safe. */
#ifndef SL_FORMATS_WIRE_PSN_H
#define SL_FORMATS_WIRE_PSN_H

#include "formats/wire/address.h"
#include "formats/wire/otp_modules.h"

enum { SL_PSN_PORT = 56565, SL_PSN_LARGEST = 1472, SL_PSN_HEADERS = 24 };

sl_group sl_psn_group(void);

/* The text has Y up and does not say which way depth runs, and some senders have Z up. */
#define SL_PSN_AXES "y-up|y-up-z-away|z-up"
typedef enum { SL_PSN_Y_UP, SL_PSN_Y_UP_Z_AWAY, SL_PSN_Z_UP } sl_psn_axes;

typedef struct {
    uint16_t id;
    bool has_position, has_speed, has_orientation;
    float position[3], speed[3]; /* metres, and those a second */
    float orientation[3];        /* along the axis of the turn, and as long as that in radians */
    sl_cursor name;              /* in an info packet */
} sl_psn_tracker;

typedef struct {
    bool is_info;
    uint64_t micros;
    uint8_t frame, packets; /* the latter in this frame */
    sl_cursor system;       /* its name, in an info packet */
} sl_psn_header;

/* A packet is begun in an empty buffer, given trackers, and ended. */
void sl_psn_begin(sl_buffer *out, const sl_psn_header *header);
void sl_psn_write_tracker(sl_buffer *out, const sl_psn_tracker *tracker, bool is_info);
void sl_psn_end(sl_buffer *out, const sl_psn_header *header);
size_t sl_psn_tracker_size(const sl_psn_tracker *tracker, bool is_info);

/* False if it is malformed, or of another major version. */
bool sl_psn_read(sl_cursor in, sl_psn_header *header, sl_cursor *trackers);

/* False at the end, and with `trackers` failed on a bad one. */
bool sl_psn_read_tracker(sl_cursor *trackers, bool is_info, sl_psn_tracker *tracker);

/* From a show's axes, in which X is right, Y away and Z up. */
sl_psn_tracker sl_psn_tracker_of(const sl_pose *pose, sl_psn_axes axes);

/* Puts the position and the orientation into a pose, as far as the tracker has them. False, with
 * the pose unchanged, for numbers that no place has. */
bool sl_psn_update_pose(sl_pose *pose, const sl_psn_tracker *tracker, sl_psn_axes axes);

#endif
