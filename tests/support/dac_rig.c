#include "tests/support/dac_rig.h"

#include <stdlib.h>

#include "tests/support/support.h"

#define BOOTED (1000 * SL_SECOND) /* how far the monotonic clock is ahead */
#define LATE (30 * SL_MILLISECOND)
#define POLLED SL_MILLISECOND

enum { ETHERNET_BYTE_NS = 150, USB_BYTE_NS = 950, USB_PACKET = 64 };

static int64_t now_of(const dac_rig *rig)
{
    return rig->offline->now.ns;
}

static int64_t lateness(dac_rig *rig)
{
    bool is_late = rig->late_share && chance(&rig->seed, 1, rig->late_share) == 1;
    rig->late_count += is_late;
    return is_late ? LATE : 0;
}

static rig_message *front_of(rig_pipe *pipe)
{
    return pipe->front < pipe->back ? &pipe->items[pipe->front % RIG_MESSAGES] : NULL;
}

static void drop_front(rig_pipe *pipe)
{
    free(pipe->items[pipe->front++ % RIG_MESSAGES].bytes);
}

/* Nothing overtakes what is ahead of it. */
static void post(rig_pipe *pipe, int64_t time, const uint8_t *bytes, size_t size)
{
    assert_true(pipe->back - pipe->front < RIG_MESSAGES);
    if (front_of(pipe))
        time = sl_max(time, pipe->items[(pipe->back - 1) % RIG_MESSAGES].time);
    pipe->items[pipe->back++ % RIG_MESSAGES] =
        (rig_message){time, size, .bytes = memcpy(malloc(size), bytes, size)};
}

static void run_devices(dac_rig *rig, int64_t until)
{
    for (rig_message *sent; (sent = front_of(&rig->commands)); drop_front(&rig->commands)) {
        int64_t time = sl_max(sent->time, rig->silent_until);
        uint8_t reply[ETHERDREAM_REPLY];
        if (time > until)
            break;
        etherdream_run(&rig->etherdream, time);
        for (size_t i = 0; i < sent->size; i++)
            if (etherdream_take(&rig->etherdream, sent->bytes[i], time, reply))
                post(&rig->replies, time + chance(&rig->seed, 150000, 300000) + lateness(rig),
                     reply, sizeof reply);
    }
    if (rig->frame.bytes && rig->frame.time <= until) {
        helios_run(&rig->helios, rig->frame.time);
        helios_receive(&rig->helios, rig->frame.bytes, rig->frame.size, rig->frame.time);
        rig->frame.bytes = NULL;
    }
    etherdream_run(&rig->etherdream, until);
    helios_run(&rig->helios, until);
}

void dac_rig_wait(dac_rig *rig, int64_t until)
{
    while (now_of(rig) < until) {
        sl_offline_run(rig->offline, SL_NANOS(sl_min(until, rig->acts_at)));
        run_devices(rig, now_of(rig));
        if (now_of(rig) >= rig->acts_at) {
            rig->acts_at = SL_NEVER;
            rig->act(rig->context);
            run_devices(rig, now_of(rig));
        }
    }
}

/* Waits as libusb does. False if the transfer is given up first. */
static bool wait_for(dac_rig *rig, const sl_usb_transfer *transfer, int64_t begun, int64_t until)
{
    while (now_of(rig) < until) {
        if (now_of(rig) >= begun + transfer->timeout.ns ||
            (now_of(rig) > begun && transfer->gives_up && transfer->gives_up(transfer->context)))
            return false;
        dac_rig_wait(rig, sl_min(until, now_of(rig) + POLLED));
    }
    return true;
}

static int64_t take_reply(dac_rig *rig, const sl_usb_transfer *transfer)
{
    int64_t begun = now_of(rig);
    rig_message *reply = NULL;
    while (!(reply = front_of(&rig->replies))) {
        const rig_message *sent = front_of(&rig->commands);
        int64_t taken = sent ? sl_max(sent->time, rig->silent_until) : SL_NEVER;
        if (!wait_for(rig, transfer, begun, taken))
            return 0;
        run_devices(rig, now_of(rig));
    }
    if (!wait_for(rig, transfer, begun, reply->time))
        return 0;
    size_t size = sl_min_size(transfer->size, reply->size - reply->taken);
    memcpy(transfer->bytes, reply->bytes + reply->taken, size);
    if ((reply->taken += size) == reply->size)
        drop_front(&rig->replies);
    return (int64_t)size;
}

static int64_t send_to_etherdream(dac_rig *rig, const sl_usb_transfer *transfer)
{
    size_t size = sl_min_size(transfer->size, rig->largest_write ? rig->largest_write : SIZE_MAX);
    post(&rig->commands,
         now_of(rig) + chance(&rig->seed, 150000, 300000) + (int64_t)size * ETHERNET_BYTE_NS,
         transfer->bytes, size);
    return (int64_t)size;
}

/* Interrupt endpoints are served once in each millisecond. */
static int64_t next_usb_frame(int64_t time)
{
    return time - sl_mod(time, SL_MILLISECOND) + SL_MILLISECOND;
}

/* The host's controller sends it, even while the machine stalls. */
static int64_t send_frame(dac_rig *rig, const sl_usb_transfer *transfer)
{
    int64_t begun = now_of(rig);
    while (!helios_is_ready(&rig->helios) || now_of(rig) < rig->silent_until)
        if (!wait_for(rig, transfer, begun, now_of(rig) + POLLED))
            return 0;
    int64_t start = next_usb_frame(now_of(rig));
    rig->frame = (rig_message){start + (int64_t)transfer->size * USB_BYTE_NS, transfer->size,
                               .bytes = transfer->bytes};
    if (wait_for(rig, transfer, begun, rig->frame.time))
        return (int64_t)transfer->size;
    size_t size = (size_t)(sl_max(now_of(rig) - start, 0) / USB_BYTE_NS) / USB_PACKET * USB_PACKET;
    rig->frame.bytes = NULL;
    helios_receive(&rig->helios, transfer->bytes, size, now_of(rig));
    return (int64_t)size;
}

static int64_t send_to_helios(dac_rig *rig, const sl_usb_transfer *transfer)
{
    int64_t begun = now_of(rig);
    uint8_t reply[HELIOS_REPLY];
    if (transfer->is_bulk)
        return send_frame(rig, transfer);
    if (!wait_for(rig, transfer, begun, sl_max(next_usb_frame(begun), rig->silent_until)))
        return 0;
    size_t size = helios_command(&rig->helios, transfer->bytes, now_of(rig), reply);
    if (size)
        post(&rig->replies, next_usb_frame(now_of(rig)) + lateness(rig), reply, size);
    return (int64_t)transfer->size;
}

static int64_t link_transfer(void *context, const sl_usb_transfer *transfer)
{
    dac_rig *rig = context;
    if (rig->is_unplugged || rig->etherdream.has_hung_up)
        return -1;
    if (transfer->endpoint & SL_DAC_IN)
        return take_reply(rig, transfer);
    return rig->is_helios ? send_to_helios(rig, transfer) : send_to_etherdream(rig, transfer);
}

static sl_nanos link_now(void *context)
{
    return SL_NANOS(now_of(context) + BOOTED);
}

static void link_sleep(void *context, sl_nanos duration)
{
    dac_rig_wait(context, now_of(context) + duration.ns);
}

dac_rig *dac_rig_open(sl_offline *offline, int version, model_setup setup)
{
    dac_rig *rig = calloc(1, sizeof *rig);
    sl_port *port = offline->core.ports[0];
    rig->offline = offline;
    rig->dac = port->output.state;
    rig->is_helios = strcmp(port->driver->name, "helios") == 0;
    rig->acts_at = SL_NEVER;
    rig->silent_until = rig->helios.deaf_until = -SL_NEVER;
    rig->helios.setup = setup;
    etherdream_init(&rig->etherdream, version, setup);
    port->output.clock_offset = port->latency.ns - BOOTED;
    return rig;
}

void dac_rig_close(dac_rig *rig)
{
    while (front_of(&rig->commands))
        drop_front(&rig->commands);
    while (front_of(&rig->replies))
        drop_front(&rig->replies);
    free(rig);
}

void dac_rig_connect(dac_rig *rig)
{
    sl_dac_link link = {rig, link_now, link_sleep, link_transfer};
    uint8_t greeting[ETHERDREAM_REPLY];
    if (rig->is_helios) {
        sl_helios_stream_begin(&rig->helios_stream, rig->dac, link);
        return;
    }
    etherdream_connect(&rig->etherdream, greeting);
    post(&rig->replies, now_of(rig), greeting, sizeof greeting);
    sl_etherdream_stream_begin(&rig->etherdream_stream, rig->dac, link);
    rig->etherdream_stream.capacity = rig->etherdream.capacity;
    rig->etherdream_stream.fastest = rig->etherdream.fastest;
}

void dac_rig_run(dac_rig *rig, int64_t until)
{
    while (now_of(rig) < until && !rig->has_ended)
        rig->has_ended = rig->is_helios ? !sl_helios_stream_step(&rig->helios_stream)
                                        : !sl_etherdream_stream_step(&rig->etherdream_stream);
    dac_rig_wait(rig, until);
}

void dac_rig_end(dac_rig *rig)
{
    rig->dac->is_closing = true;
    if (rig->is_helios)
        sl_helios_stream_end(&rig->helios_stream);
    else
        sl_etherdream_stream_end(&rig->etherdream_stream);
}
