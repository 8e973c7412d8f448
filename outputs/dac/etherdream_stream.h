/* One connection to an Ether Dream, on the device's thread.
 *
 * It plays only while lasers may be lit, so the shutter is closed otherwise. Points are sent by the
 * fit of the DAC's clock and not by its replies, so a late reply costs nothing. Whatever ends a
 * stream, the next starts dark on the same connection: reconnecting works the shutter, and has
 * broken some. */
#ifndef SL_OUTPUTS_DAC_ETHERDREAM_STREAM_H
#define SL_OUTPUTS_DAC_ETHERDREAM_STREAM_H

#include "formats/wire/etherdream.h"
#include "outputs/dac/dac.h"
#include "outputs/dac/link.h"

enum {
    SL_ETHERDREAM_UNANSWERED = 160, /* commands, at most */
    SL_ETHERDREAM_BATCH = 1024,     /* points in a command, at most */
};

typedef struct {
    sl_etherdream_command command;
    sl_nanos sent;
    int64_t points; /* of the stream, with its own */
} sl_etherdream_question;

typedef struct {
    sl_dac *dac;
    sl_dac_link link;
    int64_t capacity, fastest; /* the owner corrects these from the DAC's broadcast */

    enum {
        SL_ETHERDREAM_RESTS,
        SL_ETHERDREAM_PREPARES,
        SL_ETHERDREAM_FILLS,
        SL_ETHERDREAM_STREAMS
    } phase;
    sl_etherdream_status status;
    const char *fault;
    sl_clock_fit fit;
    int64_t points, readings; /* of this stream */
    sl_nanos heard, begun, next_command;
    sl_nanos stop_seen; /* when the emergency stop last disarmed the lasers; or SL_NEVER */
    bool had_no_stop;   /* by the last reply, of this connection or an earlier one */

    sl_etherdream_question questions[SL_ETHERDREAM_UNANSWERED];
    size_t asked, answered;
    uint8_t reply[SL_ETHERDREAM_REPLY];
    size_t reply_size;
    uint8_t outgoing[SL_ETHERDREAM_BATCH * SL_ETHERDREAM_POINT + 16];
    sl_buffer unsent;
} sl_etherdream_stream;

/* For a connection that has just been made. The stream starts zeroed, and stays in one place in
 * memory. */
void sl_etherdream_stream_begin(sl_etherdream_stream *stream, sl_dac *dac, sl_dac_link link);

/* Works for a few milliseconds. False, with the cause reported, if the connection is of no more
 * use. */
bool sl_etherdream_stream_step(sl_etherdream_stream *stream);

/* Stops the DAC if it plays for us, and waits a moment for that to be taken. */
void sl_etherdream_stream_end(sl_etherdream_stream *stream);

#endif
