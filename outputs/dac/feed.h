/* Carries guarded points from the real-time thread to a DAC's own, and gives each of the DAC's
 * slots the point that is due then.
 *
 * The DAC runs a little faster than the points come, so drift is taken up by playing a point twice,
 * a dark one if there is one. Leaving a point out would make a path that no mask or step limit has
 * seen. So wherever points are missed, the beam is dark until the mirrors have caught up. */
#ifndef SL_OUTPUTS_DAC_FEED_H
#define SL_OUTPUTS_DAC_FEED_H

#include "base/ring.h"
#include "outputs/laser/scanner.h"

typedef struct {
    sl_nanos time;
    sl_beam beam;
    bool follows_gap;
} sl_feed_point;

typedef struct {
    int64_t rate;       /* of the points */
    int32_t max_step;   /* as in the projector */
    sl_nanos tolerance; /* a point further than this from its time is dark */
    sl_nanos ahead;     /* the most that is written before its time */
} sl_feed_config;

typedef struct {
    sl_feed_config config;
    sl_ring points;
    int64_t written; /* the writer's: the tick that the next block should start at */

    /* The reader's. */
    sl_feed_point next;
    bool has_next, has_repeated;
    sl_beam at;
    int64_t dark_left;
} sl_feed;

/* The rate to command, for points that come at `rate`. */
static inline int64_t sl_feed_dac_rate(int64_t rate)
{
    return rate + rate / 400;
}

/* Call sl_feed_free() whatever the result. */
bool sl_feed_init(sl_feed *feed, const sl_feed_config *config, sl_error *err);
void sl_feed_free(sl_feed *feed);

/* The writer; real-time safe. What finds no room is a gap. */
void sl_feed_write(sl_feed *feed, const sl_scan_block *block);

/* The reader. Times are on the running count's timescale. */

/* The beam for the DAC's next slot, which plays at `time`. */
sl_beam sl_feed_read(sl_feed *feed, sl_nanos time, bool may_light);

/* While the DAC does not play, and has its mirrors at the centre: drops what is past. */
void sl_feed_rest(sl_feed *feed, sl_nanos now);

#endif
