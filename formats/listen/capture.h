/* Plays a pcap or pcapng file into a listener for each protocol, in time order. Its memory does not
 * depend on the file's length. Errors name the packet; the caller adds the file's name. */
#ifndef SL_FORMATS_LISTEN_CAPTURE_H
#define SL_FORMATS_LISTEN_CAPTURE_H

#include "base/file.h"
#include "base/log.h"
#include "base/sorter.h"
#include "formats/listen/capture_file.h"
#include "formats/listen/frames.h"

/* What IDN outputs send ahead by, unless they are told otherwise. */
#define SL_USUAL_IDN_LATENCY (40 * SL_MILLISECOND)

typedef struct {
    sl_listener listeners[SL_PROTOCOLS];
    sl_nanos first, last, now; /* of the datagrams that matter */
    sl_frames frames;

    const char *path;
    sl_listening setup;
    sl_capture_file *file;
    int64_t number;
    int64_t foreign; /* packets whose link type cannot be read */
    int foreign_type;
    bool cut_off; /* in the middle of a packet, as when a capture is killed */

    /* Only for a file that is out of order. */
    sl_sorter *order;
    sl_infile spool;
    sl_buffer spooled;
} sl_capture;

/* Of `setup`, the callback and the ways to place IDN are used. Call sl_capture_close() whatever the
 * result. */
bool sl_capture_open(sl_capture *capture, const char *path, const sl_listening *setup,
                     const sl_log *log, sl_error *err);
void sl_capture_close(sl_capture *capture);

/* Plays the next datagram; `*more` is false after the last. */
bool sl_capture_step(sl_capture *capture, bool *more, sl_error *err);

/* Starts again, with fresh listeners. */
bool sl_capture_rewind(sl_capture *capture, sl_error *err);

/* How far it has been played, from 0 to 1. */
double sl_capture_progress(const sl_capture *capture);

/* Opens a listener for each protocol as a capture does, in place of any that is open. */
bool sl_capture_listeners(sl_listener listeners[SL_PROTOCOLS], const sl_listening *setup,
                          sl_error *err);

/* Warns of all that was lost or bad, once it has been played through. */
void sl_capture_report(const sl_capture *capture, const sl_log *log);

#endif
