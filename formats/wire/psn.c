#include "formats/wire/psn.h"

#include <math.h>

#define FURTHEST 2147000.0 /* metres, as a show can hold them */

enum {
    DATA = 0x6755,
    INFO = 0x6756,
    HAS_CHUNKS = 0x8000,
    MAJOR = 2,
    MINOR = 3,
    CHUNK = 4,
    VECTOR = 12
};
enum { HEADER, DATA_TRACKERS, SYSTEM_NAME = 1, INFO_TRACKERS };
enum { POSITION, SPEED, ORIENTATION, TRACKER_NAME = 0 };

sl_group sl_psn_group(void)
{
    return (sl_group){.v4 = {SL_IPV4, {236, 10, 10, 10}, SL_PSN_PORT}};
}

static void begin_chunk(sl_buffer *out, unsigned id, size_t size_word)
{
    sl_put_le(out, id, 2);
    sl_put_le(out, size_word, 2);
}

void sl_psn_begin(sl_buffer *out, const sl_psn_header *header)
{
    begin_chunk(out, header->is_info ? INFO : DATA, 0);
    begin_chunk(out, HEADER, 12);
    sl_put_le(out, header->micros, 8);
    sl_put(out, (uint8_t[]){MAJOR, MINOR, header->frame, header->packets}, 4);
    if (header->is_info) {
        begin_chunk(out, SYSTEM_NAME, header->system.left);
        sl_put(out, header->system.at, header->system.left);
    }
    begin_chunk(out, header->is_info ? INFO_TRACKERS : DATA_TRACKERS, 0);
}

void sl_psn_end(sl_buffer *out, const sl_psn_header *header)
{
    size_t list = SL_PSN_HEADERS + (header->is_info ? CHUNK + header->system.left : 0);
    sl_patch_le(out, 2, (out->size - CHUNK) | HAS_CHUNKS, 2);
    sl_patch_le(out, list - 2, (out->size - list) | HAS_CHUNKS, 2);
}

size_t sl_psn_tracker_size(const sl_psn_tracker *tracker, bool is_info)
{
    size_t fields = (size_t)tracker->has_position + tracker->has_speed + tracker->has_orientation;
    return CHUNK + (is_info ? CHUNK + tracker->name.left : fields * (CHUNK + VECTOR));
}

static void put_vector(sl_buffer *out, unsigned id, const float vector[3])
{
    begin_chunk(out, id, VECTOR);
    for (size_t axis = 0; axis < 3; axis++) {
        uint32_t bits = 0;
        memcpy(&bits, &vector[axis], sizeof bits);
        sl_put_le(out, bits, 4);
    }
}

void sl_psn_write_tracker(sl_buffer *out, const sl_psn_tracker *tracker, bool is_info)
{
    begin_chunk(out, tracker->id, (sl_psn_tracker_size(tracker, is_info) - CHUNK) | HAS_CHUNKS);
    if (is_info) {
        begin_chunk(out, TRACKER_NAME, tracker->name.left);
        sl_put(out, tracker->name.at, tracker->name.left);
        return;
    }
    if (tracker->has_position)
        put_vector(out, POSITION, tracker->position);
    if (tracker->has_speed)
        put_vector(out, SPEED, tracker->speed);
    if (tracker->has_orientation)
        put_vector(out, ORIENTATION, tracker->orientation);
}

static bool read_chunk(sl_cursor *in, unsigned *id, sl_cursor *payload)
{
    if (in->left == 0 || in->failed)
        return false;
    *id = (unsigned)sl_get_le(in, 2);
    *payload = sl_take(in, sl_get_le(in, 2) & (HAS_CHUNKS - 1));
    return !in->failed;
}

bool sl_psn_read(sl_cursor in, sl_psn_header *header, sl_cursor *trackers)
{
    unsigned id = 0;
    unsigned major = 0;
    sl_cursor root;
    if (!read_chunk(&in, &id, &root) || (id != DATA && id != INFO))
        return false;
    *header = (sl_psn_header){.is_info = id == INFO};
    *trackers = sl_cursor_over(NULL, 0);
    for (sl_cursor payload; read_chunk(&root, &id, &payload);) {
        if (id == HEADER) {
            header->micros = sl_get_le(&payload, 8);
            major = sl_get_u8(&payload);
            sl_take(&payload, 1);
            header->frame = sl_get_u8(&payload);
            header->packets = sl_get_u8(&payload);
        } else if (id == (header->is_info ? INFO_TRACKERS : DATA_TRACKERS)) {
            *trackers = payload;
        } else if (id == SYSTEM_NAME) {
            header->system = payload;
        }
    }
    return !root.failed && major == MAJOR;
}

static bool read_vector(sl_cursor in, float vector[3])
{
    for (size_t axis = 0; axis < 3; axis++) {
        uint32_t bits = (uint32_t)sl_get_le(&in, 4);
        memcpy(&vector[axis], &bits, sizeof bits);
    }
    return true;
}

bool sl_psn_read_tracker(sl_cursor *trackers, bool is_info, sl_psn_tracker *tracker)
{
    unsigned id = 0;
    sl_cursor fields;
    if (!read_chunk(trackers, &id, &fields))
        return false;
    *tracker = (sl_psn_tracker){.id = (uint16_t)id};
    for (sl_cursor payload; read_chunk(&fields, &id, &payload);) {
        if (is_info && id == TRACKER_NAME)
            tracker->name = payload;
        else if (!is_info && id == POSITION)
            tracker->has_position = read_vector(payload, tracker->position);
        else if (!is_info && id == SPEED)
            tracker->has_speed = read_vector(payload, tracker->speed);
        else if (!is_info && id == ORIENTATION)
            tracker->has_orientation = read_vector(payload, tracker->orientation);
    }
    trackers->failed |= fields.failed;
    return !fields.failed;
}

/* A mirror image reverses every turn. Adding 0 leaves no negative zero. */
static void to_psn(const double own[3], sl_psn_axes axes, bool is_turn, float vector[3])
{
    double sign = is_turn && axes == SL_PSN_Y_UP_Z_AWAY ? -1 : 1;
    double depth = axes == SL_PSN_Y_UP ? -own[1] : own[1];
    vector[0] = (float)(sign * own[0] + 0.0);
    vector[1] = (float)(sign * (axes == SL_PSN_Z_UP ? own[1] : own[2]) + 0.0);
    vector[2] = (float)(sign * (axes == SL_PSN_Z_UP ? own[2] : depth) + 0.0);
}

static void from_psn(const float vector[3], sl_psn_axes axes, bool is_turn, double own[3])
{
    double sign = is_turn && axes == SL_PSN_Y_UP_Z_AWAY ? -1 : 1;
    double depth = axes == SL_PSN_Y_UP ? -vector[2] : vector[2];
    own[0] = sign * vector[0];
    own[1] = sign * (axes == SL_PSN_Z_UP ? vector[1] : depth);
    own[2] = sign * (axes == SL_PSN_Z_UP ? vector[2] : vector[1]);
}

/* A show's angles turn about Z, then the new Y, then the new X. The way is by a quaternion. */
static void turn_of(const int64_t angles[3], double turn[3])
{
    double c[3];
    double s[3];
    for (size_t axis = 0; axis < 3; axis++) {
        c[axis] = cos((double)angles[axis] * M_PI / 360e6);
        s[axis] = sin((double)angles[axis] * M_PI / 360e6);
    }
    double w = c[0] * c[1] * c[2] + s[0] * s[1] * s[2];
    double v[3] = {s[0] * c[1] * c[2] - c[0] * s[1] * s[2], c[0] * s[1] * c[2] + s[0] * c[1] * s[2],
                   c[0] * c[1] * s[2] - s[0] * s[1] * c[2]};
    double length = sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
    for (size_t axis = 0; axis < 3; axis++)
        turn[axis] = length > 0 ? v[axis] / length * copysign(2 * atan2(length, fabs(w)), w) : 0;
}

/* By the half sum and half difference of the outer angles, which stays sound where they line up. */
static void angles_of(const double turn[3], int64_t angles[3])
{
    double angle = sqrt(turn[0] * turn[0] + turn[1] * turn[1] + turn[2] * turn[2]);
    double share = angle > 0 ? sin(angle / 2) / angle : 0;
    double w = cos(angle / 2);
    double x = turn[0] * share;
    double y = turn[1] * share;
    double z = turn[2] * share;
    double sum = atan2(z + x, w - y);
    double difference = atan2(z - x, w + y);
    double radians[3] = {sum - difference,
                         2 * atan2(hypot(w + y, z - x), hypot(w - y, z + x)) - M_PI / 2,
                         sum + difference};
    /* A float holds an angle to about a hundred-thousandth of a degree. */
    for (size_t axis = 0; axis < 3; axis++)
        angles[axis] = 100 * llround(radians[axis] * 180e4 / M_PI);
}

sl_psn_tracker sl_psn_tracker_of(const sl_pose *pose, sl_psn_axes axes)
{
    sl_psn_tracker tracker = {0, pose->has_position, pose->has_rates,
                              .has_orientation = pose->has_rotation};
    double position[3];
    double speed[3];
    double turn[3];
    for (size_t axis = 0; axis < 3; axis++) {
        position[axis] = (double)pose->position[axis] / 1e6;
        speed[axis] = (double)pose->velocity[axis] / 1e6;
    }
    turn_of(pose->rotation, turn);
    to_psn(position, axes, false, tracker.position);
    to_psn(speed, axes, false, tracker.speed);
    to_psn(turn, axes, true, tracker.orientation);
    return tracker;
}

bool sl_psn_update_pose(sl_pose *pose, const sl_psn_tracker *tracker, sl_psn_axes axes)
{
    double position[3];
    double turn[3];
    from_psn(tracker->position, axes, false, position);
    from_psn(tracker->orientation, axes, true, turn);
    for (size_t axis = 0; axis < 3; axis++)
        if (!(fabs(position[axis]) < FURTHEST) || !isfinite(turn[axis]))
            return false;
    for (size_t axis = 0; tracker->has_position && axis < 3; axis++)
        pose->position[axis] = llround(position[axis] * 1e6);
    if (tracker->has_orientation)
        angles_of(turn, pose->rotation);
    pose->has_position |= tracker->has_position;
    pose->has_rotation |= tracker->has_orientation;
    return true;
}
