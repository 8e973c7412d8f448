/* Turns one laser track into an unbroken stream of guarded samples, in blocks fit for a message.
 *
 * A pass over a frame finishes, and the next draws whichever frame is then current. A clip starts
 * on its sample, because the last points are held back and can be replaced by the dark travel to
 * it. Between clips, and whenever the show is not playing, the stream goes on dark. */
#ifndef SL_OUTPUTS_LASER_SCANNER_H
#define SL_OUTPUTS_LASER_SCANNER_H

#include "outputs/laser/chain.h"
#include "outputs/laser/frame.h"
#include "outputs/trace.h"

enum { SL_LARGEST_BLOCK = 176, SL_SCAN_PENDING = 1024 };

typedef struct {
    int lane;
    int64_t start, end; /* in ticks */
    const sl_beam *beams;
    size_t count;
    bool cut; /* by the static-beam guard */
} sl_scan_block;

sl_trace sl_scan_block_trace(const sl_scan_block *block);

typedef struct {
    int64_t done, count;
} sl_scan_progress;

typedef struct {
    void (*emit)(void *context, const sl_scan_block *block);
    void *context;
    const sl_projector *projector;
    int lane;
    int64_t fixed_rate; /* every point lies on this rate's grid; 0 follows the content */
    bool open_ended;    /* it makes room for any show, and not only the selection's */
} sl_scanner_config;

typedef struct {
    sl_scanner_config config;

    sl_samples lookahead; /* how far blocks trail the cycles, at most */

    sl_laser_frame drawing, waiting;
    bool has_waiting, restart, live, started;
    uint16_t level;
    int64_t clip_start, wave_start, wave_end, dark_until, reached;
    struct {
        int64_t anchor, ticks, points, index; /* point n lies at anchor + n * ticks / points */
    } grid;
    sl_scan_progress pass, travel, steps;
    sl_beam at, travel_from, step_from, step_to;
    bool edge;

    sl_scan_point pending[SL_SCAN_PENDING];
    size_t pending_count;
    sl_chain chain;
} sl_scanner;

/* Call sl_scanner_free() whatever the result. */
bool sl_scanner_init(sl_scanner *scanner, const sl_scanner_config *config,
                     const sl_selection *selection, sl_error *err);
void sl_scanner_free(sl_scanner *scanner);

/* How far blocks trail the cycles for frames within those limits, and their fastest rate. Any
 * thread. */
sl_samples sl_scanner_lookahead(const sl_scanner_config *config, sl_laser_frame_limits limits);
int64_t sl_scanner_fastest(const sl_scanner_config *config, sl_laser_frame_limits limits);

/* Real-time safe. */
void sl_scanner_process(sl_scanner *scanner, const sl_cycle *cycle);

#endif
