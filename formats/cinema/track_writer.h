/* The parts of an aux data track file (SMPTE ST 429-14) that lie around its items. */
#ifndef SL_FORMATS_CINEMA_TRACK_WRITER_H
#define SL_FORMATS_CINEMA_TRACK_WRITER_H

#include "base/bytes.h"
#include "timeline/time.h"

typedef struct {
    uint8_t id[16], coding[16];
    sl_ratio edit_rate;
    int64_t units;
    uint64_t date;         /* an MXF timestamp */
    uint64_t essence_size; /* of all its triplets */
} sl_track_layout;

/* Starts in an empty buffer. Its size does not depend on the layout, so it can be written again
 * once the essence's size is known. */
void sl_track_write_header(sl_buffer *out, const sl_track_layout *layout);

/* Starts in an empty buffer. `starts` says where in the essence each edit unit begins. */
void sl_track_write_footer(sl_buffer *out, const sl_track_layout *layout, const uint64_t *starts);

#endif
