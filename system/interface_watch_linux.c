#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/text.h"
#include "system/interface_watch.h"

#include <linux/rtnetlink.h> /* after the C library's headers, whose names it would repeat */

enum { AT_ONCE = 256 };

bool sl_interface_watch_open(sl_interface_watch *watch, const char *name, sl_error *err)
{
    struct sockaddr_nl groups = {.nl_family = AF_NETLINK,
                                 .nl_groups =
                                     RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR};
    *watch = (sl_interface_watch){0};
    if (strlen(name) >= sizeof watch->name)
        return sl_misuse(err, "iface: there is no interface '%s', since none has so long a name",
                         name);
    sl_copy_name(watch->name, sizeof watch->name, name);
    watch->fd = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);
    watch->open = watch->fd >= 0;
    if (!watch->open || bind(watch->fd, (struct sockaddr *)&groups, sizeof groups) != 0)
        return sl_fail(err, "cannot watch the network interfaces: %s", strerror(errno));
    watch->index = if_nametoindex(name);
    return true;
}

bool sl_interface_watch_require(const sl_interface_watch *watch, sl_error *err)
{
    return watch->index ||
           sl_fail(err, "iface: there is no interface '%s'; showlock devices lists them",
                   watch->name);
}

/* A bridge reports a port that leaves it in the same way, under a family of its own. */
static bool tells_of_removal(sl_cursor message, unsigned index)
{
    struct nlmsghdr header;
    struct ifinfomsg link;
    sl_get(&message, &header, sizeof header);
    sl_get(&message, &link, sizeof link);
    return !message.failed && header.nlmsg_type == RTM_DELLINK && link.ifi_family == AF_UNSPEC &&
           (unsigned)link.ifi_index == index;
}

sl_interface_news sl_interface_watch_poll(sl_interface_watch *watch)
{
    bool any = false;
    for (int i = 0; watch->open && i < AT_ONCE; i++) {
        uint8_t start[64]; /* the rest of each message is not needed */
        ssize_t size = recv(watch->fd, start, sizeof start, 0);
        if (size < 0 && errno != ENOBUFS) /* which says that some were lost */
            break;
        any = true;
        if (size > 0 && tells_of_removal(sl_cursor_over(start, (size_t)size), watch->index))
            watch->index = 0; /* the next may get the same index */
    }
    if (!any)
        return SL_INTERFACE_UNCHANGED;
    unsigned before = watch->index;
    watch->index = if_nametoindex(watch->name);
    return watch->index && watch->index != before ? SL_INTERFACE_NEW : SL_INTERFACE_CHANGED;
}

void sl_interface_watch_close(sl_interface_watch *watch)
{
    if (watch->open)
        close(watch->fd);
    watch->open = false;
}
