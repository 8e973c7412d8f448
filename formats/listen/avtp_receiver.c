/* Hears AVTP streams. A stream is placed once, by its presentation time, and counted from there, so
 * its samples are kept bit for bit; stamps then show what was lost, and how the clocks drift. */
#include <stdlib.h>

#include "base/text.h"
#include "formats/listen/receiver.h"
#include "formats/wire/avtp.h"

#define BLOCK (10 * SL_MILLISECOND)
#define LONGEST_HOLD (100 * SL_MILLISECOND)
#define FURTHEST (200 * SL_MILLISECOND) /* from where its arrival would put a packet */
#define CLASS_A_LEAD (2 * SL_MILLISECOND)
#define CLASS_B_LEAD (50 * SL_MILLISECOND)
#define DRIFT_WINDOW (250 * SL_MILLISECOND)
#define CLOSEST_VIDEO (18 * SL_MICROSECOND) /* so that a class A stream can carry it again */
#define GONE (2 * SL_SECOND)

enum { MOST_STREAMS = 20, STAMP_JITTER = 2 /* samples */ };

typedef struct {
    sl_avtp_packet shape; /* of its first packet */
    char name[SL_NAME_SIZE];
    uint8_t sequence; /* that is expected */
    sl_nanos heard;
    sl_nanos lead; /* from arrival to presentation */

    bool placed;
    bool uncertain; /* the packet in hand says so */
    uint32_t stamp; /* the latest, and where it fell */
    sl_nanos stamp_time;
    sl_samples next; /* sound */
    sl_nanos free;   /* video: the earliest time for its next packet */

    /* Sound. */
    int64_t packets, frames; /* so far, with the empty ones */
    int64_t stamps, stray_stamps;
    uint8_t next_block; /* the data block count that is expected */
    bool miscounts;     /* that has been wrong without a loss */

    sl_buffer block;
    sl_nanos block_start;
} stream;

typedef struct {
    stream streams[MOST_STREAMS];
    size_t count;
    sl_nanos window_end, most_ahead;
} receiver;

static bool is_video(const stream *own)
{
    return own->shape.format == SL_AVTP_MPEG_TS;
}

static void flush(sl_listener *listener, stream *own)
{
    listener->out_of_memory |= own->block.failed;
    if (own->block.size && !own->block.failed) {
        sl_nanos end = is_video(own) ? SL_NANOS(own->block_start.ns + BLOCK)
                                     : sl_nanos_of(own->next, own->shape.rate);
        own->free.ns = sl_max(own->free.ns, end.ns);
        sl_listener_emit(listener, (sl_input_event){own->name,
                                                    is_video(own) ? SL_KIND_VIDEO : SL_KIND_AUDIO,
                                                    own->block_start,
                                                    {end.ns - own->block_start.ns},
                                                    .payload = sl_buffer_cursor(&own->block),
                                                    .channels = (int64_t)own->shape.channels,
                                                    .rate = own->shape.rate});
    }
    sl_buffer_clear(&own->block);
}

static stream *stream_for(sl_listener *listener, const sl_avtp_packet *packet)
{
    receiver *self = listener->state;
    sl_listener_stats *stats = &listener->stats;
    stream *own = self->streams;
    while (own < self->streams + self->count && own->shape.stream != packet->stream)
        own++;
    if (own < self->streams + self->count)
        return own->shape.format == packet->format && own->shape.channels == packet->channels &&
                       own->shape.rate == packet->rate
                   ? own
                   : NULL;
    if (packet->channels && listener->setup.rate && packet->rate != listener->setup.rate) {
        sl_format(stats->advice, sizeof stats->advice,
                  "a stream is at %d Hz, and the recording at %d Hz; see `rate`", packet->rate,
                  listener->setup.rate);
        return NULL;
    }
    if (self->count == MOST_STREAMS || packet->channels > SL_MOST_CHANNELS)
        return NULL;
    *own = (stream){*packet, .sequence = packet->sequence, .lead = {CLASS_A_LEAD},
                    .free = {-SL_NEVER}};
    sl_format(own->name, sizeof own->name, listener->setup.only_stream ? "%s" : "%s-%016llx",
              listener->setup.stream, (unsigned long long)packet->stream);
    stats->addresses = ++self->count;
    return own;
}

static sl_nanos by_stamp(const stream *own, uint64_t stamp)
{
    return SL_NANOS(own->stamp_time.ns + (int32_t)((uint32_t)stamp - own->stamp));
}

static bool is_near(sl_nanos a, sl_nanos b)
{
    return llabs(a.ns - b.ns) < FURTHEST;
}

/* When a stamp is to be presented, going by this packet alone. Without PTP, the two ends may still
 * share a time of day; that is believed only if it gives the lead of one of the two classes. */
static sl_nanos by_arrival(const sl_listener *listener, stream *own, const sl_datagram *datagram,
                           uint64_t stamp)
{
    int64_t lead = (int32_t)((uint32_t)stamp - (uint32_t)datagram->clock.ns);
    if (listener->setup.has_ptp ? llabs(lead) < FURTHEST / 2 && !(own->placed && own->uncertain)
                                : !own->placed && (llabs(lead - CLASS_A_LEAD) < CLASS_A_LEAD ||
                                                   llabs(lead - CLASS_B_LEAD) < CLASS_A_LEAD))
        own->lead.ns = lead;
    return SL_NANOS(datagram->time.ns + own->lead.ns);
}

/* The first that is still heard, and so the one whose clock is followed; or NULL. */
static const stream *leader(const receiver *self, sl_nanos now)
{
    for (const stream *at = self->streams; at < self->streams + self->count; at++)
        if (at->placed && now.ns - at->heard.ns < GONE)
            return at;
    return NULL;
}

/* Streams that share a PTP time are placed by each other's stamps, and so stay in step exactly. */
static sl_nanos place(sl_listener *listener, stream *own, const sl_datagram *datagram,
                      uint64_t stamp)
{
    own->placed = false;
    const stream *other = leader(listener->state, datagram->time);
    sl_nanos time = by_arrival(listener, own, datagram, stamp);
    if (other && is_near(by_stamp(other, stamp), time))
        time = by_stamp(other, stamp);
    own->placed = true;
    own->lead.ns = time.ns - datagram->time.ns;
    return time;
}

/* The packet that was held up least says most about the talker's clock. */
static void note_stamp(sl_listener *listener, stream *own, const sl_datagram *datagram,
                       uint64_t stamp, sl_nanos time)
{
    receiver *self = listener->state;
    own->stamp = (uint32_t)stamp;
    own->stamp_time = time;
    if (own != leader(self, datagram->time))
        return;
    int64_t ahead = time.ns - by_arrival(listener, own, datagram, stamp).ns;
    if (datagram->time.ns >= self->window_end.ns) {
        if (datagram->time.ns < self->window_end.ns + DRIFT_WINDOW) {
            listener->stats.drift = self->most_ahead;
            listener->stats.drift_at = datagram->time;
        }
        self->window_end.ns = datagram->time.ns + DRIFT_WINDOW;
        self->most_ahead.ns = ahead;
    }
    self->most_ahead.ns = sl_max(self->most_ahead.ns, ahead);
}

/* How many frames `missing` packets had. Those of AM824 vary in size, and its count tells all but
 * the multiple of 256. */
static int64_t missing_frames(stream *own, const sl_avtp_packet *packet, int64_t missing)
{
    int64_t counted = (uint8_t)(packet->first_block - own->next_block);
    own->miscounts |= own->packets && !missing && counted;
    if (!missing || packet->format != SL_AVTP_AM824 || own->miscounts || !own->packets)
        return missing * (int64_t)packet->frames;
    int64_t likely = missing * own->frames / own->packets;
    return counted + sl_max(likely - counted + 128, 0) / 256 * 256;
}

/* Where a stamped frame goes, given where counting puts it. Stamps may jump by what the sequence
 * numbers cannot show. Any other jump is a new grandmaster, unless the packet came as much later
 * too. */
static sl_samples check_count(sl_listener *listener, stream *own, const sl_datagram *datagram,
                              const sl_avtp_packet *packet, sl_samples counted)
{
    int rate = packet->rate;
    sl_nanos arrived = by_arrival(listener, own, datagram, packet->stamp);
    sl_nanos stamped = by_stamp(own, packet->stamp);
    int64_t jump = sl_samples_of(stamped, rate).n - counted.n;
    bool is_nearer =
        llabs(stamped.ns - arrived.ns) < llabs(sl_nanos_of(counted, rate).ns - arrived.ns);
    bool is_unseen =
        llabs(jump) <= (uint8_t)(packet->sequence - own->sequence) ||
        jump % (256 * (packet->format == SL_AVTP_AM824 ? 1 : (int64_t)packet->frames)) == 0;
    /* Some talkers stamp the time of sending, which says nothing of losses. */
    bool is_regular = own->stray_stamps * 2 <= own->stamps++;
    own->stray_stamps += jump != 0;
    if (is_regular && llabs(jump) > STAMP_JITTER && is_near(stamped, arrived) &&
        (is_unseen || (jump > 0 && is_nearer)))
        return SL_SAMPLES(counted.n + jump);
    if (is_near(sl_nanos_of(counted, rate), arrived))
        return counted;
    return sl_samples_of(place(listener, own, datagram, packet->stamp), rate);
}

static void take_sound(sl_listener *listener, stream *own, const sl_datagram *datagram,
                       sl_avtp_packet *packet)
{
    int64_t frames = (int64_t)packet->frames;
    int64_t into = (int64_t)sl_avtp_stamped_frame(packet);
    uint8_t missing = (uint8_t)(packet->sequence - own->sequence);
    bool stamped = packet->stamped && into < frames;
    bool is_first = !own->placed;
    if (!stamped && (is_first || missing > INT8_MAX)) {
        listener->stats.unplaced += is_first;
        listener->stats.stale += !is_first;
        return;
    }
    sl_samples at = {own->next.n + missing_frames(own, packet, missing)};
    if (is_first)
        at.n = own->next.n =
            sl_samples_of(place(listener, own, datagram, packet->stamp), packet->rate).n - into;
    else if (stamped)
        at.n = check_count(listener, own, datagram, packet, SL_SAMPLES(at.n + into)).n - into;
    if (at.n < own->next.n) {
        listener->stats.stale++;
        return;
    }
    if (stamped)
        note_stamp(listener, own, datagram, packet->stamp,
                   sl_nanos_of(SL_SAMPLES(at.n + into), packet->rate));
    listener->stats.lost += (at.n - own->next.n + frames - 1) / frames;
    sl_nanos time = sl_nanos_of(at, packet->rate);
    if (at.n != own->next.n || time.ns >= own->block_start.ns + BLOCK)
        flush(listener, own);
    if (own->block.size == 0)
        own->block_start = time;
    for (size_t i = 0; i < packet->frames * packet->channels; i++)
        sl_pcm_write(&own->block, sl_avtp_read_sample(packet));
    own->next.n = at.n + frames;
    own->next_block = (uint8_t)(packet->first_block + frames);
    own->packets++;
    own->frames += frames;
    own->sequence = (uint8_t)(packet->sequence + 1);
}

static void take_video(sl_listener *listener, stream *own, const sl_datagram *datagram,
                       sl_avtp_packet *packet)
{
    sl_cursor first = packet->payload;
    uint64_t stamp = sl_get_be(&first, 4);
    uint8_t missing = (uint8_t)(packet->sequence - own->sequence);
    sl_nanos time = by_stamp(own, stamp);
    if (!own->placed || !is_near(time, by_arrival(listener, own, datagram, stamp))) {
        time = place(listener, own, datagram, stamp);
    } else if (missing && time.ns <= own->stamp_time.ns) {
        listener->stats.stale++;
        return;
    }
    const stream *other = leader(listener->state, datagram->time);
    if (other && other != own && is_near(by_stamp(other, stamp), time))
        time = by_stamp(other, stamp);
    note_stamp(listener, own, datagram, stamp, time);
    listener->stats.lost += missing;
    own->sequence = (uint8_t)(packet->sequence + 1);
    while (packet->payload.left) {
        sl_nanos due = by_stamp(own, sl_get_be(&packet->payload, 4));
        int64_t at = sl_max(is_near(due, time) ? due.ns : time.ns, own->free.ns);
        if (at >= own->block_start.ns + BLOCK)
            flush(listener, own);
        own->block_start.ns = at - sl_mod(at, BLOCK);
        own->free.ns = at + CLOSEST_VIDEO;
        sl_video_write(&own->block, &(sl_video_entry){(uint32_t)(at - own->block_start.ns),
                                                      sl_take(&packet->payload, SL_TS_PACKET).at});
    }
}

static bool take(sl_listener *listener, const sl_datagram *datagram)
{
    sl_cursor in = datagram->bytes;
    sl_avtp_packet packet;
    sl_take(&in, datagram->to.family == SL_ETHERNET ? 0 : SL_AVTP_UDP_HEADER);
    if (!sl_avtp_read(in, &packet))
        return false;
    uint64_t only = listener->setup.only_stream;
    listener->stats.unwanted += packet.format != SL_AVTP_CONTROL && only && packet.stream != only;
    if (packet.format == SL_AVTP_CONTROL || (only && packet.stream != only))
        return true;
    receiver *self = listener->state;
    if (packet.format != SL_AVTP_OTHER && packet.frames == 0) { /* it only keeps the count going */
        for (stream *at = self->streams; at < self->streams + self->count; at++)
            if (at->shape.stream == packet.stream && at->sequence == packet.sequence) {
                at->sequence++;
                at->packets++;
            }
        return true;
    }
    stream *own = packet.format == SL_AVTP_OTHER ? NULL : stream_for(listener, &packet);
    listener->stats.refused += !own;
    if (!own)
        return true;
    own->heard = datagram->time;
    own->uncertain = packet.uncertain;
    (is_video(own) ? take_video : take_sound)(listener, own, datagram, &packet);
    return true;
}

static void tick(sl_listener *listener, sl_nanos now)
{
    receiver *self = listener->state;
    for (stream *at = self->streams; at < self->streams + self->count; at++)
        if (now.ns - at->heard.ns > LONGEST_HOLD)
            flush(listener, at);
}

static void open_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    self->window_end.ns = -SL_NEVER;
}

static void close_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    for (size_t i = 0; i < self->count; i++)
        sl_buffer_free(&self->streams[i].block);
}

const sl_receiver sl_avtp_receiver = {sizeof(receiver), open_receiver, take, tick, close_receiver};
