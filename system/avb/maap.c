#include "system/avb/maap.h"

/* The timers keep inside their limits, 500 to 600 ms and 30 to 32 s, though they wake a little
 * late. */
enum {
    PROBES = 4,
    PROBE_MS = 505,
    PROBE_SPREAD_MS = 85,
    ANNOUNCE_MS = 30050,
    ANNOUNCE_SPREAD_MS = 1900
};

void sl_maap_claim_begin(sl_maap_claim *claim, sl_nanos now)
{
    if (!claim->range.start)
        claim->range.start =
            SL_MAAP_POOL +
            (uint64_t)sl_random_below(&claim->random, SL_MAAP_POOL_SIZE - claim->range.count + 1);
    claim->held = false;
    claim->probes = PROBES;
    claim->due = now;
}

bool sl_maap_claim_speak(sl_maap_claim *claim, sl_nanos now, sl_maap *message)
{
    if (now.ns < claim->due.ns)
        return false;
    claim->held = claim->probes == 0;
    *message = (sl_maap){claim->held ? SL_MAAP_ANNOUNCE : SL_MAAP_PROBE, .requested = claim->range};
    int64_t millis = 0;
    if (claim->held)
        millis = ANNOUNCE_MS + sl_random_below(&claim->random, ANNOUNCE_SPREAD_MS);
    else if (--claim->probes > 0)
        millis = PROBE_MS + sl_random_below(&claim->random, PROBE_SPREAD_MS);
    claim->due.ns = now.ns + millis * SL_MILLISECOND;
    return true;
}

static sl_maap_range overlap(sl_maap_range a, sl_maap_range b)
{
    int64_t start = sl_max((int64_t)a.start, (int64_t)b.start);
    int64_t end = sl_min((int64_t)a.start + a.count, (int64_t)b.start + b.count);
    return (sl_maap_range){(uint64_t)start, (uint16_t)sl_max(end - start, 0)};
}

bool sl_maap_claim_hear(sl_maap_claim *claim, uint64_t from, const sl_maap *heard, sl_nanos now,
                        sl_maap *reply)
{
    bool probed = heard->type == SL_MAAP_PROBE;
    sl_maap_range shared =
        overlap(claim->range, heard->type == SL_MAAP_DEFEND ? heard->conflict : heard->requested);
    if (shared.count == 0)
        return false;
    if (claim->held && probed) {
        *reply = (sl_maap){SL_MAAP_DEFEND, heard->requested, shared};
        return true;
    }
    /* Between equals, the lower address keeps the range, with its last octet counting most. */
    bool equals = claim->held || probed;
    if (!equals || __builtin_bswap64(claim->mac) >= __builtin_bswap64(from)) {
        claim->range.start = 0;
        sl_maap_claim_begin(claim, now);
    }
    return false;
}
