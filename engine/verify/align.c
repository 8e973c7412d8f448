#include "engine/verify/align.h"

#include <math.h>
#include <stdlib.h>

#define AGREEMENT (10 * SL_MILLISECOND)

enum {
    VOTERS = 64,
    VOTES_EACH = 64,
    MOST_VOTES = 1 << 20,
    WHOLE_VOTE = 1 << 20,
    FEWEST_FOR_SLOPE = 12,
    FOLLOWING = 16
};

typedef struct {
    int64_t lag, weight;
} vote;

static int by_first(const void *a, const void *b)
{
    return sl_compare(*(const int64_t *)a, *(const int64_t *)b);
}

void sl_ballot_add(sl_ballot *ballot, const sl_mark_list lists[SL_SIDES], int64_t first)
{
    const sl_mark_list *wanted = &lists[SL_WANTED];
    size_t start = sl_marks_until(wanted, first);
    for (size_t s = 0; s < sl_min_size(lists[SL_SEEN].count, VOTERS) &&
                       ballot->votes.size < MOST_VOTES * sizeof(vote);
         s++) {
        const sl_mark *seen = &lists[SL_SEEN].items[s];
        int64_t lags[VOTES_EACH];
        int64_t count = 0;
        for (size_t w = start; w < wanted->count && count < VOTES_EACH; w++)
            if (wanted->items[w].digest == seen->digest)
                lags[count++] = seen->key.minor - wanted->items[w].key.minor;
        /* The first word on a channel may only restate what has long held, so it counts for little.
         */
        for (int64_t i = 0; i < count; i++)
            sl_put(&ballot->votes, &(vote){lags[i], WHOLE_VOTE / count / (s == 0 ? VOTERS : 1)},
                   sizeof(vote));
    }
}

bool sl_ballot_count(sl_ballot *ballot, int64_t *lag)
{
    vote *votes = (void *)ballot->votes.data;
    size_t count = ballot->votes.size / sizeof *votes;
    if (count == 0)
        return false;
    qsort(votes, count, sizeof *votes, by_first);
    int64_t best = 0;
    int64_t weight = 0;
    for (size_t from = 0, to = 0; to < count; to++) {
        weight += votes[to].weight;
        while (votes[to].lag - votes[from].lag > AGREEMENT)
            weight -= votes[from++].weight;
        if (weight >= best) {
            best = weight;
            *lag = votes[(from + to) / 2].lag;
        }
    }
    return true;
}

int64_t sl_lag_at(sl_lag_line line, int64_t time)
{
    return line.lag + llrint(line.slope * (double)(time - line.time));
}

size_t sl_marks_until(const sl_mark_list *list, int64_t time)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (list->items[middle].key.minor <= time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t sl_nearest_mark(const sl_mark_list *wanted, const bool *taken, const sl_mark *seen,
                       int64_t time, int64_t reach)
{
    for (size_t after = sl_marks_until(wanted, time), before = after;;) {
        int64_t back = before > 0 ? time - wanted->items[before - 1].key.minor : SL_NEVER;
        int64_t on = after < wanted->count ? wanted->items[after].key.minor - time : SL_NEVER;
        if (sl_min(back, on) > reach)
            return wanted->count;
        size_t at = back <= on ? --before : after++;
        if (wanted->items[at].digest == seen->digest && !(taken && taken[at]))
            return at;
    }
}

static void offer(sl_fit *fit, int64_t time, int64_t lag)
{
    if (fit->offered++ % (UINT64_C(1) << fit->halvings))
        return;
    fit->points[fit->count][0] = time;
    fit->points[fit->count++][1] = lag;
    if (fit->count < SL_FIT_POINTS)
        return;
    for (size_t i = 1; i < SL_FIT_POINTS / 2; i++)
        memcpy(fit->points[i], fit->points[2 * i], sizeof fit->points[i]);
    fit->count /= 2;
    fit->halvings++;
}

void sl_fit_add(sl_fit *fit, const sl_mark_list lists[SL_SIDES], int64_t first, int64_t lag)
{
    const sl_mark_list *wanted = &lists[SL_WANTED];
    for (size_t s = 0; s < lists[SL_SEEN].count; s++) {
        const sl_mark *seen = &lists[SL_SEEN].items[s];
        size_t w = sl_nearest_mark(wanted, NULL, seen, seen->key.minor - lag, SL_FURTHEST_MARK);
        if (w == wanted->count || wanted->items[w].key.minor <= first)
            continue;
        int64_t own = seen->key.minor - wanted->items[w].key.minor;
        offer(fit, wanted->items[w].key.minor, own);
        lag += sl_clamp(own - lag, -AGREEMENT, AGREEMENT) / FOLLOWING;
    }
}

/* The line of that slope through the middle of some points, which are in time order. */
static sl_lag_line through(const sl_fit *fit, size_t first, size_t count, double slope)
{
    sl_lag_line line = {fit->points[first + count / 2][0], 0, slope};
    int64_t lags[SL_FIT_POINTS];
    for (size_t i = 0; i < count; i++)
        lags[i] = fit->points[first + i][1] - sl_lag_at(line, fit->points[first + i][0]);
    qsort(lags, count, sizeof *lags, by_first);
    line.lag = lags[(count - 1) / 2];
    return line;
}

sl_lag_line sl_fit_with_slope(sl_fit *fit, double slope)
{
    qsort(fit->points, fit->count, sizeof *fit->points, by_first);
    return through(fit, 0, fit->count, slope);
}

sl_lag_line sl_fit_line(sl_fit *fit, int64_t *span)
{
    sl_lag_line level = sl_fit_with_slope(fit, 0);
    size_t half = fit->count / 2;
    *span = 0;
    if (fit->count < FEWEST_FOR_SLOPE)
        return level;
    sl_lag_line early = through(fit, 0, half, 0);
    sl_lag_line late = through(fit, fit->count - half, half, 0);
    *span = late.time - early.time;
    return *span ? through(fit, 0, fit->count, (double)(late.lag - early.lag) / (double)*span)
                 : level;
}
