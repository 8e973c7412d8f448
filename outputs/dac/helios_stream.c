#include "outputs/dac/helios_stream.h"

#define WATCHING SL_MILLISECOND /* a blackout waits no longer */
#define RESTING (5 * SL_MILLISECOND)
#define WAKING (100 * SL_MILLISECOND) /* after its interface has been set */
#define DRAINING (5 * SL_MILLISECOND)
#define ANSWERING (100 * SL_MILLISECOND)
#define DEAF ((SL_HELIOS_DEAF_MS + 10) * SL_MILLISECOND)
#define NEAR (4 * SL_MILLISECOND) /* a frame's expected start */
#define SETTLED (2500 * SL_MICROSECOND)
#define STUCK (500 * SL_MILLISECOND)
#define DEAD (5 * SL_SECOND)

enum { MOST_STALE_REPLIES = 8 };

/* Transfers */

static int64_t send_command(sl_dac_link link, sl_helios_command command)
{
    uint8_t bytes[] = {(uint8_t)(command >> 8), (uint8_t)command};
    return link.transfer(link.context, &(sl_usb_transfer){SL_HELIOS_COMMANDS, .bytes = bytes,
                                                          .size = 2, .timeout = {ANSWERING}});
}

static bool is_blacked_out(const void *dac)
{
    return !sl_dac_is_lit(dac);
}

/* 1 for a reply, 0 for none, and -1 if the DAC has gone. A blackout of `lit` ends the wait. */
static int read_reply(sl_dac_link link, int64_t wait, const sl_dac *lit, sl_helios_reply *reply)
{
    uint8_t bytes[SL_HELIOS_REPLY];
    sl_usb_transfer transfer = {SL_HELIOS_REPLIES,
                                .bytes = bytes,
                                .size = sizeof bytes,
                                .timeout = {wait},
                                .gives_up = lit ? is_blacked_out : NULL,
                                .context = lit};
    int64_t size = link.transfer(link.context, &transfer);
    return size < 0 ? -1 : sl_helios_read_reply(sl_cursor_over(bytes, (size_t)size), reply);
}

static void drain(sl_dac_link link)
{
    sl_helios_reply stale;
    for (int i = 0; i < MOST_STALE_REPLIES && read_reply(link, DRAINING, NULL, &stale) > 0; i++) {
    }
}

static bool ask(sl_dac_link link, sl_helios_command question, sl_helios_reply *reply)
{
    return send_command(link, question) > 0 && read_reply(link, ANSWERING, NULL, reply) > 0 &&
           reply->question == question;
}

bool sl_helios_greet(sl_dac_link link, char name[SL_HELIOS_NAME], sl_error *err)
{
    sl_helios_reply reply;
    link.sleep(link.context, SL_NANOS(WAKING));
    drain(link);
    if (!ask(link, SL_HELIOS_ASK_FIRMWARE, &reply) ||
        send_command(link, SL_HELIOS_TELL_VERSION) <= 0 || !ask(link, SL_HELIOS_ASK_NAME, &reply))
        return sl_fail(err, "it does not answer");
    memcpy(name, reply.name, SL_HELIOS_NAME);
    return true;
}

/* The stream */

static sl_nanos now_of(const sl_helios_stream *stream)
{
    return stream->link.now(stream->link.context);
}

static bool command(sl_helios_stream *stream, sl_helios_command which)
{
    int64_t size = send_command(stream->link, which);
    stream->is_gone |= size < 0;
    return size > 0;
}

static void stop(sl_helios_stream *stream)
{
    command(stream, SL_HELIOS_STOP);
    stream->plays = false;
    stream->resumes.ns = now_of(stream).ns + DEAF;
}

void sl_helios_stream_end(sl_helios_stream *stream)
{
    stop(stream);
    stream->is_shutter_open = !command(stream, SL_HELIOS_CLOSE_SHUTTER);
}

void sl_helios_stream_begin(sl_helios_stream *stream, sl_dac *dac, sl_dac_link link)
{
    int64_t points = sl_scale_floor(dac->lead.ns / 2, dac->rate, SL_SECOND);
    *stream = (sl_helios_stream){.dac = dac,
                                 .link = link,
                                 .frame_points = (int64_t)sl_helios_frame_points((size_t)points),
                                 .heard = link.now(link.context)};
    sl_helios_stream_end(stream);
}

/* It has run dry, or has dropped a frame. The shutter stays as it is. */
static void start_again(sl_helios_stream *stream)
{
    stream->dac->output->underruns += sl_dac_is_lit(stream->dac);
    stop(stream);
}

static void write_frame(sl_helios_stream *stream)
{
    sl_dac *dac = stream->dac;
    sl_buffer frame = sl_buffer_over(stream->frame, sizeof stream->frame);
    int64_t first = stream->points;
    bool may_light = stream->readings > 0 && sl_clock_fit_doubt(&stream->fit).ns <= SETTLED;
    for (; stream->points < first + stream->frame_points; stream->points++)
        sl_helios_write_point(
            &frame, stream->readings > 0 ? sl_dac_beam(dac, &stream->fit, stream->points, may_light)
                                         : (sl_beam){0});
    sl_helios_end_frame(&frame, (uint16_t)dac->rate);
    /* One that came after its time would play late, and lit. */
    sl_nanos begun = now_of(stream);
    sl_nanos due = {first ? sl_clock_fit_time(&stream->fit, first).ns : begun.ns + ANSWERING};
    sl_usb_transfer transfer = {SL_HELIOS_FRAMES,    true,           frame.data, frame.size,
                                {due.ns - begun.ns}, is_blacked_out, dac};
    int64_t size = due.ns > begun.ns ? stream->link.transfer(stream->link.context, &transfer) : 0;
    sl_nanos now = now_of(stream);
    stream->is_gone |= size < 0;
    stream->last_busy.ns = -SL_NEVER;
    if (size != (int64_t)frame.size || now.ns > due.ns)
        start_again(stream);
    else if (first == 0) /* it starts as its last bytes arrive */
        sl_clock_fit_take(&stream->fit, 0, SL_NANOS(now.ns - 2 * NEAR), SL_NANOS(now.ns + NEAR));
}

static void rest(sl_helios_stream *stream, sl_nanos now)
{
    sl_helios_reply reply;
    bool is_lit = sl_dac_is_lit(stream->dac);
    sl_dac_rest(stream->dac, now);
    if (now.ns < stream->resumes.ns || (!is_lit && now.ns - stream->heard.ns < ANSWERING)) {
        stream->link.sleep(stream->link.context, SL_NANOS(RESTING));
        return;
    }
    if (stream->asked.ns != SL_NEVER)
        drain(stream->link);
    stream->asked = now;
    stream->is_gone |= send_command(stream->link, SL_HELIOS_ASK_STATUS) < 0;
    if (read_reply(stream->link, ANSWERING, NULL, &reply) <= 0)
        return;
    stream->asked.ns = SL_NEVER;
    stream->heard = now_of(stream);
    if (!is_lit || !reply.is_ready)
        return;
    if (!stream->is_shutter_open)
        command(stream, SL_HELIOS_OPEN_SHUTTER);
    stream->is_shutter_open = stream->plays = true;
    stream->points = stream->readings = 0;
    stream->fit = sl_clock_fit_begin(stream->dac->rate, stream->heard);
    write_frame(stream);
    if (stream->plays)
        write_frame(stream);
}

/* `first` is the first point of the frame that waits, and `starts` its expected time. */
static void take_status(sl_helios_stream *stream, bool is_ready, int64_t first, sl_nanos starts)
{
    int64_t near = NEAR + 2 * sl_clock_fit_doubt(&stream->fit).ns;
    sl_nanos asked = stream->asked;
    stream->asked.ns = SL_NEVER;
    stream->heard = now_of(stream);
    if (asked.ns < sl_clock_fit_time(&stream->fit, first - stream->frame_points).ns + near)
        return; /* it is about the frame before */
    if (is_ready ? stream->heard.ns < starts.ns - near : asked.ns > starts.ns + near) {
        start_again(stream);
    } else if (!is_ready) {
        stream->last_busy = asked;
    } else {
        if (stream->last_busy.ns != -SL_NEVER) {
            sl_clock_fit_take(&stream->fit, first, stream->last_busy, stream->heard);
            stream->readings++;
        }
        write_frame(stream);
    }
}

/* Waits for the frame that was written last to start, and then writes the next. */
static void play(sl_helios_stream *stream, sl_nanos now)
{
    int64_t first = stream->points - stream->frame_points;
    sl_nanos starts = sl_clock_fit_time(&stream->fit, first);
    int64_t near = NEAR + 2 * sl_clock_fit_doubt(&stream->fit).ns;
    if (stream->asked.ns == SL_NEVER && now.ns < starts.ns - near - NEAR) {
        stream->link.sleep(stream->link.context, SL_NANOS(WATCHING));
        return;
    }
    if (stream->asked.ns == SL_NEVER) {
        stream->asked = now;
        command(stream, SL_HELIOS_ASK_STATUS);
        return; /* a blackout goes before the reply */
    }
    sl_helios_reply reply;
    int64_t wait = sl_max(starts.ns + near - now_of(stream).ns, NEAR);
    int result = read_reply(stream->link, wait, stream->dac, &reply);
    stream->is_gone |= result < 0;
    if (!sl_dac_is_lit(stream->dac))
        return;
    if (result > 0 && reply.question == SL_HELIOS_ASK_STATUS)
        take_status(stream, reply.is_ready, first, starts);
    else if (now_of(stream).ns - stream->asked.ns > ANSWERING)
        start_again(stream);
    else if (now_of(stream).ns >= starts.ns + near) /* the answer is late, but can only be yes */
        write_frame(stream);
}

bool sl_helios_stream_step(sl_helios_stream *stream)
{
    sl_nanos now = now_of(stream);
    if (stream->is_shutter_open && !sl_dac_is_lit(stream->dac))
        sl_helios_stream_end(stream);
    if (stream->plays)
        play(stream, now);
    else
        rest(stream, now);
    int64_t silence = now_of(stream).ns - stream->heard.ns;
    sl_dac_report(stream->dac, stream->is_gone   ? "it has been unplugged"
                               : silence > STUCK ? "it does not answer"
                                                 : NULL);
    return !stream->is_gone && silence < DEAD;
}
