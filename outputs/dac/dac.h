/* What the back ends of laser DACs share. The real-time thread puts one projector's points through
 * the laser chain into a feed. A thread for each device, which may block, takes them out, so a DAC
 * that is missing or stuck holds up nothing else. */
#ifndef SL_OUTPUTS_DAC_DAC_H
#define SL_OUTPUTS_DAC_DAC_H

#include <pthread.h>

#include "outputs/dac/clock_fit.h"
#include "outputs/dac/feed.h"
#include "outputs/laser/guard_log.h"

enum { SL_DAC_FAULT = 160, SL_DAC_SLOWEST = 5000 };

/* Of a device's thread while it has its device: below the thread that makes the points, and above
 * DMX. It searches as an ordinary thread. */
enum { SL_DAC_PRIORITY = 42 };

/* The first member of a back end's state. */
typedef struct {
    /* Its options. */
    int64_t pps;
    sl_samples buffer;
    sl_projector projector;

    sl_output *output;
    int64_t rate;  /* to command */
    sl_nanos lead; /* how far ahead points are given to the device, at most */
    char unit[96]; /* for the caps */
    sl_scanner scanner;
    sl_guard_log guard_log;
    sl_feed feed;

    pthread_t thread;
    bool has_thread;
    atomic_bool is_closing;
    atomic_bool is_quiet; /* another machine plays in its place, or it is too early to tell */
    pthread_mutex_t lock; /* for the fault, which only the device's thread writes */
    char fault[SL_DAC_FAULT];
} sl_dac;

typedef struct {
    int64_t least_points;      /* that the device must be given ahead */
    sl_nanos tolerance;        /* as for the feed */
    void *(*run)(void *state); /* the device's thread, which ends soon after `is_closing` is set */
} sl_dac_config;

/* For the driver's table. A dry output has no thread. */
bool sl_dac_open(sl_output *output, const sl_dac_config *config, sl_error *err);
void sl_dac_process(sl_output *output, const sl_cycle *cycles);
void sl_dac_poll(sl_output *output);
void sl_dac_close(sl_output *output);

/* The rest is for the device's thread. Times are on the monotonic clock. */

/* Whether lasers may be lit at this moment. */
bool sl_dac_is_lit(const sl_dac *dac);

/* The beam for a point of a stream. Points are taken in order. */
sl_beam sl_dac_beam(sl_dac *dac, const sl_clock_fit *fit, int64_t point, bool may_light);

/* Call it at least every 100 ms while there is no stream. */
void sl_dac_rest(sl_dac *dac, sl_nanos now);

/* Rests in real time. False if the output closes meanwhile. */
bool sl_dac_rest_for(sl_dac *dac, sl_nanos duration);

/* Says what is wrong, or with NULL that all is well. It waits for no lock, so say it again at
 * each step. */
void sl_dac_report(sl_dac *dac, const char *fault);

#endif
