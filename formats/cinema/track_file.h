/* Reads the layout of a cinema track file (MXF): sound, aux data (SMPTE ST 429-14) or immersive
 * audio (ST 429-18). The triplets are walked in order; the index only says which share an edit
 * unit. Errors name the byte; the caller adds the file's name. */
#ifndef SL_FORMATS_CINEMA_TRACK_FILE_H
#define SL_FORMATS_CINEMA_TRACK_FILE_H

#include "base/file.h"
#include "formats/wire/klv.h"
#include "timeline/manifest.h"

#define SL_AUX_CONTAINER "\x04\x01\x01\x0D\x0D\x01\x03\x01\x02\x13\x02\x01"
#define SL_AUX_ELEMENT "\x01\x02\x01\x0D\x0D\x01\x03\x01\x17\x01\x0D\x01"
#define SL_AUX_DESCRIPTOR "\x02\x53\x01\x01\x0D\x01\x01\x01\x01\x01\x73\x00"
#define SL_SOURCE_PACKAGE "\x02\x53\x01\x01\x0D\x01\x01\x01\x01\x01\x37\x00"
#define SL_INDEX_SEGMENT "\x02\x53\x01\x01\x0D\x01\x02\x01\x01\x10\x01\x00"

typedef struct {
    uint64_t offset, size; /* of the whole triplet */
    int64_t unit;
    bool encrypted;
} sl_track_item;

typedef struct {
    sl_kind kind; /* audio or aux */
    uint8_t id[16];
    sl_ratio edit_rate;
    int64_t units;
    uint8_t coding[16];
    int64_t rate, channels, sample_size;
    sl_buffer context; /* the cryptographic context set; empty if there is none */
    sl_track_item *items;
    size_t count;
} sl_track_file;

bool sl_track_file_recognises(sl_cursor head);

/* Fills a zeroed struct. With `header_only` it lists no items. Free it whatever the result. */
bool sl_track_file_read(sl_track_file *track, const sl_infile *file, bool header_only,
                        sl_error *err);
void sl_track_file_free(sl_track_file *track);

#endif
