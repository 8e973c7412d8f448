/* The frames of a pcap or pcapng file, plain or packed with gzip or zstd. */
#ifndef SL_FORMATS_LISTEN_CAPTURE_FILE_H
#define SL_FORMATS_LISTEN_CAPTURE_FILE_H

#include "base/bytes.h"
#include "base/error.h"
#include "timeline/time.h"

typedef struct sl_capture_file sl_capture_file;

typedef struct {
    sl_nanos time;
    int link_type;   /* libpcap's */
    sl_cursor bytes; /* valid until the next is read */
} sl_captured_frame;

typedef enum {
    SL_CAPTURE_FRAME,
    SL_CAPTURE_END,
    SL_CAPTURE_CUT_OFF,
    SL_CAPTURE_DAMAGED
} sl_capture_result;

/* Whatever is packed counts, since only opening it tells. */
bool sl_capture_recognises(sl_cursor head);

sl_capture_file *sl_capture_file_open(const char *path, sl_error *err);

/* `err` is filled in if the file is damaged. */
sl_capture_result sl_capture_file_next(sl_capture_file *file, sl_captured_frame *frame,
                                       sl_error *err);

/* Takes NULL too. */
void sl_capture_file_close(sl_capture_file *file);

#endif
