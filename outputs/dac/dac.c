#include "outputs/dac/dac.h"

#include "base/text.h"
#include "outputs/laser/fixed_rate.h"
#include "system/thread.h"

/* Made ahead of what the device takes, to ride out a stall. */
#define MARGIN (30 * SL_MILLISECOND)
#define RESTING_STEP (20 * SL_MILLISECOND)

static void write_block(void *context, const sl_scan_block *block)
{
    sl_dac *dac = context;
    sl_feed_write(&dac->feed, block);
    sl_fixed_rate_note(dac->output, &dac->guard_log, block);
}

bool sl_dac_open(sl_output *output, const sl_dac_config *config, sl_error *err)
{
    sl_dac *dac = output->state;
    dac->output = output;
    pthread_mutex_init(&dac->lock, NULL);
    sl_projector_prepare(&dac->projector, output->rate);
    int64_t pps = sl_min(dac->pps, dac->projector.max_pps);
    if (pps < SL_DAC_SLOWEST)
        return sl_misuse(err, "max_pps: a DAC needs at least %d points a second", SL_DAC_SLOWEST);
    dac->is_quiet = true;
    dac->rate = sl_feed_dac_rate(pps);
    dac->lead.ns = sl_max(sl_nanos_of(dac->buffer, output->rate).ns,
                          sl_scale_ceil(config->least_points, SL_SECOND, pps));
    sl_scanner_config scanning = {.emit = write_block,
                                  .context = dac,
                                  .projector = &dac->projector,
                                  .fixed_rate = pps,
                                  .open_ended = output->open_ended};
    if (!sl_scanner_init(&dac->scanner, &scanning, output->selection, err))
        return false;
    sl_nanos ahead = {dac->lead.ns + MARGIN};
    output->caps = (sl_output_caps){
        .lookahead = {dac->scanner.lookahead.n + sl_samples_of(ahead, output->rate).n},
        .tail = dac->scanner.lookahead,
        .is_paced = true,
        .projector = &dac->projector,
        .unit = dac->unit};
    sl_feed_config feeding = {pps, dac->projector.max_step, config->tolerance, ahead};
    if (!sl_feed_init(&dac->feed, &feeding, err))
        return false;
    dac->has_thread = !output->dry && sl_thread_start(&dac->thread, "dac", 0, config->run, dac,
                                                      &(bool){false}, err);
    return dac->has_thread || output->dry;
}

void sl_dac_process(sl_output *output, const sl_cycle *cycles)
{
    sl_dac *dac = output->state;
    dac->is_quiet = output->host->is_quiet(output);
    sl_guard_log_follow(&dac->guard_log, cycles->exclusive);
    sl_scanner_process(&dac->scanner, cycles->exclusive);
}

void sl_dac_poll(sl_output *output)
{
    sl_dac *dac = output->state;
    sl_guard_log_report(&dac->guard_log, output);
    pthread_mutex_lock(&dac->lock);
    output->host->health(output, dac->fault);
    pthread_mutex_unlock(&dac->lock);
}

void sl_dac_close(sl_output *output)
{
    sl_dac *dac = output->state;
    dac->is_closing = true;
    if (dac->has_thread)
        pthread_join(dac->thread, NULL);
    if (dac->output)
        pthread_mutex_destroy(&dac->lock);
    sl_feed_free(&dac->feed);
    sl_scanner_free(&dac->scanner);
}

bool sl_dac_is_lit(const sl_dac *dac)
{
    return !dac->is_closing && dac->output->host->lit(dac->output);
}

sl_beam sl_dac_beam(sl_dac *dac, const sl_clock_fit *fit, int64_t point, bool may_light)
{
    sl_nanos time = {sl_clock_fit_time(fit, point).ns + dac->output->clock_offset};
    return sl_feed_read(&dac->feed, time, may_light);
}

void sl_dac_rest(sl_dac *dac, sl_nanos now)
{
    int64_t offset = dac->output->clock_offset;
    if (offset != SL_NEVER)
        sl_feed_rest(&dac->feed, SL_NANOS(now.ns + offset));
}

bool sl_dac_rest_for(sl_dac *dac, sl_nanos duration)
{
    for (int64_t left = duration.ns; left > 0 && !dac->is_closing; left -= RESTING_STEP) {
        sl_sleep_for(SL_NANOS(sl_min(left, RESTING_STEP)));
        sl_dac_rest(dac, sl_monotonic_now());
    }
    return !dac->is_closing;
}

void sl_dac_report(sl_dac *dac, const char *fault)
{
    if (strncmp(dac->fault, fault ? fault : "", sizeof dac->fault - 1) == 0 ||
        pthread_mutex_trylock(&dac->lock) != 0)
        return;
    sl_format(dac->fault, sizeof dac->fault, "%s", fault ? fault : "");
    pthread_mutex_unlock(&dac->lock);
}
