/* The parsers of what comes over a network. tests/fuzz/seeds.py lists them in the same order. */
#include <stdlib.h>

#include "engine/group/state.h"
#include "formats/listen/signal_reader.h"
#include "formats/wire/artnet.h"
#include "formats/wire/aux_transfer.h"
#include "formats/wire/csp.h"
#include "formats/wire/etherdream.h"
#include "formats/wire/helios.h"
#include "formats/wire/idn_hello.h"
#include "formats/wire/maap.h"
#include "formats/wire/mrp.h"
#include "formats/wire/ptp.h"
#include "service/control/http_auth.h"
#include "service/control/subscribers.h"
#include "service/group/message.h"
#include "tests/fuzz/targets.h"

static void touch(void *context, const sl_input_event *input_event)
{
    for (sl_cursor in = input_event->payload; in.left;)
        *(volatile uint8_t *)context = sl_get_u8(&in);
}

static void ignore_reply(void *context, const sl_address *to, sl_cursor bytes)
{
}

/* Datagrams, each after its size in 2 bytes and the milliseconds since the last in 1. */
static void listen_to(sl_protocol protocol, sl_cursor in)
{
    sl_listener listener;
    sl_listening setup = {
        "stream", .rate = 48000, .name = "fuzz", .projectors = 2, .context = &(uint8_t){0},
        touch,    ignore_reply};
    sl_datagram datagram = {.from = {SL_IPV4, {192, 0, 2, 1}, 9}};
    bool ok = sl_listener_open(&listener, protocol, &setup, &(sl_error){0});
    while (ok && in.left) {
        size_t size = sl_get_be(&in, 2);
        datagram.time.ns += sl_get_u8(&in) * SL_MILLISECOND;
        datagram.clock = datagram.time;
        datagram.bytes = sl_take(&in, sl_min_size(size, in.left));
        sl_listener_take(&listener, &datagram);
        sl_listener_tick(&listener, datagram.time);
    }
    if (ok)
        sl_listener_tick(&listener, SL_NANOS(datagram.time.ns + 60 * SL_SECOND));
    sl_listener_close(&listener);
}

#define LISTENER(name, protocol)                                                                   \
    static void name(sl_cursor in)                                                                 \
    {                                                                                              \
        listen_to(protocol, in);                                                                   \
    }
LISTENER(sacn, SL_SACN)
LISTENER(artnet, SL_ARTNET)
LISTENER(otp, SL_OTP)
LISTENER(idn, SL_IDN)
LISTENER(avtp, SL_AVTP)
LISTENER(ddp, SL_DDP)
LISTENER(psn, SL_PSN)

static void ignore_frame(void *context, const sl_sync_frame *frame)
{
}

static void sync_signal(sl_cursor in)
{
    sl_signal_reading setup = {.heard = ignore_frame};
    sl_signal_reader *reader = sl_signal_reader_open(&setup, &(sl_error){0});
    sl_input_event sound = {"", SL_KIND_AUDIO, .payload = sl_take(&in, in.left / 3 * 3), 1, 48000};
    sl_signal_reader_take(reader, &sound);
    sl_signal_reader_diagnose(reader, (char[200]){0}, 200);
    sl_signal_reader_close(reader);
}

static void ignore_attribute(void *context, const sl_mrp_attribute *attribute, sl_mrp_event event)
{
}

static void small_messages(sl_cursor in)
{
    sl_mrp_read(in, false, ignore_attribute, NULL);
    sl_mrp_read(in, true, ignore_attribute, NULL);
    sl_maap_read(in, &(sl_maap){0});
    sl_ptp_read_reply(in, &(sl_ptp_status){0});
    sl_artnet_read(in, &(sl_artnet_packet){0});
    sl_idn_unit unit = {0};
    sl_idn_read_scan_reply(in, &unit);
    sl_idn_read_service_map(in, &unit);
    sl_idn_id_text(&unit);
    sl_etherdream_read_broadcast(in, &(sl_etherdream_broadcast){0});
    sl_etherdream_read_reply(in, &(sl_etherdream_reply){0});
    sl_helios_read_reply(in, &(sl_helios_reply){0});
}

static void cinema_messages(sl_cursor in)
{
    int64_t size = sl_csp_size(in);
    sl_cursor message = in;
    if (size > 0 && (uint64_t)size <= in.left)
        sl_csp_read(sl_take(&message, (uint64_t)size), &(sl_csp_message){0});
    sl_aux_query_parse(fuzz_text(in), &(sl_aux_query){0}, &(sl_error){0});
    uint32_t number = 0;
    if (sl_aux_read_header(&in, &number, &number))
        while (sl_aux_read_block(&in, &number, &(sl_aux_entry){0})) {
        }
}

static void take_osc(void *context, const sl_osc_message *message)
{
    sl_error err = {0};
    fuzz_explained(sl_request_from_osc(&(sl_request){0}, message, &(bool){0}, &err), &err);
}

static void osc(sl_cursor in)
{
    sl_osc_read(in, take_osc, NULL);
}

static void words(sl_cursor in)
{
    static const sl_http_access access = {.token = "0123456789abcdef"};
    const char *text = fuzz_text(in);
    sl_error err = {0};
    sl_buffer bytes = {0};
    fuzz_explained(sl_request_from_line(&(sl_request){0}, text, &err), &err);
    sl_parse_offset(text, (sl_timebase){96000, {30000, 1001}}, &(sl_samples){0}, &err);
    fuzz_explained(sl_topics_read(text, &(unsigned){0}, &err), &err);
    sl_parse_ratio(text, &(sl_ratio){0}, &err);
    sl_timecode_parse(text, sl_timecode_rate_at(4), &(int64_t){0}, &err);
    sl_http_authorize(&access, (sl_http_headers){text, text, .authorization = text}, false, &err);
    sl_http_authorize(&access, (sl_http_headers){.authorization = text}, false, &err);
    sl_osc_write(&bytes, text, &err);
    sl_text_write(&bytes, text, &err);
    sl_buffer_free(&bytes);
}

static void json(sl_cursor in)
{
    const char *text = fuzz_text(in);
    sl_group_state_read(text, strlen(text), &(sl_group_state){0}, &(sl_error){0});
    sl_partner_message message;
    if (sl_partner_message_read(text, strlen(text), &message, &(sl_error){0}))
        sl_partner_message_free(&message);
    json_t *body = json_loads(text, 0, NULL);
    for (sl_verb verb = 0; body && verb < SL_VERB_COUNT; verb++)
        sl_request_from_json(&(sl_request){.verb = verb}, body, &(sl_error){0});
    json_decref(body);
}

const fuzz_parser fuzz_wire_parsers[] = {
    {"streams", sacn},
    {"streams", artnet},
    {"streams", otp},
    {"streams", idn},
    {"streams", avtp},
    {"streams", sync_signal},
    {"streams", ddp},
    {"streams", psn},
    {"messages", small_messages},
    {"messages", cinema_messages},
    {"messages", osc},
    {"messages", words},
    {"messages", json},
    {0},
};
