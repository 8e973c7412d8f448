#include "engine/inputs/input_set.h"

#include <math.h>
#include <stdlib.h>

#include "system/thread.h"

#define FOLLOWING_TIME (2.0 * SL_SECOND) /* in which a drift would be steered away */
#define FURTHEST_SKEW 1000e-6
#define LONGEST_WAIT_FOR_SOUND (600 * SL_MILLISECOND)

static bool open_sounds(sl_intake *intake, sl_error *err)
{
    int64_t channels = 0;
    for (size_t i = 0; i < intake->count; i++) {
        if (intake->inputs[i].kind->protocol != SL_PROTOCOLS)
            continue;
        intake->sounds[i] =
            sl_sound_input_open(&intake->inputs[i], &intake->hearer, !intake->has_card, err);
        if (!intake->sounds[i])
            return false;
        intake->has_card = true;
        channels += sl_sound_input_report(intake->sounds[i]).channels;
    }
    return channels <= SL_MOST_CHANNELS ||
           sl_misuse(err, "a show takes %d channels of sound in all", SL_MOST_CHANNELS);
}

bool sl_intake_open(sl_intake *intake, sl_error *err)
{
    return (intake->sounds = sl_alloc(intake->count, sizeof(sl_sound_input *), err)) &&
           (!intake->reference ||
            (intake->ptp = sl_ptp_open(intake->reference, intake->hearer.log, err))) &&
           (intake->network = sl_network_open(intake->inputs, intake->count, &intake->hearer,
                                              &intake->clock, intake->ptp, err)) &&
           open_sounds(intake, err);
}

bool sl_intake_start(sl_intake *intake, sl_error *err)
{
    intake->map = (sl_clock_map){.monotonic = sl_monotonic_now()};
    sl_clock_publish(&intake->clock, intake->map);
    return sl_network_start(intake->network, err);
}

void sl_intake_close(sl_intake *intake)
{
    sl_network_close(intake->network);
    sl_ptp_close(intake->ptp);
    for (size_t i = 0; intake->sounds && i < intake->count; i++)
        sl_sound_input_close(intake->sounds[i]);
    free(intake->sounds);
}

static double bounded(double skew)
{
    return fmax(-FURTHEST_SKEW, fmin(skew, FURTHEST_SKEW));
}

/* The loop is critically damped. */
static void follow_talker(sl_intake *intake, sl_nanos monotonic)
{
    int64_t ignored = 0;
    sl_tally tally = {0};
    for (size_t i = 0; !tally.drift_at.ns && i < intake->count; i++)
        tally = sl_network_tally(intake->network, i, &ignored);
    double since = (double)sl_min(tally.drift_at.ns - intake->drift_at.ns, SL_SECOND);
    double pull = bounded((double)tally.drift.ns / FOLLOWING_TIME);
    if (since > 0) {
        intake->drift_at = tally.drift_at;
        intake->talker_skew = bounded(intake->talker_skew + pull * since / (4 * FOLLOWING_TIME));
    }
    bool is_fresh = sl_clock_running(&intake->map, monotonic).ns - tally.drift_at.ns < SL_SECOND;
    intake->map =
        sl_clock_steered(&intake->map, monotonic, intake->talker_skew + (is_fresh ? pull : 0));
}

sl_nanos sl_intake_service(sl_intake *intake)
{
    sl_nanos monotonic = sl_monotonic_now();
    if (!intake->has_card)
        follow_talker(intake, monotonic);
    int64_t heard = sl_network_heard_until(intake->network).ns - SL_LISTEN_DISORDER;
    int64_t settled = heard;
    for (size_t i = 0; i < intake->count; i++) {
        int64_t own =
            heard + sl_min(sl_nanos_of(intake->inputs[i].latency, intake->hearer.rate).ns, 0);
        if (intake->sounds[i])
            own = sl_clamp(sl_sound_input_service(intake->sounds[i], &intake->map, monotonic).ns,
                           own - LONGEST_WAIT_FOR_SOUND, own);
        settled = sl_min(settled, own);
    }
    sl_clock_publish(&intake->clock, intake->map);
    return SL_NANOS(settled);
}
