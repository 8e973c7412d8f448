#include "engine/verify/align.h"

#include <math.h>
#include <stdlib.h>

#define AGREEMENT (10 * SL_MILLISECOND)
#define ONE_CANDIDATE (2 * SL_MILLISECOND) /* less than a wave message */
#define STEEPEST 0.1                       /* beyond it, digests have been paired by chance */

enum {
    VOTERS = 64,
    TRIED_AT_EACH_END = 256,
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

/* How many of the seen digests are those of the lead-in. */
static size_t opening_of(const sl_digest_list lists[SL_SIDES], int64_t first)
{
    size_t seen = 0;
    for (size_t w = 0, opening = sl_digests_until(&lists[SL_WANTED], first);
         w < opening && seen < lists[SL_SEEN].count; w++)
        seen += lists[SL_WANTED].items[w].digest == lists[SL_SEEN].items[seen].digest;
    return seen;
}

void sl_lag_search_add(sl_lag_search *search, const sl_digest_list lists[SL_SIDES], int64_t first)
{
    const sl_digest_list *wanted = &lists[SL_WANTED];
    size_t start = sl_digests_until(wanted, first);
    for (size_t s = opening_of(lists, first); s < sl_min_size(lists[SL_SEEN].count, VOTERS) &&
                                              search->votes.size < MOST_VOTES * sizeof(vote);
         s++) {
        const sl_timed_digest *seen = &lists[SL_SEEN].items[s];
        int64_t lags[VOTES_EACH];
        int64_t count = 0;
        for (size_t w = start; w < wanted->count && count < VOTES_EACH; w++)
            if (wanted->items[w].digest == seen->digest)
                lags[count++] = seen->key.minor - wanted->items[w].key.minor;
        /* The first word on a channel may only restate what has long held, so it counts for little.
         */
        for (int64_t i = 0; i < count; i++)
            sl_put(&search->votes, &(vote){lags[i], WHOLE_VOTE / count / (s == 0 ? VOTERS : 1)},
                   sizeof(vote));
    }
}

/* The heaviest run of votes that lie together; its weight is 0 if none is left. */
static vote take_heaviest(vote *votes, size_t count)
{
    vote best = {0};
    size_t middle = 0;
    int64_t weight = 0;
    for (size_t from = 0, to = 0; to < count; to++) {
        weight += votes[to].weight;
        while (votes[to].lag - votes[from].lag > ONE_CANDIDATE)
            weight -= votes[from++].weight;
        if (weight >= best.weight && votes[to].weight) {
            middle = (from + to) / 2;
            best = (vote){votes[middle].lag, weight};
        }
    }
    for (size_t i = 0; i < count; i++)
        votes[i].weight = llabs(votes[i].lag - best.lag) <= ONE_CANDIDATE ? 0 : votes[i].weight;
    return best;
}

void sl_lag_search_shortlist(sl_lag_search *search)
{
    vote *votes = (void *)search->votes.data;
    size_t count = search->votes.size / sizeof *votes;
    if (count)
        qsort(votes, count, sizeof *votes, by_first);
    for (vote best; search->count < SL_CANDIDATES && (best = take_heaviest(votes, count)).weight;
         search->count++)
        search->candidates[search->count].lag = best.lag;
}

void sl_lag_search_try(sl_lag_search *search, const sl_digest_list lists[SL_SIDES], int64_t first)
{
    const sl_digest_list *seen = &lists[SL_SEEN];
    for (size_t s = opening_of(lists, first); s < seen->count; s++) {
        s = s == TRIED_AT_EACH_END ? sl_max_size(s, seen->count - TRIED_AT_EACH_END) : s;
        for (size_t i = 0; i < search->count; i++)
            search->candidates[i].score +=
                sl_nearest_digest(&lists[SL_WANTED], NULL, &seen->items[s],
                                  seen->items[s].key.minor - search->candidates[i].lag,
                                  AGREEMENT) < lists[SL_WANTED].count;
    }
}

bool sl_lag_search_winner(const sl_lag_search *search, int64_t *lag)
{
    size_t best = 0;
    for (size_t i = 1; i < search->count; i++)
        best = search->candidates[i].score > search->candidates[best].score ? i : best;
    *lag = search->candidates[best].lag;
    return search->count > 0;
}

int64_t sl_lag_at(sl_lag_line line, int64_t time)
{
    return line.lag + llrint(line.slope * (double)(time - line.time));
}

size_t sl_digests_until(const sl_digest_list *list, int64_t time)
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

size_t sl_nearest_digest(const sl_digest_list *wanted, const bool *taken,
                         const sl_timed_digest *seen, int64_t time, int64_t reach)
{
    for (size_t after = sl_digests_until(wanted, time), before = after;;) {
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

void sl_fit_add(sl_fit *fit, const sl_digest_list lists[SL_SIDES], int64_t first, int64_t lag)
{
    const sl_digest_list *wanted = &lists[SL_WANTED];
    for (size_t s = 0; s < lists[SL_SEEN].count; s++) {
        const sl_timed_digest *seen = &lists[SL_SEEN].items[s];
        size_t w = sl_nearest_digest(wanted, NULL, seen, seen->key.minor - lag, SL_FURTHEST_DIGEST);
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
    double slope = (double)(late.lag - early.lag) / (double)sl_max(late.time - early.time, 1);
    *span = fabs(slope) <= STEEPEST ? late.time - early.time : 0;
    return *span ? through(fit, 0, fit->count, slope) : level;
}
