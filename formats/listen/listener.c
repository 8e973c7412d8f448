#include "formats/listen/listener.h"

#include <stdlib.h>

#include "base/text.h"
#include "formats/listen/receiver.h"
#include "formats/wire/artnet.h"
#include "formats/wire/avtp.h"
#include "formats/wire/ddp.h"
#include "formats/wire/idn.h"
#include "formats/wire/otp.h"
#include "formats/wire/sacn.h"

#define TICK (50 * SL_MILLISECOND)

const char *sl_protocol_name(sl_protocol protocol)
{
    static const char *const names[] = {"sacn", "artnet", "otp", "idn",
                                        "avtp", "ddp",    "psn", "unknown"};
    return names[protocol];
}

sl_protocol sl_protocol_of(const sl_datagram *datagram)
{
    if (datagram->to.family == SL_ETHERNET || datagram->to.port == SL_AVTP_PORT)
        return SL_AVTP;
    if (sl_sacn_recognises(datagram->bytes))
        return SL_SACN;
    if (sl_otp_recognises(datagram->bytes))
        return SL_OTP;
    if (sl_artnet_recognises(datagram->bytes))
        return SL_ARTNET;
    if (datagram->to.port == SL_DDP_PORT)
        return SL_DDP;
    if (datagram->to.port == SL_PSN_PORT ||
        sl_psn_read(datagram->bytes, &(sl_psn_header){0}, &(sl_cursor){0}))
        return SL_PSN;
    return datagram->to.port == SL_IDN_PORT ? SL_IDN : SL_PROTOCOLS;
}

bool sl_listener_open(sl_listener *listener, sl_protocol protocol, const sl_listening *setup,
                      sl_error *err)
{
    static const sl_receiver *const receivers[] = {
        &sl_sacn_receiver, &sl_artnet_receiver, &sl_otp_receiver, &sl_idn_receiver,
        &sl_avtp_receiver, &sl_ddp_receiver,    &sl_psn_receiver};
    *listener =
        (sl_listener){.setup = *setup, .receiver = receivers[protocol], .next_tick = {-SL_NEVER}};
    if (!setup->stream)
        listener->setup.stream = sl_protocol_name(protocol);
    listener->state = sl_alloc(1, listener->receiver->state_size, err);
    if (listener->state)
        listener->receiver->open(listener);
    return listener->state != NULL;
}

void sl_listener_close(sl_listener *listener)
{
    if (listener->state)
        listener->receiver->close(listener);
    free(listener->state);
    listener->state = NULL;
}

void sl_listener_take(sl_listener *listener, const sl_datagram *datagram)
{
    sl_listener_tick(listener, datagram->time);
    listener->stats.packets++;
    listener->stats.heard = datagram->time;
    listener->stats.malformed += !listener->receiver->take(listener, datagram);
}

void sl_listener_tick(sl_listener *listener, sl_nanos now)
{
    if (now.ns < listener->next_tick.ns)
        return;
    listener->next_tick.ns = now.ns + TICK;
    listener->receiver->tick(listener, now);
}

int64_t sl_listener_discarded(const sl_listener_stats *stats)
{
    return stats->malformed + stats->stale + stats->repeated + stats->refused + stats->unplaced +
           stats->broken + stats->unknown + stats->shifted;
}

void sl_listener_describe_faults(const sl_listener_stats *stats, char *text, size_t size)
{
    const struct {
        int64_t count;
        const char *words;
    } causes[] = {
        {stats->lost, "lost"},
        {stats->malformed, "malformed"},
        {stats->stale, "out of order"},
        {stats->repeated, "left out for a repeated sequence number"},
        {stats->refused, "refused"},
        {stats->unplaced, "left out before their stream was set up"},
        {stats->broken, "left out as parts of incomplete frames"},
        {stats->unknown, "left out in an unknown service mode"},
        {stats->shifted, "left out because shift= gives no universe"},
        {stats->preview, "for preview only"},
        {stats->unwanted, "not asked for"},
        {stats->copies, "received twice"},
    };
    bool harmless = !stats->lost && !sl_listener_discarded(stats) && !stats->preview;
    sl_format(text, size, "%s",
              harmless && (stats->unwanted || stats->copies || stats->advice[0]) ? "nothing lost"
                                                                                 : "");
    for (size_t i = 0; i < SL_COUNT(causes); i++)
        if (causes[i].count)
            sl_append(text, size, "%s%lld %s", text[0] ? ", " : "", (long long)causes[i].count,
                      causes[i].words);
    if (stats->advice[0])
        sl_append(text, size, "; %s", stats->advice);
}
