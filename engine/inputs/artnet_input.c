#include "engine/inputs/artnet_input.h"

#include "formats/wire/artnet.h"
#include "system/thread.h"

enum { AT_ONCE = 8192 };

const sl_option sl_artnet_input_options[] = {
    {"iface", "NAME", "listen on this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_artnet_input, iface)},
    {"listen", "ADDR[:PORT]", "listen at this address", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_artnet_input, listen)},
    {0},
};

bool sl_artnet_input_read(sl_artnet_input *input, const sl_spec *spec, sl_address *local,
                          sl_error *err)
{
    *local = (sl_address){SL_IPV4, .port = SL_ARTNET_PORT};
    if (!sl_options_read(&(sl_option_set){sl_artnet_input_options, input}, 1, spec,
                         SL_USUAL_TIMEBASE, err))
        return false;
    bool ok =
        input->listen
            ? sl_address_parse(input->listen, SL_ARTNET_PORT, local, err)
            : input->iface || sl_misuse(err, "say where it comes in: iface=NAME or listen=ADDR");
    return ok || sl_spec_failed(spec, 0, err);
}

static bool is_timecode(sl_cursor bytes)
{
    sl_artnet_packet packet;
    return sl_artnet_read(bytes, &packet) && packet.opcode == SL_ARTNET_TIMECODE;
}

bool sl_artnet_input_open(sl_artnet_input *input, const sl_spec *spec, sl_udp_ports *ports,
                          sl_error *err)
{
    sl_address local;
    return sl_artnet_input_read(input, spec, &local, err) &&
           sl_udp_share_open(
               &input->udp,
               &(sl_udp_share_config){ports, local, input->iface, .wants = is_timecode}, err);
}

void sl_artnet_input_close(sl_artnet_input *input)
{
    sl_udp_share_close(&input->udp);
}

/* A frame starts as its packet is sent. Some senders repeat it, and go on doing so in a pause. */
void sl_artnet_input_poll(sl_artnet_input *input, const sl_signal_reading *reading)
{
    uint8_t bytes[SL_ARTNET_LARGEST];
    sl_datagram datagram;
    int64_t offset = sl_monotonic_now().ns - sl_wall_now().ns;
    sl_udp_share_follow(&input->udp);
    for (int i = 0;
         i < AT_ONCE && sl_udp_share_receive(&input->udp, bytes, sizeof bytes, &datagram, NULL);
         i++) {
        sl_artnet_packet packet;
        if (!sl_artnet_read(datagram.bytes, &packet) ||
            (input->has_last && memcmp(&packet.label, &input->last, sizeof input->last) == 0))
            continue;
        input->last = packet.label;
        input->has_last = true;
        sl_sync_frame frame = {
            {datagram.time.ns + offset},
            .label = packet.label,
            .drop = packet.rate.drop,
            .length = {sl_scale_round(SL_SECOND, packet.rate.rate.den, packet.rate.rate.num)}};
        reading->heard(reading->context, &frame);
    }
}
