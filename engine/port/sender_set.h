/* A player's real-time threads: one for streams, one for bursts of DMX, and one for each output
 * that may block. One ordinary thread at a time. */
#ifndef SL_ENGINE_PORT_SENDER_SET_H
#define SL_ENGINE_PORT_SENDER_SET_H

#include "engine/port/sender.h"

enum { SL_SHARED_SENDERS = 2 };

typedef struct {
    const sl_clock *clock;
    sl_sender **senders; /* the shared ones first */
    size_t count;
    sl_serials pinned; /* those of a sender that has been taken out, and has not ended yet */
    bool real_time, running;
    bool refused; /* some thread runs without the priority that it asked for */
} sl_sender_set;

/* With `stays`, the shared threads run without ports too, since some may come. Call
 * sl_sender_set_close() whatever the result. */
bool sl_sender_set_init(sl_sender_set *set, const sl_clock *clock,
                        const sl_transport_set *transports, size_t most_ports, bool stays,
                        sl_error *err);

/* The sender for a port, which is made if the port needs its own. Start the port on that sender's
 * transport, and then call sl_sender_set_add(). */
sl_sender *sl_sender_set_choose(sl_sender_set *set, const sl_port *port,
                                const sl_transport_set *transports, sl_error *err);
bool sl_sender_set_add(sl_sender_set *set, sl_sender *sender, sl_port *port, sl_error *err);

/* Takes a port's own sender out of the set, for sl_sender_close() and free(). NULL if it has none.
 */
sl_sender *sl_sender_set_take(sl_sender_set *set, const sl_port *port);

bool sl_sender_set_start(sl_sender_set *set, bool real_time, sl_error *err);

/* As for each sender. */
void sl_sender_set_move(sl_sender_set *set, sl_move move);
void sl_sender_set_catch_up(sl_sender_set *set, const sl_transport_set *transports);

/* The oldest moves that any of them may still look at. */
sl_serials sl_sender_set_oldest(const sl_sender_set *set);

/* Any thread. Whether the shared ones have gone round in the last few seconds. */
bool sl_sender_set_is_alive(const sl_sender_set *set);

/* Waits for each thread to end. The second also frees the set, and is safe on a zeroed one. */
void sl_sender_set_stop(sl_sender_set *set);
void sl_sender_set_close(sl_sender_set *set);

#endif
