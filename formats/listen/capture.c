#include "formats/listen/capture.h"

#include "base/text.h"

typedef struct {
    sl_sort_key key; /* its time, and its place in the spool */
    sl_address from, to;
    size_t size;
} spooled;

static bool open_file(sl_capture *capture, sl_error *err)
{
    sl_capture_file_close(capture->file);
    sl_frames_free(&capture->frames);
    capture->number = capture->foreign = 0;
    return (capture->file = sl_capture_file_open(capture->path, err)) != NULL;
}

static bool read_datagram(sl_capture *capture, sl_datagram *datagram, bool *more, sl_error *err)
{
    sl_captured_frame frame;
    sl_capture_result result;
    while ((result = sl_capture_file_next(capture->file, &frame, err)) == SL_CAPTURE_FRAME) {
        capture->number++;
        *datagram = (sl_datagram){.time = frame.time};
        if (!sl_frames_know(frame.link_type)) {
            capture->foreign++;
            capture->foreign_type = frame.link_type;
        } else if (sl_frames_take(&capture->frames, frame.link_type, frame.bytes, datagram) &&
                   sl_frames_protocol(datagram) != SL_PROTOCOLS) {
            return *more = true;
        }
    }
    *more = false;
    capture->cut_off = result == SL_CAPTURE_CUT_OFF;
    return result != SL_CAPTURE_DAMAGED ||
           sl_fail_at(err, "packet %lld", (long long)capture->number + 1);
}

static bool spool(sl_capture *capture, sl_error *err)
{
    sl_outfile file;
    sl_datagram datagram;
    bool ok = sl_outfile_open(&file, NULL, err) && open_file(capture, err) &&
              (capture->order = sl_sorter_open(sizeof(spooled), err));
    for (bool more = true; ok && (ok = read_datagram(capture, &datagram, &more, err)) && more;)
        ok = sl_sorter_add(capture->order,
                           &(spooled){{datagram.time.ns, (int64_t)file.size},
                                      datagram.from,
                                      datagram.to,
                                      datagram.bytes.left},
                           err) &&
             sl_outfile_write(&file, datagram.bytes.at, datagram.bytes.left, err);
    ok = ok && sl_outfile_reopen(&file, &capture->spool, err);
    sl_outfile_close(&file);
    return ok;
}

bool sl_capture_open(sl_capture *capture, const char *path, const sl_listening *setup,
                     const sl_log *log, sl_error *err)
{
    *capture = (sl_capture){
        .path = path, .setup = *setup, .first = {SL_NEVER}, .last = {-SL_NEVER}, .spool.fd = -1};
    sl_datagram datagram;
    bool in_order = true;
    bool ok = open_file(capture, err);
    for (bool more = true; ok && (ok = read_datagram(capture, &datagram, &more, err)) && more;) {
        in_order &= datagram.time.ns >= capture->last.ns;
        capture->first.ns = sl_min(capture->first.ns, datagram.time.ns);
        capture->last.ns = sl_max(capture->last.ns, datagram.time.ns);
        ok = capture->number % 4096 || sl_progress(log, "reading the capture", 0, err);
    }
    if (ok && capture->foreign && capture->foreign == capture->number)
        return sl_fail(
            err, "its link type is %d; capture on an Ethernet interface, on loopback or on 'any'",
            capture->foreign_type);
    if (ok && capture->cut_off && capture->number == 0)
        return sl_fail(err, "the capture is cut off before its first packet");
    if (ok && capture->first.ns == SL_NEVER)
        return sl_fail(
            err, "none of its %lld packets is sACN, Art-Net, DDP, OTP, PosiStageNet, IDN or AVTP%s",
            (long long)capture->number,
            sl_frames_cut_short(&capture->frames) ? "; capture whole packets, with no snap length"
                                                  : "");
    return ok && (in_order || spool(capture, err)) && sl_capture_rewind(capture, err);
}

bool sl_capture_listeners(sl_listener listeners[SL_PROTOCOLS], const sl_listening *setup,
                          sl_error *err)
{
    for (sl_protocol protocol = 0; protocol < SL_PROTOCOLS; protocol++) {
        sl_listening own = *setup;
        own.many_units = true;
        own.latency.ns = protocol == SL_IDN ? SL_USUAL_IDN_LATENCY : 0;
        sl_listener_close(&listeners[protocol]);
        if (!sl_listener_open(&listeners[protocol], protocol, &own, err))
            return false;
    }
    return true;
}

double sl_capture_progress(const sl_capture *capture)
{
    return (double)(capture->now.ns - capture->first.ns) /
           (double)(capture->last.ns - capture->first.ns + 1);
}

bool sl_capture_rewind(sl_capture *capture, sl_error *err)
{
    if (!sl_capture_listeners(capture->listeners, &capture->setup, err))
        return false;
    capture->now = capture->first;
    return capture->order ? sl_sorter_rewind(capture->order, err) : open_file(capture, err);
}

static bool read_spooled(sl_capture *capture, sl_datagram *datagram, bool *more, sl_error *err)
{
    const spooled *next = sl_sorter_peek(capture->order);
    *more = next != NULL;
    if (!next)
        return true;
    *datagram = (sl_datagram){{next->key.major}, next->from, .to = next->to};
    bool ok = sl_infile_load(&capture->spool, (uint64_t)next->key.minor, &capture->spooled,
                             next->size, "a packet", err);
    datagram->bytes = sl_buffer_cursor(&capture->spooled);
    return ok && sl_sorter_drop(capture->order, err);
}

bool sl_capture_step(sl_capture *capture, bool *more, sl_error *err)
{
    sl_datagram datagram;
    if (!(capture->order ? read_spooled : read_datagram)(capture, &datagram, more, err))
        return false;
    if (!*more) { /* so that they give up what they have in hand */
        sl_listener_tick(&capture->listeners[SL_DDP], SL_NANOS(capture->now.ns + SL_SECOND));
        sl_listener_tick(&capture->listeners[SL_AVTP], SL_NANOS(capture->now.ns + SL_SECOND));
        return true;
    }
    capture->now = datagram.clock = datagram.time;
    for (sl_protocol protocol = 0; protocol < SL_PROTOCOLS; protocol++)
        sl_listener_tick(&capture->listeners[protocol], datagram.time);
    sl_listener *listener = &capture->listeners[sl_frames_protocol(&datagram)];
    sl_listener_take(listener, &datagram);
    return !listener->out_of_memory || sl_out_of_memory(err);
}

void sl_capture_report(const sl_capture *capture, const sl_log *log)
{
    for (sl_protocol protocol = 0; protocol < SL_PROTOCOLS; protocol++) {
        char faults[SL_STATS_TEXT_SIZE];
        sl_listener_describe_faults(&capture->listeners[protocol].stats, faults, sizeof faults);
        if (faults[0])
            sl_warn(log, "%s: %s packets: %s", capture->path, sl_protocol_name(protocol), faults);
    }
    if (sl_frames_cut_short(&capture->frames))
        sl_warn(log, "%s: %lld packets were not captured whole, and are left out", capture->path,
                (long long)sl_frames_cut_short(&capture->frames));
    if (capture->foreign)
        sl_warn(log, "%s: %lld packets of link type %d are left out", capture->path,
                (long long)capture->foreign, capture->foreign_type);
    if (capture->cut_off)
        sl_warn(log,
                "%s: the capture is cut off in the middle of a packet; those before it are used",
                capture->path);
}

void sl_capture_close(sl_capture *capture)
{
    if (!capture->path)
        return;
    for (sl_protocol protocol = 0; protocol < SL_PROTOCOLS; protocol++)
        sl_listener_close(&capture->listeners[protocol]);
    sl_capture_file_close(capture->file);
    sl_frames_free(&capture->frames);
    sl_sorter_free(capture->order);
    sl_infile_close(&capture->spool);
    sl_buffer_free(&capture->spooled);
    capture->path = NULL;
}
