#include "engine/verify/verify.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "base/histogram.h"
#include "engine/verify/align.h"
#include "engine/verify/gather.h"

/* Two crystals differ by less. */
#define CLOCKS_DIFFER 300e-6
#define ENDS_MAY_LACK (100 * SL_MILLISECOND)

typedef struct {
    sl_fit fit;
    sl_lag_line line; /* its own */
    sl_histogram lateness;
} row_work;

typedef struct {
    sl_verdict *verdict;
    const sl_manifest *show;
    sl_digests digests;
    sl_capture_info capture_info;
    sl_wanted_times times;
    bool outputs_named;
    int rate;
    int64_t tolerance;
    row_work *work;
    sl_lag_search search;
    sl_lag_line line; /* against which lateness is measured */
} verifier;

static size_t row_of(const sl_verdict *verdict, const sl_digest_channel *channel)
{
    size_t row = 0;
    while (row < verdict->row_count && (verdict->rows[row].track != channel->track ||
                                        verdict->rows[row].protocol != channel->protocol))
        row++;
    return row;
}

static bool list_rows(verifier *self, sl_error *err)
{
    sl_verdict *verdict = self->verdict;
    for (size_t i = 0; i < self->digests.channels.count; i++) {
        const sl_digest_channel *channel = sl_table_at(&self->digests.channels, i);
        verdict->foreign += !channel->used[SL_WANTED];
        if (!channel->used[SL_WANTED] || row_of(verdict, channel) < verdict->row_count)
            continue;
        sl_verified_track *rows = sl_grow(verdict->rows, verdict->row_count, sizeof *rows, err);
        if (!rows)
            return false;
        verdict->rows = rows;
        rows[verdict->row_count++] = (sl_verified_track){
            channel->track, channel->protocol,
            .captured = self->outputs_named || self->capture_info.present[channel->protocol]};
        verdict->stats[channel->protocol] = self->capture_info.stats[channel->protocol];
    }
    return (self->work = sl_alloc(verdict->row_count, sizeof *self->work, err)) != NULL;
}

static int64_t lead_in_until(const verifier *self, const sl_digest_channel *channel)
{
    return channel->holds ? self->times.first.ns : -SL_NEVER;
}

static bool try_candidates(void *context, const sl_digest_channel *channel,
                           const sl_digest_list lists[SL_SIDES], sl_error *err)
{
    verifier *self = context;
    sl_lag_search_try(&self->search, lists, lead_in_until(self, channel));
    return true;
}

static bool cast_votes(void *context, const sl_digest_channel *channel,
                       const sl_digest_list lists[SL_SIDES], sl_error *err)
{
    verifier *self = context;
    sl_lag_search_add(&self->search, lists, lead_in_until(self, channel));
    return !self->search.votes.failed || sl_out_of_memory(err);
}

static bool take_lags(void *context, const sl_digest_channel *channel,
                      const sl_digest_list lists[SL_SIDES], sl_error *err)
{
    verifier *self = context;
    sl_fit_add(&self->work[row_of(self->verdict, channel)].fit, lists, self->times.first.ns,
               self->line.lag);
    return true;
}

/* The two clocks differ by the slope that is measured over the longest time. Packets can only be
 * late, so the track that comes earliest is on time. */
static void fit_lines(verifier *self)
{
    int64_t longest = 0;
    double slope = 0;
    for (size_t i = 0; i < self->verdict->row_count; i++) {
        sl_verified_track *row = &self->verdict->rows[i];
        int64_t span = 0;
        self->work[i].line =
            self->work[i].fit.count ? sl_fit_line(&self->work[i].fit, &span) : self->line;
        row->has_drift = span > 0;
        row->drift = self->work[i].line.slope;
        row->drifts = fabs(row->drift) > CLOCKS_DIFFER &&
                      fabs(row->drift) * 2 * (double)span > (double)self->tolerance;
        slope = span > longest ? row->drift : slope;
        longest = sl_max(longest, span);
    }
    bool placed = false;
    for (size_t i = 0; i < self->verdict->row_count; i++) {
        if (self->work[i].fit.count == 0 || (longest && !self->verdict->rows[i].has_drift))
            continue;
        sl_lag_line line = sl_fit_with_slope(&self->work[i].fit, slope);
        if (!placed || line.lag < sl_lag_at(self->line, line.time))
            self->line = line;
        placed = true;
    }
}

static bool line_up(verifier *self, sl_error *err)
{
    if (!sl_digests_walk(&self->digests, cast_votes, self, err))
        return false;
    sl_lag_search_shortlist(&self->search);
    if (!sl_digests_walk(&self->digests, try_candidates, self, err))
        return false;
    /* A show in which nothing changes can only be lined up by its end. */
    if (!sl_lag_search_winner(&self->search, &self->line.lag))
        self->line.lag = self->capture_info.last.ns - self->times.last_packet.ns;
    if (!sl_digests_walk(&self->digests, take_lags, self, err))
        return false;
    fit_lines(self);
    return true;
}

/* The judging of one channel. */
typedef struct {
    verifier *verifier;
    const sl_digest_channel *channel;
    const sl_digest_list *wanted, *seen;
    size_t row;
    bool *taken[SL_SIDES];
} trial;

static void note(const trial *self, sl_finding_kind kind, int64_t time, int64_t lateness)
{
    sl_verdict *verdict = self->verifier->verdict;
    sl_verified_track *row = &verdict->rows[self->row];
    int64_t *counts[] = {&row->missing, &row->wrong, &row->late};
    ++*counts[kind];
    sl_samples position =
        sl_samples_of(SL_NANOS(sl_max(time, self->verifier->times.first.ns)), self->verifier->rate);
    size_t at = verdict->finding_count;
    while (at > 0 && verdict->findings[at - 1].position.n > position.n)
        at--;
    if (at == SL_MOST_FINDINGS)
        return;
    verdict->finding_count = sl_min_size(verdict->finding_count + 1, SL_MOST_FINDINGS);
    memmove(&verdict->findings[at + 1], &verdict->findings[at],
            (verdict->finding_count - at - 1) * sizeof(sl_finding));
    verdict->findings[at] = (sl_finding){kind,
                                         self->row,
                                         sl_digests_name(&self->verifier->digests, self->channel),
                                         position,
                                         {lateness}};
}

static int64_t show_time(sl_lag_line line, int64_t seen)
{
    return seen - sl_lag_at(line, seen - sl_lag_at(line, seen - line.lag));
}

static int64_t time_of(const trial *self, size_t seen)
{
    return show_time(self->verifier->work[self->row].line, self->seen->items[seen].key.minor);
}

/* What is sent during the lead-in has no time of its own. */
static void pair_opening(const trial *self)
{
    size_t opening = sl_digests_until(self->wanted, self->verifier->times.first.ns);
    for (size_t w = 0, s = 0; self->channel->holds && w < opening && s < self->seen->count; w++)
        if (self->wanted->items[w].digest == self->seen->items[s].digest)
            self->taken[SL_WANTED][w] = self->taken[SL_SEEN][s++] = true;
}

static void pair_within(const trial *self, int64_t reach)
{
    verifier *verifier = self->verifier;
    for (size_t s = 0; s < self->seen->count; s++) {
        const sl_timed_digest *seen = &self->seen->items[s];
        size_t w = self->taken[SL_SEEN][s] ? self->wanted->count
                                           : sl_nearest_digest(self->wanted, self->taken[SL_WANTED],
                                                               seen, time_of(self, s), reach);
        if (w == self->wanted->count)
            continue;
        self->taken[SL_WANTED][w] = self->taken[SL_SEEN][s] = true;
        int64_t due = self->wanted->items[w].key.minor;
        int64_t lateness = seen->key.minor - due - sl_lag_at(verifier->line, due);
        sl_histogram_add(&verifier->work[self->row].lateness, llabs(lateness));
        if (llabs(lateness) > verifier->tolerance)
            note(self, SL_FOUND_LATE, due, lateness);
    }
}

/* A digest that only brings a channel back to what should hold is not wrong. One that is wrong
 * stands for the one that it replaced, which is then not missing too. */
static void judge_the_unpaired(const trial *self)
{
    const sl_digest_list *wanted = self->wanted;
    int64_t tolerance = self->verifier->tolerance;
    for (size_t s = 0; s < self->seen->count; s++) {
        int64_t time = time_of(self, s);
        size_t holding = sl_max_size(sl_digests_until(wanted, time), 1) - 1;
        if (self->taken[SL_SEEN][s] ||
            (self->channel->holds && wanted->items[holding].digest == self->seen->items[s].digest))
            continue;
        size_t w = sl_digests_until(wanted, time - tolerance);
        while (w < wanted->count && self->taken[SL_WANTED][w])
            w++;
        bool replaces = w < wanted->count && wanted->items[w].key.minor <= time + tolerance;
        if (replaces)
            self->taken[SL_WANTED][w] = true;
        note(self, SL_FOUND_WRONG, replaces ? wanted->items[w].key.minor : time, 0);
    }
    for (size_t w = 0; w < wanted->count; w++)
        if (!self->taken[SL_WANTED][w])
            note(self, SL_FOUND_MISSING, wanted->items[w].key.minor, 0);
}

static bool judge(void *context, const sl_digest_channel *channel,
                  const sl_digest_list lists[SL_SIDES], sl_error *err)
{
    verifier *verifier = context;
    trial self = {verifier, channel, &lists[SL_WANTED], &lists[SL_SEEN],
                  .row = row_of(verifier->verdict, channel)};
    sl_verified_track *row = &verifier->verdict->rows[self.row];
    row->expected += (int64_t)self.wanted->count;
    if (!row->captured)
        return true;
    self.taken[SL_WANTED] = sl_alloc(self.wanted->count + self.seen->count, sizeof(bool), err);
    if (!self.taken[SL_WANTED])
        return false;
    self.taken[SL_SEEN] = self.taken[SL_WANTED] + self.wanted->count;
    pair_opening(&self);
    pair_within(&self, verifier->tolerance);
    pair_within(&self, SL_FURTHEST_DIGEST);
    judge_the_unpaired(&self);
    free(self.taken[SL_WANTED]);
    return true;
}

static bool could_carry(const verifier *self, sl_protocol protocol)
{
    static const unsigned kinds[SL_PROTOCOLS + 1] = {
        [SL_SACN] = SL_KIND_BIT(SL_KIND_DMX) | SL_KIND_BIT(SL_KIND_TRANSFORM), /* one port */
        [SL_ARTNET] = SL_KIND_BIT(SL_KIND_DMX),
        [SL_OTP] = SL_KIND_BIT(SL_KIND_TRANSFORM),
        [SL_IDN] = SL_KIND_BIT(SL_KIND_LASER) | SL_KIND_BIT(SL_KIND_DMX),
        [SL_DDP] = SL_KIND_BIT(SL_KIND_DMX),
        [SL_PSN] = SL_KIND_BIT(SL_KIND_TRANSFORM),
        [SL_PROTOCOLS] = UINT_MAX,
    };
    for (size_t i = 0; i < self->show->track_count; i++)
        if (kinds[protocol] & SL_KIND_BIT(self->show->tracks[i].kind))
            return true;
    return false;
}

/* A protocol of which nothing could be read has no rows, but it is not absent. */
static void note_unjudged(const verifier *self)
{
    sl_verdict *verdict = self->verdict;
    const sl_capture_info *capture_info = &self->capture_info;
    verdict->is_capture = capture_info->is_capture;
    verdict->cut_off = capture_info->cut_off;
    for (sl_protocol protocol = 0; protocol <= SL_PROTOCOLS; protocol++) {
        if (!could_carry(self, protocol))
            continue;
        verdict->cut_short[protocol] = capture_info->cut_short[protocol];
        verdict->unjudged |= capture_info->cut_short[protocol] > 0;
        if (protocol < SL_PROTOCOLS && !capture_info->present[protocol] &&
            sl_listener_discarded(&capture_info->stats[protocol]) +
                capture_info->stats[protocol].preview) {
            verdict->stats[protocol] = capture_info->stats[protocol];
            verdict->unjudged = true;
        }
    }
}

static bool conclude(const verifier *self, const char *path, sl_error *err)
{
    sl_verdict *verdict = self->verdict;
    int64_t compared = 0;
    int64_t faults = 0;
    for (size_t i = 0; i < verdict->row_count; i++) {
        sl_verified_track *row = &verdict->rows[i];
        row->median.ns = sl_histogram_quantile(&self->work[i].lateness, 0.5);
        row->high.ns = sl_histogram_quantile(&self->work[i].lateness, 0.99);
        row->worst.ns = sl_histogram_quantile(&self->work[i].lateness, 1);
        compared += row->captured;
        faults += row->missing + row->wrong + row->late + row->drifts;
    }
    for (const sl_listener_stats *stats = verdict->stats; stats < verdict->stats + SL_PROTOCOLS;
         stats++)
        faults += stats->lost + stats->malformed + stats->stale;
    note_unjudged(self);
    int64_t from = sl_clamp(show_time(self->line, self->capture_info.first.ns),
                            self->times.first.ns, self->times.last.ns);
    int64_t to =
        sl_clamp(show_time(self->line, self->capture_info.last.ns), from, self->times.last.ns);
    verdict->from = sl_samples_of(SL_NANOS(from), self->rate);
    verdict->to = sl_samples_of(SL_NANOS(to), self->rate);
    verdict->partial = from - self->times.first.ns > ENDS_MAY_LACK ||
                       sl_min(self->times.last.ns, self->times.last_packet.ns) - to > ENDS_MAY_LACK;
    /* A recording may well start with the first change. */
    verdict->passed =
        faults == 0 && !verdict->unjudged && !(verdict->partial && self->capture_info.is_capture);
    return compared || verdict->unjudged ||
           sl_fail(err, "%s: it has none of the protocols that would carry this show", path);
}

bool sl_verify(const sl_settings *settings, const char *path, sl_nanos tolerance,
               sl_verdict *verdict, sl_error *err)
{
    verifier *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return false;
    self->verdict = verdict;
    self->outputs_named = settings->output_count > 0;
    self->tolerance = tolerance.ns;
    self->show = &settings->shows[0]->manifest;
    self->rate = settings->shows[0]->manifest.base.rate;
    bool ok = sl_digests_open(&self->digests, err) &&
              sl_gather_seen(&self->digests, path, settings->log, &self->capture_info, err) &&
              sl_gather_wanted(&self->digests, settings, &self->capture_info, &self->times, err) &&
              list_rows(self, err) && line_up(self, err) &&
              sl_digests_walk(&self->digests, judge, self, err) && conclude(self, path, err);
    sl_digests_close(&self->digests);
    sl_buffer_free(&self->search.votes);
    free(self->work);
    free(self);
    return ok;
}

void sl_verdict_free(sl_verdict *verdict)
{
    free(verdict->rows);
    verdict->rows = NULL;
}
