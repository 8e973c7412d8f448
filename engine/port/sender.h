/* A real-time thread that drives ports from the clock: it sleeps to just before a deadline, spins
 * the rest where arrival is the time, sends, and builds ahead. It ends when its ports have
 * finished, unless it `stays` for more; then it ends when the transport closes too. */
#ifndef SL_ENGINE_PORT_SENDER_H
#define SL_ENGINE_PORT_SENDER_H

#include <semaphore.h>

#include "engine/clock/map.h"
#include "engine/port/port.h"
#include "timeline/transport_set.h"

/* A thread that is held up for long misses moves. It then waits for a copy of the transport. */
typedef enum { SL_SENDER_IN_STEP, SL_SENDER_BEHIND, SL_SENDER_WAITING } sl_sender_lag;

typedef struct {
    const sl_clock *clock;
    sl_port **ports;
    size_t port_count;
    sl_ring arrivals; /* of ports that are to join */
    bool stays;
    sl_port *alone; /* its first port, which is its only one if that may have to be given up */
    _Atomic int64_t oldest[SL_MOST_ZONES]; /* as in sl_serials */
    sl_nanos next_forgetting;
    sl_ring moves;               /* of sl_move */
    sem_t wakeup;                /* for each of them */
    sl_transport_set transports; /* its own copy, which its ports' schedulers read */
    pthread_t thread;
    sl_clock_map first_map;
    sl_nanos send_cost; /* the running median of a first packet's time in the kernel */
    bool running, stopped;
    atomic_bool ended;
    _Atomic sl_sender_lag lag;
    _Atomic int64_t heartbeat; /* when it last went round, on the monotonic clock */
} sl_sender;

/* For up to `most_ports`. Call sl_sender_close() whatever the result. */
bool sl_sender_init(sl_sender *sender, const sl_clock *clock, const sl_transport_set *transports,
                    size_t most_ports, sl_error *err);

/* Gives it a port that has been started on its transport. The thread that hands it moves. */
void sl_sender_add(sl_sender *sender, sl_port *port);

/* Starts it, unless it has no ports and does not stay. Sets `*refused` if it has to run without
 * SCHED_FIFO. */
bool sl_sender_start(sl_sender *sender, const char *name, int priority, bool *refused,
                     sl_error *err);

/* Hands it a move, and waits for no thread that is stuck. One ordinary thread at a time. */
void sl_sender_move(sl_sender *sender, sl_move move);

/* Gives it the transport, if it has missed moves and is running again. The same thread, often. */
void sl_sender_catch_up(sl_sender *sender, const sl_transport_set *transports);

/* The oldest moves that it may still look at. Any thread. */
sl_serials sl_sender_oldest(const sl_sender *sender);

/* Waits for the thread to end, unless its output is stuck and can be given up. */
void sl_sender_stop(sl_sender *sender);

/* The same, and frees what it has. */
void sl_sender_close(sl_sender *sender);

#endif
