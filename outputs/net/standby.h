/* A hot standby's ear. It sends the same packets as the first player, at the same moments and at a
 * lower priority; so when a change of its own goes unanswered, the first has fallen silent, and it
 * takes over. */
#ifndef SL_OUTPUTS_NET_STANDBY_H
#define SL_OUTPUTS_NET_STANDBY_H

#include "outputs/output.h"
#include "system/udp.h"

typedef struct {
    /* The options. */
    bool on;

    /* Set by the back end. The priority of another source's packet for what we send too, or -1. */
    int (*primary_priority_in)(const sl_output *output, sl_cursor bytes);
    int priority;

    sl_udp udp;
    int primary_priority;
    sl_nanos heard, steady_since, unanswered, listened_for; /* all but the last on the wall clock */
    atomic_bool leading;
    bool told;
} sl_standby;

extern const sl_option sl_standby_options[];

/* Does nothing unless it is on. Call sl_standby_close() whatever the result. */
bool sl_standby_open(sl_standby *standby, sl_output *output, const sl_route *route, sl_error *err);
bool sl_standby_join(sl_standby *standby, sl_group group, sl_error *err);
void sl_standby_close(sl_standby *standby);

/* For process(), so that little is left to read when a packet is due. */
void sl_standby_listen(sl_standby *standby, sl_output *output);

/* For sending(). `is_news` if the first is sure to send at this moment too. The priority to put in
 * the packet, or -1 to leave it. */
int sl_standby_sending(sl_standby *standby, sl_output *output, const sl_packet *packet,
                       bool is_news);

/* For poll(). */
void sl_standby_poll(sl_standby *standby, const sl_output *output);

#endif
