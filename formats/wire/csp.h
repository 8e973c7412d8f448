/* The auxiliary content synchronization protocol (SMPTE ST 430-10), by which a cinema server (DCS)
 * tells processors what is playing. Only the server asks. */
#ifndef SL_FORMATS_WIRE_CSP_H
#define SL_FORMATS_WIRE_CSP_H

#include "base/bytes.h"
#include "timeline/time.h"

enum { SL_CSP_PORT = 4170, SL_CSP_LARGEST = 16384 };

/* By the byte of the key that tells requests apart. */
typedef enum {
    SL_CSP_ANNOUNCE = 0x00,
    SL_CSP_LEASE = 0x02,
    SL_CSP_STATUS = 0x04,
    SL_CSP_RPL = 0x06,
    SL_CSP_OUTPUT_MODE = 0x08,
    SL_CSP_TIMELINE = 0x0A,
    SL_CSP_TERMINATE = 0x0C,
    SL_CSP_LOG_LIST = 0x10,
    SL_CSP_LOG_EVENT = 0x12,
    SL_CSP_BAD_REQUEST = 0x100, /* a response only */
} sl_csp_kind;

enum {
    SL_CSP_SUCCESS = 0,
    SL_CSP_FAILED = 1,
    SL_CSP_INVALID = 2,
    SL_CSP_BUSY = 3,
    SL_CSP_LEASE_OVER = 4,
    SL_CSP_WRONG_PLAYOUT = 5,
    SL_CSP_RECOVERABLE = 7,
    SL_CSP_PROCESSING = 10,
};

/* Where a timeline position lies in a composition or a reel. */
typedef struct {
    bool known;
    uint8_t id[16];
    uint64_t position;
} sl_csp_place;

typedef struct {
    sl_csp_kind kind;
    bool is_response;
    uint32_t id;
    int64_t time;    /* announce: seconds of UTC */
    uint32_t number; /* the lease's seconds, the Playout ID, or the output mode */
    char text[512];  /* a description or a URL */

    uint64_t position;
    sl_ratio edit_rate;
    sl_csp_place composition, reel;

    uint8_t status;
    char status_text[128];
    sl_cursor offence; /* the whole of a bad request */
} sl_csp_message;

/* The size of the message that starts here: 0 if more is needed to tell, and -1 if none does. */
int64_t sl_csp_size(sl_cursor in);

/* Takes a whole message. False if it is malformed, or of a kind that is not known. */
bool sl_csp_read(sl_cursor in, sl_csp_message *message);

/* Starts in an empty buffer. Logs are empty. */
void sl_csp_write(sl_buffer *out, const sl_csp_message *message);

#endif
