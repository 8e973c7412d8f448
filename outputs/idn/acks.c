#include "outputs/idn/acks.h"

#include "formats/wire/idn_hello.h"
#include "system/udp.h"

#define ASK_EVERY (500 * SL_MILLISECOND)

enum {
    REFUSAL_HOLDS = 30 /* calls of poll() */,
    NOT_ROUTED = 0x0010,
    BUSY = 0x0020,
    ASKED = 1 << 24
};

void sl_idn_acks_ask(sl_idn_acks *acks, sl_packet *packet)
{
    sl_cursor in = sl_buffer_cursor(&packet->bytes);
    sl_idn_message message;
    /* A channel is routed, or refused, at the messages that have its configuration. */
    if (packet->must_send || !sl_idn_read(&in, &message) ||
        !(message.config_flags & SL_IDN_ROUTING) ||
        (acks->asked[message.channel] &&
         packet->due.ns - acks->asked_at[message.channel].ns < ASK_EVERY))
        return;
    acks->asked_at[message.channel] = packet->due;
    acks->asked[message.channel] = ASKED | (uint32_t)message.service << 16 | message.sequence;
    packet->bytes.data[0] |= SL_IDN_WANTS_ACK;
}

static void take(sl_idn_acks *acks, uint16_t sequence, sl_cursor body)
{
    uint64_t result = sl_get_be(&body, 2) & 0xFF;
    uint64_t events = sl_get_be(&body, 4) & 0xFFFF;
    sl_idn_refusal refusal = {.whole_link =
                                  result == SL_IDN_ACK_OCCUPIED || result == SL_IDN_ACK_EXCLUDED};
    if (result == SL_IDN_ACK_EXCLUDED)
        refusal.verdict = SL_IDN_NOT_ALLOWED;
    else if (result == SL_IDN_ACK_OCCUPIED || events & BUSY)
        refusal.verdict = SL_IDN_BUSY;
    else if (result || events & NOT_ROUTED)
        refusal.verdict = SL_IDN_NO_SERVICE;
    for (; refusal.verdict && refusal.channel < SL_IDN_CHANNELS; refusal.channel++) {
        uint32_t asked = acks->asked[refusal.channel];
        if (!asked || (uint16_t)asked != sequence)
            continue;
        refusal.service = (uint8_t)(asked >> 16);
        acks->refusals[refusal.channel] = refusal;
        acks->refused_at[refusal.channel] = acks->calls;
    }
}

sl_idn_refusal sl_idn_acks_read(sl_idn_acks *acks, const sl_output *output)
{
    uint8_t bytes[64];
    sl_datagram datagram;
    int fd = -1;
    acks->calls++;
    for (size_t link = 0; (fd = output->host->socket(output, link)) >= 0; link++) {
        for (int i = 0;
             i < SL_POLL_DATAGRAMS && sl_udp_receive(fd, bytes, sizeof bytes, &datagram, NULL);
             i++) {
            sl_idn_hello hello = sl_idn_read_hello(&datagram.bytes);
            if (hello.command == SL_IDN_ACK)
                take(acks, hello.sequence, datagram.bytes);
        }
    }
    for (size_t channel = 0; channel < SL_IDN_CHANNELS; channel++)
        if (acks->refusals[channel].verdict &&
            acks->calls - acks->refused_at[channel] < REFUSAL_HOLDS)
            return acks->refusals[channel];
    return (sl_idn_refusal){0};
}
