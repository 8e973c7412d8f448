#include "engine/record/report.h"

#include <math.h>

#include "base/text.h"

#define QUIET (3 * SL_SECOND) /* longer than any keep-alive */

static void describe_sound(sl_sound_report sound, sl_input_report *report)
{
    report->packets = -1;
    report->lost = sound.gaps;
    sl_format(report->heard, sizeof report->heard, "%lld channel%s", (long long)sound.channels,
              sl_plural(sound.channels));
    if (sound.stopped || sound.peak < 1e-5)
        sl_format(report->brief, sizeof report->brief, "%s", sound.stopped ? "DOWN" : "silent");
    else
        sl_format(report->brief, sizeof report->brief, "%.0f dB", 20 * log10(sound.peak));
    if (sound.gaps)
        sl_format(report->faults, sizeof report->faults, "%lld break%s in the sound",
                  (long long)sound.gaps, sl_plural(sound.gaps));
}

void sl_input_report_of(const sl_input_set *input_set, size_t index, sl_nanos now,
                        sl_input_report *report)
{
    const sl_input *input = &input_set->inputs[index];
    *report = (sl_input_report){input->name, .kind = input->kind->name};
    if (input_set->sounds[index]) {
        describe_sound(sl_sound_input_report(input_set->sounds[index]), report);
        return;
    }
    int64_t overflowed = 0;
    sl_listener_stats stats = sl_network_stats(input_set->network, index, &overflowed);
    report->packets = stats.packets;
    report->lost = sl_max(stats.lost, overflowed); /* senders' counts show most of the latter too */
    report->lost += stats.repeated + stats.stale;
    sl_format(report->advice, sizeof report->advice, "%s", stats.advice);
    if (stats.addresses && now.ns - stats.heard.ns < QUIET)
        sl_format(report->brief, sizeof report->brief, "%zu %s", stats.addresses,
                  input->kind->brief);
    else
        sl_format(report->brief, sizeof report->brief, "silent");
    sl_format(report->heard, sizeof report->heard, stats.addresses ? "%zu %s%s" : "nothing",
              stats.addresses, input->kind->addresses, sl_plural((int64_t)stats.addresses));
    sl_append(report->heard, sizeof report->heard, "%s%s", stats.source[0] ? " from " : "",
              stats.source);
    sl_listener_describe_faults(&stats, report->faults, sizeof report->faults);
    if (overflowed)
        sl_append(report->faults, sizeof report->faults,
                  "%sthis machine had no room for %lld; raise net.core.rmem_max",
                  report->faults[0] ? "; " : "", (long long)overflowed);
}
