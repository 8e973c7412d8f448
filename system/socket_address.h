/* Between our IP addresses and the system's. */
#ifndef SL_SYSTEM_SOCKET_ADDRESS_H
#define SL_SYSTEM_SOCKET_ADDRESS_H

#include <sys/socket.h>

#include "formats/wire/address.h"

/* `index` is the interface of a link-local address, or 0. Returns the size. */
socklen_t sl_address_to_system(const sl_address *address, unsigned index,
                               struct sockaddr_storage *to);
sl_address sl_address_from_system(const struct sockaddr_storage *from);

#endif
