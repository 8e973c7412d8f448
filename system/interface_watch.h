/* Hears from the kernel when network interfaces come, go or get other addresses. Every socket that
 * is tied to an interface follows it through this. One ordinary thread. */
#ifndef SL_SYSTEM_INTERFACE_WATCH_H
#define SL_SYSTEM_INTERFACE_WATCH_H

#include <net/if.h>

#include "base/error.h"

typedef struct {
    bool open;
    int fd;
    char name[IF_NAMESIZE];
    unsigned index; /* the interface's; 0 while there is none of that name */
} sl_interface_watch;

typedef enum {
    SL_INTERFACE_UNCHANGED,
    SL_INTERFACE_CHANGED, /* it may have another address or state, or be gone */
    SL_INTERFACE_NEW,     /* it has been made anew, and knows nothing of earlier sockets */
} sl_interface_news;

/* The interface need not be there yet. Call sl_interface_watch_close() whatever the result. */
bool sl_interface_watch_open(sl_interface_watch *watch, const char *name, sl_error *err);

/* Fails with a message for a user if the interface is not there. */
bool sl_interface_watch_require(const sl_interface_watch *watch, sl_error *err);

/* What has happened since the last call. These two are safe on a zeroed struct. */
sl_interface_news sl_interface_watch_poll(sl_interface_watch *watch);
void sl_interface_watch_close(sl_interface_watch *watch);

#endif
