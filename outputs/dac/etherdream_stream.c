#include "outputs/dac/etherdream_stream.h"

#define WATCHING SL_MILLISECOND /* a blackout waits no longer */
#define RESTING (5 * SL_MILLISECOND)
#define FEEDING (4 * SL_MILLISECOND)
#define PINGING (100 * SL_MILLISECOND)
#define BETWEEN_STREAMS (500 * SL_MILLISECOND) /* for the shutter's sake */
#define STUCK (500 * SL_MILLISECOND)
#define DEAD (5 * SL_SECOND)
#define ENDING (100 * SL_MILLISECOND)
#define SETTLED (400 * SL_MICROSECOND)
#define SLOW_TO_SETTLE (2 * SL_SECOND)
#define NEW_ARMING SL_SECOND /* one that comes sooner was not given in answer to the stop */

enum { ROOM_PERCENT = 80, FIRST_READINGS = 2 };

static sl_nanos now_of(const sl_etherdream_stream *stream)
{
    return stream->link.now(stream->link.context);
}

static size_t unanswered(const sl_etherdream_stream *stream)
{
    return stream->asked - stream->answered;
}

static void expect_reply(sl_etherdream_stream *stream, sl_etherdream_command command)
{
    sl_nanos now = now_of(stream);
    if (unanswered(stream) == 0)
        stream->heard = now;
    stream->questions[stream->asked++ % SL_ETHERDREAM_UNANSWERED] =
        (sl_etherdream_question){command, now, stream->points};
}

static void send_plain(sl_etherdream_stream *stream, sl_etherdream_command command)
{
    sl_put_u8(&stream->unsent, command);
    expect_reply(stream, command);
}

void sl_etherdream_stream_begin(sl_etherdream_stream *stream, sl_dac *dac, sl_dac_link link)
{
    *stream = (sl_etherdream_stream){.dac = dac,
                                     .link = link,
                                     .capacity = SL_ETHERDREAM_LEAST_CAPACITY,
                                     .fastest = SL_ETHERDREAM_FASTEST,
                                     .begun = {-SL_NEVER},
                                     .next_command = {-SL_NEVER},
                                     .stop_seen = {SL_NEVER},
                                     .had_no_stop = stream->had_no_stop};
    stream->unsent = sl_buffer_over(stream->outgoing, sizeof stream->outgoing);
    expect_reply(stream, SL_ETHERDREAM_PING); /* its greeting */
}

static void stop(sl_etherdream_stream *stream)
{
    if (stream->phase != SL_ETHERDREAM_RESTS)
        send_plain(stream, SL_ETHERDREAM_STOP);
    stream->phase = SL_ETHERDREAM_RESTS;
}

/* Sending */

static int64_t lead_points(const sl_etherdream_stream *stream)
{
    return sl_min(sl_scale_floor(stream->dac->lead.ns, stream->dac->rate, SL_SECOND),
                  stream->capacity * ROOM_PERCENT / 100);
}

static bool has_settled(const sl_etherdream_stream *stream)
{
    return stream->readings >= FIRST_READINGS && sl_clock_fit_doubt(&stream->fit).ns <= SETTLED;
}

/* Until the stream has begun, nobody knows when its points will play. */
static void send_points(sl_etherdream_stream *stream, int64_t count)
{
    bool may_light = has_settled(stream);
    sl_etherdream_write_data(&stream->unsent, (size_t)count);
    for (int64_t end = stream->points + count; stream->points < end; stream->points++)
        sl_etherdream_write_point(
            &stream->unsent, stream->phase == SL_ETHERDREAM_STREAMS
                                 ? sl_dac_beam(stream->dac, &stream->fit, stream->points, may_light)
                                 : (sl_beam){0});
    expect_reply(stream, SL_ETHERDREAM_DATA);
}

static void fill(sl_etherdream_stream *stream, sl_nanos now)
{
    int64_t wanted = lead_points(stream) - stream->points;
    sl_dac_rest(stream->dac, now);
    if (wanted > 0) {
        send_points(stream, sl_min(wanted, SL_ETHERDREAM_BATCH));
    } else if (unanswered(stream) == 0) {
        sl_etherdream_write_begin(&stream->unsent, (uint32_t)stream->dac->rate);
        expect_reply(stream, SL_ETHERDREAM_BEGIN);
        stream->fit = sl_clock_fit_begin(stream->dac->rate, now);
        stream->phase = SL_ETHERDREAM_STREAMS;
        stream->next_command = now;
    }
}

static void feed(sl_etherdream_stream *stream, sl_nanos now)
{
    sl_nanos surely = {now.ns - (stream->readings ? sl_clock_fit_doubt(&stream->fit).ns : 0)};
    int64_t wanted =
        sl_clock_fit_point(&stream->fit, surely) + lead_points(stream) - stream->points;
    if (now.ns < stream->next_command.ns || wanted <= 0)
        return;
    send_points(stream, sl_min(wanted, SL_ETHERDREAM_BATCH));
    stream->next_command.ns = wanted > SL_ETHERDREAM_BATCH ? now.ns : now.ns + FEEDING;
}

static const char *hindrance(const sl_etherdream_stream *stream)
{
    if (stream->status.is_stopped)
        return "its emergency stop has been pressed; release it, and then arm again";
    if (stream->status.has_own_source)
        return "it is set to play from its own card or generator";
    if (stream->status.playback == SL_ETHERDREAM_PLAYING)
        return "another program is playing on it";
    return stream->dac->rate > stream->fastest ? "it cannot play so fast; lower pps=" : NULL;
}

static void rest(sl_etherdream_stream *stream, sl_nanos now)
{
    sl_dac_rest(stream->dac, now);
    if (unanswered(stream))
        return;
    bool is_lit = sl_dac_is_lit(stream->dac);
    stream->fault = hindrance(stream);
    /* Not at the end of the arming delay, in which the stop may be pressed again. */
    if (stream->status.is_stopped && now.ns - stream->stop_seen.ns >= NEW_ARMING &&
        stream->dac->output->host->is_armed(stream->dac->output)) {
        send_plain(stream, SL_ETHERDREAM_CLEAR);
    } else if (is_lit && !stream->fault && now.ns >= stream->begun.ns + BETWEEN_STREAMS) {
        /* A program that died may have left it prepared. */
        if (stream->status.playback == SL_ETHERDREAM_PREPARED)
            send_plain(stream, SL_ETHERDREAM_STOP);
        stream->points = stream->readings = 0;
        stream->begun = now;
        stream->phase = SL_ETHERDREAM_PREPARES;
        send_plain(stream, SL_ETHERDREAM_PREPARE);
    } else if (now.ns >= stream->next_command.ns) {
        send_plain(stream, SL_ETHERDREAM_PING);
        stream->next_command.ns = now.ns + PINGING;
    }
}

static bool flush(sl_etherdream_stream *stream)
{
    sl_buffer *unsent = &stream->unsent;
    if (unsent->size == 0)
        return true;
    sl_usb_transfer transfer = {SL_DAC_OUT, .bytes = unsent->data, .size = unsent->size};
    int64_t size = stream->link.transfer(stream->link.context, &transfer);
    if (size < 0)
        return false;
    unsent->size -= (size_t)size;
    memmove(unsent->data, unsent->data + size, unsent->size);
    return true;
}

/* Hearing */

static void follow_emergency_stop(sl_etherdream_stream *stream, const sl_etherdream_reply *reply)
{
    const sl_etherdream_status *status = &reply->status;
    bool is_new = stream->stop_seen.ns == SL_NEVER || reply->command == SL_ETHERDREAM_CLEAR;
    if (!status->is_stopped || is_new)
        stream->stop_seen.ns = status->is_stopped ? stream->heard.ns : SL_NEVER;
    /* A stop that is over already shows only in the flag. */
    bool was_brief = status->was_stopped && stream->had_no_stop;
    stream->had_no_stop = !status->was_stopped;
    if (was_brief || (status->is_stopped && stream->heard.ns - stream->stop_seen.ns < NEW_ARMING))
        stream->dac->output->host->disarm(stream->dac->output);
}

static void follow_stream(sl_etherdream_stream *stream, const sl_etherdream_reply *reply,
                          sl_etherdream_question question)
{
    const sl_etherdream_status *status = &reply->status;
    bool plays = stream->phase == SL_ETHERDREAM_STREAMS;
    int64_t waiting = (uint32_t)((uint32_t)question.points - status->played);
    bool is_ours = !plays || waiting <= sl_min(question.points, UINT16_MAX);
    /* A refusal while it plays means that points were dropped. */
    if (!reply->is_done || !is_ours ||
        status->playback != (plays ? SL_ETHERDREAM_PLAYING : SL_ETHERDREAM_PREPARED)) {
        stream->dac->output->underruns += !status->is_stopped && !status->was_stopped;
        stop(stream);
    } else if (plays) {
        sl_clock_fit_take(&stream->fit, question.points - waiting, question.sent, stream->heard);
        stream->readings++;
        stream->fault = has_settled(stream) || stream->heard.ns - stream->begun.ns < SLOW_TO_SETTLE
                            ? NULL
                            : "it answers too slowly to be kept on time, so it stays dark";
    }
}

static bool take_reply(sl_etherdream_stream *stream)
{
    sl_etherdream_reply reply;
    sl_etherdream_question question =
        stream->questions[stream->answered % SL_ETHERDREAM_UNANSWERED];
    if (!sl_etherdream_read_reply(sl_cursor_over(stream->reply, sizeof stream->reply), &reply) ||
        unanswered(stream) == 0 || reply.command != question.command)
        return false;
    stream->answered++;
    stream->heard = now_of(stream);
    stream->status = reply.status;
    follow_emergency_stop(stream, &reply);
    if (stream->phase >= SL_ETHERDREAM_FILLS)
        follow_stream(stream, &reply, question);
    else if (stream->phase == SL_ETHERDREAM_PREPARES && reply.command == SL_ETHERDREAM_PREPARE)
        stream->phase = reply.is_done ? SL_ETHERDREAM_FILLS : SL_ETHERDREAM_RESTS;
    return true;
}

/* Takes all that has come, after a wait for the first of it. Returns a fault, or NULL. */
static const char *exchange(sl_etherdream_stream *stream, int64_t wait)
{
    static const char lost[] = "the connection to it has been lost";
    if (!flush(stream))
        return lost;
    for (;; wait = 0) {
        sl_usb_transfer transfer = {SL_DAC_IN, .bytes = stream->reply + stream->reply_size,
                                    .size = sizeof stream->reply - stream->reply_size,
                                    .timeout = {wait}};
        int64_t size = stream->link.transfer(stream->link.context, &transfer);
        if (size <= 0)
            return size < 0 ? lost : NULL;
        stream->reply_size = (stream->reply_size + (size_t)size) % sizeof stream->reply;
        if (stream->reply_size == 0 && !take_reply(stream))
            return "it does not answer as an Ether Dream does";
    }
}

bool sl_etherdream_stream_step(sl_etherdream_stream *stream)
{
    sl_nanos now = now_of(stream);
    int64_t silence = unanswered(stream) ? now.ns - stream->heard.ns : 0;
    /* Room is kept for a stop. */
    bool is_stuck = silence > STUCK || unanswered(stream) >= SL_ETHERDREAM_UNANSWERED - 1;
    if (is_stuck) {
        stream->dac->output->underruns += stream->phase == SL_ETHERDREAM_STREAMS;
        stream->fault = "it does not answer";
    }
    if (is_stuck || !sl_dac_is_lit(stream->dac))
        stop(stream);
    if (stream->phase == SL_ETHERDREAM_RESTS)
        rest(stream, now);
    else if (stream->phase == SL_ETHERDREAM_FILLS && stream->unsent.size == 0)
        fill(stream, now);
    else if (stream->phase == SL_ETHERDREAM_STREAMS && stream->unsent.size == 0)
        feed(stream, now);
    const char *end = exchange(stream, stream->phase == SL_ETHERDREAM_RESTS ? RESTING : WATCHING);
    if (end || stream->fault || stream->answered > 0)
        sl_dac_report(stream->dac, end ? end : stream->fault);
    return !end && silence < DEAD;
}

void sl_etherdream_stream_end(sl_etherdream_stream *stream)
{
    int64_t deadline = now_of(stream).ns + ENDING;
    stop(stream);
    while (unanswered(stream) && now_of(stream).ns < deadline && !exchange(stream, WATCHING)) {
    }
}
