#include "outputs/net/standby.h"

#include <time.h>

#include "formats/show/payload.h"

#define SAME_MOMENT (5 * SL_MILLISECOND)
#define TAKEOVER_DELAY (15 * SL_MILLISECOND)
#define KEEP_ALIVE (1200 * SL_MILLISECOND)
#define BACK_FOR                                                                                   \
    (3 * SL_SECOND) /* receivers wait before they trust a source that has come back                \
                     */

enum { HIGHEST_PRIORITY = 200, AT_ONCE = 1024 };

const sl_option sl_standby_options[] = {
    {"standby", "on|off",
     "listen for a source of higher priority, and outrank it when it falls silent", "off",
     SL_OPTION_BOOL, .offset = offsetof(sl_standby, on)},
    {0},
};

static sl_nanos wall_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return SL_NANOS(now.tv_sec * SL_SECOND + now.tv_nsec);
}

bool sl_standby_open(sl_standby *standby, sl_output *output, const sl_route *route, sl_error *err)
{
    if (standby->on && standby->priority < 0)
        return sl_misuse(err,
                         "standby needs a priority= below that of the first player, such as 90");
    output->caps.stands_by = standby->on;
    if (!standby->on || !output->needs_address)
        return true;
    if (!route->iface || route->to)
        return sl_misuse(
            err,
            "standby has to hear the first player, so both must multicast; give iface= and no to=");
    standby->primary_priority = (int)sl_max(SL_DEFAULT_PRIORITY, standby->priority);
    standby->unanswered.ns = SL_NEVER;
    return output->dry ||
           sl_udp_open(&standby->udp,
                       &(sl_address){route->ip == SL_IP_6 ? SL_IPV6 : SL_IPV4, .port = route->port},
                       route->iface, err);
}

bool sl_standby_join(sl_standby *standby, sl_group group, sl_error *err)
{
    return !standby->udp.open ||
           sl_udp_join(&standby->udp, standby->udp.local.family == SL_IPV4 ? &group.v4 : &group.v6,
                       err);
}

void sl_standby_close(sl_standby *standby)
{
    sl_udp_close(&standby->udp);
}

void sl_standby_listen(sl_standby *standby, sl_output *output)
{
    uint8_t bytes[1500];
    sl_datagram datagram;
    for (int i = 0; standby->udp.open && i < AT_ONCE &&
                    sl_udp_receive(standby->udp.fd, bytes, sizeof bytes, &datagram, NULL);
         i++) {
        int priority = standby->primary_priority_in(output, datagram.bytes);
        if (priority <= standby->priority)
            continue;
        if (!standby->steady_since.ns || datagram.time.ns - standby->heard.ns > KEEP_ALIVE)
            standby->steady_since = datagram.time;
        output->host->note_primary(output, true);
        standby->heard = datagram.time;
        standby->primary_priority = priority;
        standby->unanswered.ns = SL_NEVER;
    }
}

/* A first player that is not `in_step` may have been stopped, so only its silence counts. */
static void judge(sl_standby *standby, bool is_news, bool in_step)
{
    sl_nanos now = wall_now();
    standby->heard =
        standby->heard.ns ? standby->heard : now; /* the first gets its time to speak */
    int64_t silence = now.ns - standby->heard.ns;
    if (!in_step)
        standby->unanswered.ns = SL_NEVER;
    else if (is_news && silence > SAME_MOMENT)
        standby->unanswered.ns = sl_min(standby->unanswered.ns, now.ns);
    if (now.ns - standby->unanswered.ns >= TAKEOVER_DELAY || silence > KEEP_ALIVE) {
        standby->leading = true;
        standby->steady_since.ns = 0;
    } else if (standby->steady_since.ns &&
               (!in_step || standby->heard.ns - standby->steady_since.ns > BACK_FOR)) {
        standby->leading = false;
    }
}

int sl_standby_sending(sl_standby *standby, sl_output *output, const sl_packet *packet,
                       bool is_news)
{
    if (!standby->udp.open)
        return -1;
    if (packet->due.ns != standby->listened_for.ns)
        sl_standby_listen(standby, output);
    standby->listened_for = packet->due;
    if (!packet->must_send)
        judge(standby, is_news, output->host->note_primary(output, false));
    return standby->leading ? (int)sl_min(standby->primary_priority + 1, HIGHEST_PRIORITY) : -1;
}

void sl_standby_poll(sl_standby *standby, const sl_output *output)
{
    bool leading = standby->leading;
    sl_udp_follow(&standby->udp);
    if (leading && !standby->told)
        sl_warn(output->log, "%s: the first player is silent, so this standby has taken over",
                output->name);
    else if (!leading && standby->told)
        sl_note(output->log, "%s: the first player is back, and this one stands by again",
                output->name);
    standby->told = leading;
}
