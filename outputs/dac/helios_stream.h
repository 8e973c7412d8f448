/* Playing on a Helios that is open, on the device's thread.
 *
 * It holds two frames, and has no counter. It becomes ready for the next as the last one that was
 * written starts, so each such change is a reading of its clock. It plays only while lasers may be
 * lit. */
#ifndef SL_OUTPUTS_DAC_HELIOS_STREAM_H
#define SL_OUTPUTS_DAC_HELIOS_STREAM_H

#include "formats/wire/helios.h"
#include "outputs/dac/dac.h"
#include "outputs/dac/link.h"

typedef struct {
    sl_dac *dac;
    sl_dac_link link;
    int64_t frame_points;
    bool is_gone, plays, is_shutter_open;
    sl_nanos heard, resumes;
    sl_nanos asked; /* for a status that has not come yet; or SL_NEVER */

    sl_clock_fit fit;
    int64_t points, readings; /* of this stream */
    sl_nanos last_busy;       /* the frame that waits had not started then; or -SL_NEVER */
    uint8_t frame[SL_HELIOS_LARGEST_FRAME];
} sl_helios_stream;

/* The first words to a DAC that has just been opened. Takes a tenth of a second, and fails if it
 * does not answer. */
bool sl_helios_greet(sl_dac_link link, char name[SL_HELIOS_NAME], sl_error *err);

/* It first ends whatever an earlier program has left scanning. */
void sl_helios_stream_begin(sl_helios_stream *stream, sl_dac *dac, sl_dac_link link);

/* Works for a few milliseconds. False, with the cause reported, if the DAC has to be opened anew.
 */
bool sl_helios_stream_step(sl_helios_stream *stream);

/* Leaves it dark, with the shutter closed. */
void sl_helios_stream_end(sl_helios_stream *stream);

#endif
