#include "outputs/dac/feed.h"

#include "outputs/laser/travel.h"

#define SPARE (200 * SL_MILLISECOND) /* for a reader that looks only now and then */

bool sl_feed_init(sl_feed *feed, const sl_feed_config *config, sl_error *err)
{
    *feed = (sl_feed){.config = *config, .written = -SL_NEVER};
    size_t points = (size_t)sl_scale_ceil(config->ahead.ns + SPARE, config->rate, SL_SECOND);
    return sl_ring_init(&feed->points, points, sizeof(sl_feed_point), err);
}

void sl_feed_free(sl_feed *feed)
{
    sl_ring_free(&feed->points);
}

void sl_feed_write(sl_feed *feed, const sl_scan_block *block)
{
    int64_t count = (int64_t)block->count;
    sl_nanos start = sl_nanos_of_ticks(block->start);
    int64_t length = sl_nanos_of_ticks(block->end).ns - start.ns;
    for (int64_t i = 0; i < count; i++) {
        sl_feed_point point = {{start.ns + length * i / count},
                               block->beams[i],
                               .follows_gap = i == 0 && block->start != feed->written};
        if (!sl_ring_push(&feed->points, &point)) {
            feed->written = -SL_NEVER;
            return;
        }
    }
    feed->written = block->end;
}

static void go_dark(sl_feed *feed)
{
    feed->dark_left = sl_scale_ceil(SL_LONGEST_TRAVEL_US, feed->config.rate, 1000000) + 1;
}

static bool peek(sl_feed *feed)
{
    feed->has_next = feed->has_next || sl_ring_pop(&feed->points, &feed->next);
    return feed->has_next;
}

static void skip_to(sl_feed *feed, sl_nanos time)
{
    while (peek(feed) && feed->next.time.ns < time.ns)
        feed->has_next = false;
    go_dark(feed);
}

/* A lit point is played twice only when no dark one has come in time, and never three times. */
static bool is_to_repeat(const sl_feed *feed, int64_t early)
{
    return sl_beam_lit(feed->at) ? early > feed->config.tolerance.ns / 4 && !feed->has_repeated
                                 : early > SL_SECOND / feed->config.rate;
}

sl_beam sl_feed_read(sl_feed *feed, sl_nanos time, bool may_light)
{
    int64_t tolerance = feed->config.tolerance.ns;
    if (peek(feed) && feed->next.time.ns < time.ns - tolerance)
        skip_to(feed, time);
    int64_t early = peek(feed) ? feed->next.time.ns - time.ns : SL_NEVER;
    if (!may_light || early > tolerance || feed->next.follows_gap) {
        go_dark(feed);
        feed->at = sl_beam_dark(feed->at);
    }
    feed->has_repeated = is_to_repeat(feed, early);
    if (feed->has_repeated)
        return feed->at;
    sl_beam to = feed->next.beam;
    feed->has_next = false;
    if (feed->dark_left == 0)
        return feed->at = to;
    int32_t largest = feed->config.max_step;
    feed->at = sl_beam_dark(largest ? sl_step_towards(feed->at, to, largest) : to);
    feed->dark_left--;
    if (sl_step_size(feed->at, to) > 0)
        go_dark(feed);
    return feed->at;
}

void sl_feed_rest(sl_feed *feed, sl_nanos now)
{
    skip_to(feed, now);
    feed->at = (sl_beam){0};
}
