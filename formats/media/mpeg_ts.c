/* An MPEG transport stream as a video clip. Each packet is timed from the PCRs on either side of
 * it. */
#include "base/text.h"
#include "formats/media/source.h"
#include "formats/wire/avtp.h"

#define PCR_HZ INT64_C(27000000)
#define PCR_WRAP (INT64_C(300) << 33)
#define BLOCK (10 * SL_MILLISECOND)

enum { WINDOW = 256, LONGEST_STRIDE = 204, NONE = -1, CLOSEST_NS = 1000 };

typedef struct {
    int64_t first, count;
    uint8_t bytes[WINDOW * LONGEST_STRIDE];
} window;

typedef struct {
    int64_t index;
    int64_t pcr;
    bool restarts;
} reference;

typedef struct {
    size_t stride, lead; /* files from discs and tuners add bytes to each packet */
    int64_t count;
    int pid; /* whose PCRs count */
    window here, ahead;

    /* Packets from `from` up to `to` are evenly spaced; times are in ticks of the PCR. */
    int64_t next, from, from_time, to_time;
    reference to;
    sl_ratio pace, first_pace; /* ticks for so many packets */
    int64_t breaks;
    sl_samples offset; /* of this pass */
} importer;

static bool find_layout(sl_cursor head, size_t *stride, size_t *lead)
{
    static const size_t layouts[][2] = {
        {SL_TS_PACKET, 0}, {SL_TS_PACKET + 4, 4}, {LONGEST_STRIDE, 0}};
    for (size_t i = 0; i < SL_COUNT(layouts); i++) {
        int syncs = 0;
        *stride = layouts[i][0];
        *lead = layouts[i][1];
        sl_cursor in = head;
        for (sl_take(&in, *lead); syncs < 3 && sl_get_u8(&in) == SL_TS_SYNC; syncs++)
            sl_take(&in, *stride - 1);
        if (syncs == 3)
            return true;
    }
    return false;
}

static bool recognises(sl_cursor head)
{
    size_t stride = 0;
    size_t lead = 0;
    return find_layout(head, &stride, &lead);
}

static bool packet_at(sl_source *source, window *through, int64_t index, sl_cursor *packet,
                      sl_error *err)
{
    const importer *self = source->state;
    if (index < through->first || index >= through->first + through->count) {
        through->first = index;
        through->count = sl_min(WINDOW, self->count - index);
        if (!sl_infile_read(&source->file, (uint64_t)index * self->stride, through->bytes,
                            (size_t)through->count * self->stride, "its packets", err))
            return false;
    }
    *packet = sl_cursor_over(through->bytes + (size_t)(index - through->first) * self->stride +
                                 self->lead,
                             SL_TS_PACKET);
    return packet->at[0] == SL_TS_SYNC ||
           sl_fail(err,
                   "byte %llu: a packet of the transport stream does not start here; the file is "
                   "damaged",
                   (unsigned long long)((size_t)index * self->stride + self->lead));
}

/* The first from packet `index` on; past the last, its PCR is NONE. */
static bool find_reference(sl_source *source, int64_t index, reference *found, sl_error *err)
{
    importer *self = source->state;
    for (sl_cursor in; index < self->count; index++) {
        if (!packet_at(source, &self->ahead, index, &in, err))
            return false;
        uint64_t header = sl_get_be(&in, 4);
        int pid = (int)(header >> 8 & 0x1FFF);
        bool is_adapted =
            (header & 0x800020) == 0x20 && sl_get_u8(&in) >= 7; /* and free of errors */
        uint8_t flags = sl_get_u8(&in);
        if (!is_adapted || !(flags & 0x10) || (self->pid != NONE && pid != self->pid))
            continue;
        int64_t field = (int64_t)sl_get_be(&in, 6);
        self->pid = pid;
        *found = (reference){index, (field >> 15) * 300 + (field & 0x1FF), flags & 0x80};
        return true;
    }
    *found = (reference){self->count, NONE, true};
    return true;
}

/* False across a splice, where the two belong to different clocks. */
static bool pace_between(reference from, reference to, sl_ratio *pace)
{
    sl_ratio found = {sl_mod(to.pcr - from.pcr, PCR_WRAP), to.index - from.index};
    if (from.pcr == NONE || to.restarts || found.num > PCR_HZ ||
        found.num * SL_SECOND / PCR_HZ < found.den * CLOSEST_NS)
        return false;
    *pace = found;
    return true;
}

/* The time of the next packet, or after the last, of the end. */
static bool time_of_next(sl_source *source, sl_nanos *time, sl_error *err)
{
    importer *self = source->state;
    if (self->next == self->to.index && self->next < self->count) {
        reference from = self->to;
        if (!find_reference(source, self->next + 1, &self->to, err))
            return false;
        self->breaks += !pace_between(from, self->to, &self->pace) && self->to.pcr != NONE;
        self->from = self->next;
        self->from_time = self->to_time;
        self->to_time +=
            sl_scale_round(self->to.index - self->from, self->pace.num, self->pace.den);
    }
    int64_t ticks =
        self->from_time + sl_scale_round(self->next - self->from, self->pace.num, self->pace.den);
    time->ns = sl_scale_round(ticks, SL_SECOND, PCR_HZ);
    return true;
}

static bool start_pass(sl_source *source, sl_error *err)
{
    importer *self = source->state;
    self->next = self->from = self->from_time = self->breaks = 0;
    self->pace = self->first_pace;
    if (!find_reference(source, 0, &self->to, err))
        return false;
    self->to_time = sl_scale_round(self->to.index, self->pace.num, self->pace.den);
    return true;
}

static bool find_first_pace(sl_source *source, reference *from, sl_error *err)
{
    importer *self = source->state;
    reference to = {.index = NONE, .pcr = NONE};
    do {
        *from = to;
        if (!find_reference(source, from->index + 1, &to, err))
            return false;
        if (to.pcr == NONE)
            return sl_fail(
                err, "the transport stream has no two PCRs within a second, so it cannot be timed");
    } while (!pace_between(*from, to, &self->first_pace));
    return true;
}

/* The time at which a packet's picture is to be shown, in ticks; NONE if it starts none. */
static int64_t picture_time(sl_cursor in)
{
    uint64_t header = sl_get_be(&in, 4);
    if (header & 0x20)
        sl_take(&in, sl_get_u8(&in));
    bool is_video = header & 0x400000 && sl_get_be(&in, 4) >> 4 == 0x1E;
    bool is_timed = sl_get_be(&in, 5) & 0x8000;
    uint64_t field = sl_get_be(&in, 5);
    uint64_t time = (field >> 33 & 7) << 30 | (field >> 17 & 0x7FFF) << 15 | (field >> 1 & 0x7FFF);
    return is_video && is_timed && !in.failed ? (int64_t)time * 300 : NONE;
}

/* A decoder shows a picture well after it gets it, which whoever lines up the clip has to know. */
static bool describe(sl_source *source, reference first, sl_error *err)
{
    importer *self = source->state;
    int64_t shown = NONE;
    sl_cursor packet;
    for (int64_t i = 0; shown == NONE && i < self->count; i++) {
        if (!packet_at(source, &self->here, i, &packet, err))
            return false;
        shown = picture_time(packet);
    }
    int64_t start =
        first.pcr - sl_scale_round(first.index, self->first_pace.num, self->first_pace.den);
    sl_format(source->mapping, sizeof source->mapping, "timed by PID %d", self->pid);
    if (shown != NONE)
        sl_append(source->mapping, sizeof source->mapping, ", first picture after %lld ms",
                  (long long)sl_scale_round(sl_mod(shown - start, PCR_WRAP), 1000, PCR_HZ));
    return true;
}

static bool open_stream(sl_source *source, sl_error *err)
{
    importer *self = source->state;
    size_t head = sl_min_size(source->file.size, (size_t)3 * LONGEST_STRIDE);
    if (!sl_infile_read(&source->file, 0, self->here.bytes, head, "its start", err))
        return false;
    find_layout(sl_cursor_over(self->here.bytes, head), &self->stride, &self->lead);
    self->count = (int64_t)(source->file.size / self->stride);
    self->pid = NONE;
    reference first;
    sl_nanos end = {0};
    bool ok = find_first_pace(source, &first, err) && describe(source, first, err) &&
              start_pass(source, err);
    while (ok && self->next < self->count) {
        self->next = self->to.index;
        ok = time_of_next(source, &end, err) &&
             sl_progress(source->log, "timing the video", (double)self->next / (double)self->count,
                         err);
    }
    if (ok && self->breaks)
        sl_warn(source->log, "%s: its PCR jumps %lld time%s; packets keep their pace across that",
                source->path, (long long)self->breaks, sl_plural(self->breaks));
    if (ok && source->file.size % self->stride)
        sl_warn(source->log, "%s: the last packet is cut off, and is left out", source->path);
    source->kind = SL_KIND_VIDEO;
    source->length.n = sl_scale_ceil(end.ns, source->base.rate, SL_SECOND);
    return ok && start_pass(source, err);
}

static bool next_block(sl_source *source, sl_event *event, sl_error *err)
{
    importer *self = source->state;
    sl_nanos start = sl_nanos_of(source->length, source->base.rate);
    for (sl_nanos time = {0}; self->next < self->count; self->next++) {
        sl_cursor packet;
        if (!time_of_next(source, &time, err) ||
            !packet_at(source, &self->here, self->next, &packet, err))
            return false;
        if (source->payload.size == 0)
            start.ns = time.ns - time.ns % BLOCK;
        if (time.ns >= start.ns + BLOCK)
            break;
        sl_video_write(&source->payload,
                       &(sl_video_entry){(uint32_t)(time.ns - start.ns), packet.at});
    }
    sl_samples position = sl_samples_of(start, source->base.rate);
    event->position.n = self->offset.n + position.n;
    event->length = (uint32_t)sl_min(sl_samples_of(SL_NANOS(BLOCK), source->base.rate).n,
                                     source->length.n - position.n);
    return true;
}

static bool rewind_stream(sl_source *source, sl_error *err)
{
    importer *self = source->state;
    self->offset.n += source->length.n;
    return start_pass(source, err);
}

const sl_importer sl_mpeg_ts_importer = {sizeof(importer), recognises,    open_stream,
                                         next_block,       rewind_stream, NULL};
