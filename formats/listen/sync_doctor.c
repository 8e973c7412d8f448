#include "formats/listen/sync_doctor.h"

#include <math.h>
#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/sync.h"

enum { QUIET_BEFORE = 48, FILL_FROM = 40, FILL_TO = 16, MOST_BURSTS = 64 };

typedef struct {
    size_t starts[MOST_BURSTS];
    size_t count;
    int32_t peak;
} bursts;

/* Whatever was done to it, the signal is still short bursts, evenly spaced. */
static bool find_bursts(const int32_t *samples, size_t count, bursts *found)
{
    size_t loud = 0;
    for (size_t i = 0; i < count; i++)
        found->peak = (int32_t)sl_max(found->peak, abs(samples[i]));
    for (size_t i = 0, last = 0; i + SL_SYNC_SAMPLES < count; i++) {
        if (abs(samples[i]) <= found->peak / 3)
            continue;
        if (i > last + SL_SYNC_SAMPLES + QUIET_BEFORE && found->count < MOST_BURSTS)
            found->starts[found->count++] = i;
        last = i;
        loud++;
    }
    size_t even = 0;
    for (size_t i = 2; i < found->count; i++)
        even += llabs((int64_t)(found->starts[i] + found->starts[i - 2]) -
                      2 * (int64_t)found->starts[i - 1]) <= SL_SYNC_SAMPLES;
    return found->count >= 3 && 2 * even >= found->count - 2 && loud < count / 4;
}

bool sl_sync_diagnose(const int32_t *samples, size_t count, char *text, size_t size)
{
    bursts found = {0};
    if (!find_bursts(samples, count, &found))
        return false;
    int32_t low_bits = 0;
    int64_t noise = 0;
    double marker = 0;
    double smear = 0;
    for (size_t i = 0; i < found.count; i++) {
        const int32_t *at = samples + found.starts[i];
        marker += (at[0] - (double)at[1]) / 2 / (double)found.count;
        smear += (abs(at[-1]) + abs(at[0] + at[1]) + abs(at[2])) / (double)found.count;
        for (ptrdiff_t k = -FILL_FROM; k < SL_SYNC_SAMPLES; k++) {
            low_bits |= at[k] & 0xFF;
            noise = k < -FILL_TO ? sl_max(noise, abs(at[k])) : noise;
        }
    }
    text[0] = '\0';
    if (smear > found.peak / 50.0 + 4.0 * (double)noise || noise > found.peak / 20) {
        sl_format(text, size,
                  "it has been resampled or filtered; keep every device on its way at the signal's "
                  "own rate");
        return true;
    }
    double gain = fabs(marker) / (double)SL_SYNC_MARKER;
    double slack = (low_bits ? 0.4 : 256) + (double)noise;
    if (fabs(fabs(marker) - (double)SL_SYNC_MARKER) > slack)
        sl_append(text, size, "a gain of %+.4g dB has been applied; ", 20 * log10(gain));
    if (marker < 0)
        sl_append(text, size, "its polarity is inverted; ");
    if (!low_bits)
        sl_append(text, size, "it has been truncated to 16 bits; ");
    if (noise)
        sl_append(text, size, "dither or noise has been added; ");
    sl_append(text, size,
              text[0] ? "it needs a path that keeps all 24 bits as they are"
                      : "its level is right, but its packets are malformed");
    return true;
}
