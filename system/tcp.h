/* TCP sockets for ordinary threads. They never block, and are closed with close(). Each function
 * that makes one gives -1 if it cannot. */
#ifndef SL_SYSTEM_TCP_H
#define SL_SYSTEM_TCP_H

#include "formats/wire/address.h"

int sl_tcp_listen(const sl_address *address, sl_error *err);

/* The same, for an address that this machine may get only later. */
int sl_tcp_listen_early(const sl_address *address, sl_error *err);
int sl_tcp_accept(int listener, sl_address *peer);

/* Waits no longer than a second. */
int sl_tcp_connect(const sl_address *address, sl_error *err);

/* The same in two steps. The outcome is 0 once it is connected, EINPROGRESS if it is not after so
 * many milliseconds, or else why it failed. */
int sl_tcp_dial(const sl_address *address);
int sl_tcp_outcome(int fd, int millis);

sl_address sl_tcp_local_address(int fd);

#endif
