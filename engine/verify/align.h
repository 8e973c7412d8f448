/* Lines up what was seen with what is wanted. Times are in nanoseconds, and a lag is a seen time
 * minus a wanted one. Every struct starts zeroed. */
#ifndef SL_ENGINE_VERIFY_ALIGN_H
#define SL_ENGINE_VERIFY_ALIGN_H

#include "engine/verify/digests.h"

/* Finds the lag at which most digests agree, in two rounds over the channels. Where content
 * repeats, the first leaves many lags nearly level; the second tries the best of them on the
 * capture's ends. Digests of states that are wanted at or before `first` are sent during the
 * lead-in, and say nothing of time; give -SL_NEVER for a channel that holds no states. */
enum { SL_CANDIDATES = 16 };

typedef struct {
    sl_buffer votes;
    struct {
        int64_t lag, score;
    } candidates[SL_CANDIDATES];
    size_t count;
} sl_lag_search;

/* The first digests that were seen vote, each for every wanted digest that is like it. */
void sl_lag_search_add(sl_lag_search *search, const sl_digest_list lists[SL_SIDES], int64_t first);
void sl_lag_search_shortlist(sl_lag_search *search);
void sl_lag_search_try(sl_lag_search *search, const sl_digest_list lists[SL_SIDES], int64_t first);

/* False if nobody voted. Of equals, it takes the earliest place in the show. */
bool sl_lag_search_winner(const sl_lag_search *search, int64_t *lag);

/* The lag as it drifts. */
typedef struct {
    int64_t time, lag; /* a point on it */
    double slope;
} sl_lag_line;

int64_t sl_lag_at(sl_lag_line line, int64_t time);

/* Fits such a line by medians, to a bounded share of the lags that it is given. */
enum { SL_FIT_POINTS = 2048 };

typedef struct {
    int64_t points[SL_FIT_POINTS][2]; /* time and lag */
    size_t count;
    uint64_t offered;
    unsigned halvings;
} sl_fit;

/* Pairs digests with the nearest of their like, following the lag as it drifts from `lag`, and
 * takes theirs in. */
void sl_fit_add(sl_fit *fit, const sl_digest_list lists[SL_SIDES], int64_t first, int64_t lag);

/* These need a point at least. The first also gives how long a time its slope is measured over. */
sl_lag_line sl_fit_line(sl_fit *fit, int64_t *span);
sl_lag_line sl_fit_with_slope(sl_fit *fit, double slope);

/* The wanted digest like `seen` that is nearest to `time`, no further than `reach`, and not `taken`
 * (which may be NULL). The list's count if there is none. */
size_t sl_nearest_digest(const sl_digest_list *wanted, const bool *taken,
                         const sl_timed_digest *seen, int64_t time, int64_t reach);

/* How many digests lie at or before a time. */
size_t sl_digests_until(const sl_digest_list *list, int64_t time);

/* What is further than this from its time is wrong, and not late. */
#define SL_FURTHEST_DIGEST SL_SECOND

#endif
