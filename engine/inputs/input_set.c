#include "engine/inputs/input_set.h"

#include <math.h>
#include <stdlib.h>

#include "system/thread.h"

#define FOLLOWING_TIME (2.0 * SL_SECOND) /* in which a drift would be steered away */
#define FURTHEST_SKEW 1000e-6
#define LONGEST_WAIT_FOR_SOUND (600 * SL_MILLISECOND)

static bool open_sounds(sl_input_set *input_set, sl_error *err)
{
    int64_t channels = 0;
    for (size_t i = 0; i < input_set->count; i++) {
        if (input_set->inputs[i].kind->protocol != SL_PROTOCOLS)
            continue;
        input_set->sounds[i] =
            sl_sound_input_open(&input_set->inputs[i], &input_set->sink, !input_set->has_card, err);
        if (!input_set->sounds[i])
            return false;
        input_set->has_card = true;
        channels += sl_sound_input_report(input_set->sounds[i]).channels;
    }
    return channels <= SL_MOST_CHANNELS ||
           sl_misuse(err, "a show takes %d channels of sound in all", SL_MOST_CHANNELS);
}

bool sl_input_set_open(sl_input_set *input_set, sl_error *err)
{
    return (input_set->sounds = sl_alloc(input_set->count, sizeof(sl_sound_input *), err)) &&
           (!input_set->reference ||
            (input_set->ptp = sl_ptp_open(input_set->reference, input_set->sink.log, err))) &&
           (input_set->network =
                sl_network_open(input_set->inputs, input_set->count, &input_set->sink,
                                &input_set->clock, input_set->ptp, err)) &&
           open_sounds(input_set, err);
}

bool sl_input_set_start(sl_input_set *input_set, sl_error *err)
{
    input_set->map = (sl_clock_map){.monotonic = sl_monotonic_now()};
    sl_clock_publish(&input_set->clock, input_set->map);
    return sl_network_start(input_set->network, err);
}

void sl_input_set_close(sl_input_set *input_set)
{
    sl_network_close(input_set->network);
    sl_ptp_close(input_set->ptp);
    for (size_t i = 0; input_set->sounds && i < input_set->count; i++)
        sl_sound_input_close(input_set->sounds[i]);
    free(input_set->sounds);
}

static double bounded(double skew)
{
    return fmax(-FURTHEST_SKEW, fmin(skew, FURTHEST_SKEW));
}

/* The loop is critically damped. */
static void follow_talker(sl_input_set *input_set, sl_nanos monotonic)
{
    int64_t ignored = 0;
    sl_listener_stats stats = {0};
    for (size_t i = 0; !stats.drift_at.ns && i < input_set->count; i++)
        stats = sl_network_stats(input_set->network, i, &ignored);
    double since = (double)sl_min(stats.drift_at.ns - input_set->drift_at.ns, SL_SECOND);
    double pull = bounded((double)stats.drift.ns / FOLLOWING_TIME);
    if (since > 0) {
        input_set->drift_at = stats.drift_at;
        input_set->talker_skew =
            bounded(input_set->talker_skew + pull * since / (4 * FOLLOWING_TIME));
    }
    bool is_fresh = sl_clock_running(&input_set->map, monotonic).ns - stats.drift_at.ns < SL_SECOND;
    input_set->map = sl_clock_steered(&input_set->map, monotonic,
                                      input_set->talker_skew + (is_fresh ? pull : 0));
}

sl_nanos sl_input_set_poll(sl_input_set *input_set)
{
    sl_nanos monotonic = sl_monotonic_now();
    if (!input_set->has_card)
        follow_talker(input_set, monotonic);
    int64_t heard = sl_network_heard_until(input_set->network).ns - SL_LISTEN_DISORDER;
    int64_t settled = heard;
    for (size_t i = 0; i < input_set->count; i++) {
        int64_t own =
            heard + sl_min(sl_nanos_of(input_set->inputs[i].latency, input_set->sink.rate).ns, 0);
        if (input_set->sounds[i])
            own = sl_clamp(sl_sound_input_poll(input_set->sounds[i], &input_set->map, monotonic).ns,
                           own - LONGEST_WAIT_FOR_SOUND, own);
        settled = sl_min(settled, own);
    }
    sl_clock_publish(&input_set->clock, input_set->map);
    return SL_NANOS(settled);
}
