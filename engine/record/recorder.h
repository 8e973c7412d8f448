/* Records live inputs into a show, all on one sample clock. Its functions are for one ordinary
 * thread. */
#ifndef SL_ENGINE_RECORD_RECORDER_H
#define SL_ENGINE_RECORD_RECORDER_H

#include "base/log.h"
#include "engine/clock/map.h"
#include "engine/record/report.h"
#include "formats/options/spec.h"
#include "formats/show/reader.h"
#include "system/udp_share.h"
#include "timeline/timetext.h"

/* All that it points to must outlive the recorder. */
typedef struct {
    const sl_spec *inputs;
    size_t input_count;
    const char *path;
    bool replace; /* a file that exists already */
    const sl_log *log;
    sl_timebase base;
    const char *title;     /* NULL for the file's name */
    const char *duration;  /* NULL to go on until it is stopped */
    const char *trigger;   /* "now", "change" or UNIVERSE/SLOT[=LEVEL]; NULL for "now" */
    const char *reference; /* the source of PTP time, by which AVTP is placed; or NULL */
    const sl_show *over;   /* that it is a take for; or NULL */
    sl_udp_ports *ports;   /* of a player, whose own packets are not recorded; or NULL */

    /* Positions may come from timecode: LTC on the first sound input, or an artnet-timecode input.
     */
    const char *ltc; /* among SL_TIMECODE_RATES; NULL for none, or with that input for "auto" */
    int64_t channel; /* of LTC, from 1; or 0 */
    const char *offset, *freewheel;
    bool follows_clock;  /* or they come from sl_recorder_follow() */
    sl_samples from, to; /* with either, the range to record; `to` may be 0 */
} sl_record_settings;

/* Whether they name timecode. */
bool sl_record_has_timecode(const sl_record_settings *settings);

/* Checks the inputs, without opening any. */
bool sl_record_check_inputs(const sl_spec *inputs, size_t count, sl_error *err);

typedef struct sl_recorder sl_recorder;

/* Opens the inputs and the file, and starts. */
sl_recorder *sl_recorder_open(const sl_record_settings *settings, sl_error *err);

/* With `follows_clock`, several times a second. Gives the map from the monotonic clock to
 * positions, whose own moment is now. */
void sl_recorder_follow(sl_recorder *recorder, sl_clock_map positions);

typedef struct {
    bool started, finished; /* it finishes by itself at its end, with its timecode, and if the file
                               cannot be written */
    sl_samples start, position;
    int64_t unstored; /* events that were heard, but came too late or too fast for the disk */
} sl_record_status;

sl_record_status sl_recorder_status(sl_recorder *recorder);

/* False past the last input. Timecode is the last. */
bool sl_recorder_report(sl_recorder *recorder, size_t input, sl_input_report *report);

/* Ends the recording and completes the file. If nothing was recorded it fails, and leaves no new
 * file. Reports can still be had. */
bool sl_recorder_finish(sl_recorder *recorder, sl_error *err);

/* Takes NULL too. */
void sl_recorder_close(sl_recorder *recorder);

#endif
