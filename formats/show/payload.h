/* The payloads of the track kinds, as docs/show-format.md lays them out. The readers return
 * views into the bytes that they are given, and are real-time safe. */
#ifndef SL_FORMATS_SHOW_PAYLOAD_H
#define SL_FORMATS_SHOW_PAYLOAD_H

#include "base/bytes.h"
#include "timeline/cycle.h"

/* Checks an event's payload. What passes can be read below without further checks. */
bool sl_payload_check(const sl_track *track, const sl_event *event, sl_error *err);

/* Cuts a lasting event down to its first `length` samples. */
void sl_payload_shorten(sl_kind kind, sl_event *event, uint32_t length);

/* Cuts off the first `age` samples of a lasting event. The rest may be put into `scratch`. */
void sl_payload_drop_start(sl_kind kind, sl_event *event, int rate, sl_buffer *scratch);

/* dmx: any number of these */

enum { SL_DMX_SLOTS = 512, SL_DEFAULT_PRIORITY = 100 };

typedef struct {
    uint16_t universe;
    uint8_t start_code, priority;
    uint16_t slots;
    const uint8_t *levels;
} sl_dmx_entry;

/* False at the end, and with `in` failed on a bad entry. */
bool sl_dmx_read(sl_cursor *in, sl_dmx_entry *entry);
void sl_dmx_write(sl_buffer *out, const sl_dmx_entry *entry);

/* transform: any number of these, each the complete state of a point */

enum { SL_POINT_NAME_SIZE = 32, SL_MOST_MODULE_BYTES = 1351 };

typedef struct {
    uint8_t system;
    uint16_t group;
    uint32_t point;
} sl_point_id;

typedef struct {
    sl_point_id id;
    uint8_t priority;
    char name[SL_POINT_NAME_SIZE + 1];
    sl_cursor modules; /* OTP module layers in the 2021 format */
} sl_transform_entry;

bool sl_transform_read(sl_cursor *in, sl_transform_entry *entry);
void sl_transform_write(sl_buffer *out, const sl_transform_entry *entry);

/* A point as one number that sorts by system, group and point, and back. */
uint64_t sl_point_address(sl_point_id id);
sl_point_id sl_point_at(uint64_t address);

/* laser */

typedef enum { SL_LASER_DARK, SL_LASER_FRAME, SL_LASER_WAVE, SL_LASER_EFFECTS } sl_laser_type;

typedef struct {
    sl_laser_type type;
    bool once;                        /* frames: draw it a single time; dark: effects end too */
    uint8_t service_mode, chunk_type; /* effects: as on the wire */
    uint32_t points, micros;          /* the scan rate: so many points in so many microseconds */
    sl_cursor config;                 /* the IDN tag dictionary */
    sl_cursor data;                   /* samples laid out by it, or the effects chunk */
} sl_laser_entry;

bool sl_laser_read(sl_cursor in, sl_laser_entry *entry);

/* Writes the entry with whatever data it has; more samples may be appended. */
void sl_laser_write(sl_buffer *out, const sl_laser_entry *entry);

/* The scan rate in whole points a second, kept within what scanners are driven at. */
int64_t sl_laser_rate(const sl_laser_entry *entry);

/* Whether it is a frame or a wave with a sample that is lit. */
bool sl_laser_is_lit(const sl_laser_entry *entry);

/* audio: interleaved 24-bit samples */

static inline int32_t sl_pcm_read(sl_cursor *in)
{
    return ((int32_t)sl_get_le(in, 3) ^ 0x800000) - 0x800000;
}

static inline void sl_pcm_write(sl_buffer *out, int32_t sample)
{
    sl_put_le(out, (uint32_t)sample, 3);
}

/* aux */

typedef struct {
    uint8_t coding[16];
    sl_cursor context; /* the cryptographic context set; empty for plain items */
    sl_cursor item;    /* whole KLV triplets */
} sl_aux_entry;

bool sl_aux_read(sl_cursor in, sl_aux_entry *entry);
void sl_aux_write(sl_buffer *out, const sl_aux_entry *entry);

/* video: any number of these, in time order; those beyond the event's length are not played */

typedef struct {
    uint32_t offset;       /* nanoseconds from the event's start */
    const uint8_t *packet; /* the 188 bytes of an MPEG transport stream packet */
} sl_video_entry;

/* False at the end, and with `in` failed on a bad entry. */
bool sl_video_read(sl_cursor *in, sl_video_entry *entry);
void sl_video_write(sl_buffer *out, const sl_video_entry *entry);

typedef struct {
    sl_cursor entries;
    sl_nanos start; /* of their event, on the running count's timescale */
} sl_video_span;

/* Those of an event's entries that fall in a cycle. */
sl_video_span sl_video_in_cycle(const sl_cycle *cycle, const sl_cycle_event *due, int rate);

#endif
