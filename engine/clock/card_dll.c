#include "engine/clock/card_dll.h"

#include <math.h>
#include <stdlib.h>

#define STRETCH (100 * SL_MILLISECOND)
#define AGREEMENT (2 * SL_MILLISECOND)
#define MASTER_TOLERANCE (30 * SL_MILLISECOND)
#define FOLLOWER_TOLERANCE (10 * SL_MILLISECOND)
#define SILENCE SL_SECOND
#define MOST_SKEW 1e-3

/* The loop starts wide to find the card's rate, and narrows to keep its jitter out. */
#define FIRST_HERTZ 0.1
#define LAST_HERTZ 0.01
#define NARROWING_SECONDS 10.0

enum { TO_AGREE = 3, TO_GIVE_UP = 25, OFF_COUNT_LIMIT = 10 };

/* When the card's frame 0 was heard, if this report is right. */
static int64_t origin(const sl_card_dll *card, sl_card_report report)
{
    return report.heard.ns - sl_nanos_of(SL_SAMPLES(report.frame), card->rate).ns;
}

/* Reads reports until a stretch ends, and leaves its best in `steady`. */
static bool next_stretch(sl_card_dll *card)
{
    for (sl_card_report report; sl_card_timing_take(card->timing, &report);) {
        card->last_heard = report.heard;
        if (report.broken) {
            card->broken = true;
            card->has_best = false;
            card->stretches = card->agreeing = 0;
        }
        if (!card->has_best)
            card->stretch_end.ns = report.heard.ns + STRETCH;
        if (!card->has_best || origin(card, report) < origin(card, card->best))
            card->best = report;
        card->has_best = report.heard.ns < card->stretch_end.ns;
        if (card->has_best)
            continue;
        bool agrees = llabs(origin(card, card->best) - origin(card, card->steady)) < AGREEMENT;
        card->agreeing = agrees ? (int)sl_min(card->agreeing + 1, TO_AGREE) : 0;
        card->stretches += card->stretches < TO_GIVE_UP;
        card->steady = card->best;
        return true;
    }
    return false;
}

static bool is_steady(const sl_card_dll *card)
{
    return card->agreeing == TO_AGREE || card->stretches == TO_GIVE_UP;
}

bool sl_card_dll_lock(sl_card_dll *card)
{
    while (next_stretch(card)) {
    }
    return is_steady(card);
}

/* The time of the sample that the card should have been playing at its steady report. */
static int64_t expected(const sl_card_dll *card, const sl_clock_map *map)
{
    return sl_clock_running(map, card->steady.heard).ns + card->latency.ns;
}

static void place(sl_card_dll *card, const sl_clock_map *map)
{
    card->slips += card->timing->offset != SL_CARD_UNPLACED;
    card->timing->offset =
        sl_samples_of(SL_NANOS(expected(card, map)), card->rate).n - card->steady.frame;
    sl_nanos now = {expected(card, map)};
    card->own = (sl_clock_map){now, now, card->resampled ? card->drift : 0};
    card->off_count = 0;
    card->broken = false;
    card->placed = true;
}

static void steer(sl_card_dll *card, sl_clock_map *map, sl_nanos monotonic, int64_t ahead)
{
    double step = (double)STRETCH / SL_SECOND;
    double hertz = fmax(LAST_HERTZ, FIRST_HERTZ / (1 + card->locked_for / NARROWING_SECONDS));
    double omega = 2 * M_PI * hertz;
    double error = (double)sl_clamp(ahead, -AGREEMENT, AGREEMENT) / SL_SECOND;
    card->drift = fmax(-MOST_SKEW, fmin(card->drift + omega * omega * error * step, MOST_SKEW));
    card->locked_for += step;
    *map = sl_clock_steered(map, monotonic, card->drift + M_SQRT2 * omega * error);
}

static void follow(sl_card_dll *card, sl_clock_map *map, sl_nanos monotonic)
{
    int64_t offset = card->timing->offset;
    if (offset == SL_CARD_UNPLACED) {
        if (is_steady(card))
            place(card, map);
        return;
    }
    sl_nanos due = {expected(card, map)};
    int64_t ahead = sl_nanos_of(SL_SAMPLES(card->steady.frame + offset), card->rate).ns -
                    sl_clock_running(&card->own, due).ns;
    card->off_count =
        llabs(ahead) > (card->master || card->resampled ? MASTER_TOLERANCE : FOLLOWER_TOLERANCE)
            ? card->off_count + 1
            : 0;
    if (card->broken && is_steady(card) && llabs(ahead) < AGREEMENT)
        card->broken = false;
    if (card->off_count >= OFF_COUNT_LIMIT || (card->broken && is_steady(card)))
        place(card, map);
    else if (card->master && !card->broken && card->off_count == 0)
        steer(card, map, monotonic, ahead);
    else if (card->resampled && !card->broken && card->off_count == 0)
        steer(card, &card->own, due, ahead);
}

void sl_card_dll_update(sl_card_dll *card, sl_clock_map *map, sl_nanos monotonic)
{
    if (card->timing->offset == SL_CARD_UNPLACED && card->placed) { /* it has been opened anew */
        card->stretches = card->agreeing = 0;
        card->placed = false;
    }
    if (card->timing->offset == SL_CARD_UNPLACED && sl_card_dll_lock(card))
        place(card, map);
    while (next_stretch(card))
        follow(card, map, monotonic);
    card->timing->drift = card->own.skew;
    sl_nanos now = sl_clock_running(map, monotonic);
    card->timing->ahead =
        (double)(sl_clock_running(&card->own, now).ns - now.ns) * card->rate / SL_SECOND;
    bool silent = monotonic.ns - card->last_heard.ns > SILENCE;
    bool together =
        card->timing->offset != SL_CARD_UNPLACED && !card->broken && card->off_count == 0;
    if (silent)
        card->stretches = card->agreeing = 0;
    card->state = silent ? SL_CLOCK_HOLDOVER : SL_CLOCK_LOCKING;
    if (together && !silent)
        card->state = SL_CLOCK_LOCKED;
    else if (card->master) /* run on at the rate that was learnt */
        *map = sl_clock_steered(map, monotonic, card->drift);
}
