#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "system/socket_address.h"
#include "system/udp.h"

enum { RECEIVE_ROOM = 32 << 20, MULTICAST_HOPS = 16 };

socklen_t sl_address_to_system(const sl_address *address, unsigned index,
                               struct sockaddr_storage *to)
{
    struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(address->port)};
    struct sockaddr_in6 v6 = {
        .sin6_family = AF_INET6, .sin6_port = htons(address->port), .sin6_scope_id = index};
    memcpy(&v4.sin_addr, address->bytes, sizeof v4.sin_addr);
    memcpy(&v6.sin6_addr, address->bytes, sizeof v6.sin6_addr);
    socklen_t size = address->family == SL_IPV4 ? sizeof v4 : sizeof v6;
    memcpy(to, address->family == SL_IPV4 ? (void *)&v4 : (void *)&v6, size);
    return size;
}

sl_address sl_address_from_system(const struct sockaddr_storage *from)
{
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    memcpy(&v4, from, sizeof v4);
    memcpy(&v6, from, sizeof v6);
    bool is_v4 = from->ss_family == AF_INET;
    sl_address address = {is_v4 ? SL_IPV4 : SL_IPV6,
                          .port = ntohs(is_v4 ? v4.sin_port : v6.sin6_port)};
    memcpy(address.bytes, is_v4 ? (void *)&v4.sin_addr : (void *)&v6.sin6_addr, is_v4 ? 4 : 16);
    return address;
}

static bool set(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static int open_socket(sl_family family)
{
    return socket(family == SL_IPV4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
                  0);
}

bool sl_udp_open(sl_udp *udp, const sl_address *local, const char *iface, sl_error *err)
{
    *udp = (sl_udp){.local = *local, .index = iface ? if_nametoindex(iface) : 0};
    if (iface && !udp->index)
        return sl_fail(err, "iface: there is no interface '%s'; showlock devices lists them",
                       iface);
    int fd = udp->fd = open_socket(local->family);
    udp->open = fd >= 0;
    bool v4 = local->family == SL_IPV4;
    struct sockaddr_storage name;
    socklen_t size = sl_address_to_system(local, udp->index, &name);
    if (udp->open && !set(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_ROOM))
        set(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_ROOM);
    /* Unicast to a shared port reaches only one of those who share it, so one address is not
     * shared. */
    bool shared = iface && local->port;
    return (udp->open && set(fd, SOL_SOCKET, SO_REUSEADDR, shared) &&
            set(fd, SOL_SOCKET, SO_BROADCAST, iface != NULL) &&
            set(fd, SOL_SOCKET, SO_TIMESTAMPNS, 1) && set(fd, SOL_SOCKET, SO_RXQ_OVFL, 1) &&
            (v4 ? set(fd, IPPROTO_IP, IP_PKTINFO, 1) &&
                      set(fd, IPPROTO_IP, IP_MULTICAST_TTL, MULTICAST_HOPS)
                : set(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1) &&
                      set(fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, MULTICAST_HOPS)) &&
            (!iface ||
             setsockopt(fd, SOL_SOCKET, SO_BINDTODEVICE, iface, (socklen_t)strlen(iface)) == 0) &&
            bind(fd, (struct sockaddr *)&name, size) == 0) ||
           sl_fail(err, "cannot listen on %s: %s", sl_address_text(local).text, strerror(errno));
}

void sl_udp_close(sl_udp *udp)
{
    if (udp->open)
        close(udp->fd);
    for (size_t i = 0; i < udp->member_count; i++)
        close(udp->members[i]);
    free(udp->members);
    *udp = (sl_udp){0};
}

static bool join_on(int fd, const sl_udp *udp, const sl_address *group)
{
    struct group_req request = {.gr_interface = udp->index};
    sl_address_to_system(group, udp->index, &request.gr_group);
    return setsockopt(fd, group->family == SL_IPV4 ? IPPROTO_IP : IPPROTO_IPV6, MCAST_JOIN_GROUP,
                      &request, sizeof request) == 0 ||
           errno == EADDRINUSE;
}

/* A socket hears every group that any socket has joined on its interface. */
bool sl_udp_join(sl_udp *udp, const sl_address *group, sl_error *err)
{
    if (join_on(udp->member_count ? udp->members[udp->member_count - 1] : udp->fd, udp, group))
        return true;
    int *members = sl_grow(udp->members, udp->member_count, sizeof *members, err);
    if (!members)
        return false;
    udp->members = members;
    int fd = open_socket(group->family);
    if (fd >= 0 && join_on(fd, udp, group)) {
        members[udp->member_count++] = fd;
        return true;
    }
    sl_fail(err, "cannot join the group %s: %s", sl_address_text(group).text, strerror(errno));
    if (fd >= 0)
        close(fd);
    return false;
}

void sl_udp_send(int fd, const sl_address *to, sl_cursor bytes)
{
    struct sockaddr_storage name;
    socklen_t size = sl_address_to_system(to, 0, &name);
    (void)sendto(fd, bytes.at, bytes.left, MSG_DONTWAIT, (struct sockaddr *)&name, size);
}

static void read_note(const struct cmsghdr *note, sl_datagram *datagram, uint32_t *dropped)
{
    struct timespec time;
    struct in_pktinfo place;
    if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SCM_TIMESTAMPNS) {
        memcpy(&time, CMSG_DATA(note), sizeof time);
        datagram->time.ns = time.tv_sec * SL_SECOND + time.tv_nsec;
    } else if (note->cmsg_level == SOL_SOCKET && note->cmsg_type == SO_RXQ_OVFL && dropped) {
        memcpy(dropped, CMSG_DATA(note), sizeof *dropped);
    } else if (note->cmsg_level == IPPROTO_IP && note->cmsg_type == IP_PKTINFO) {
        memcpy(&place, CMSG_DATA(note), sizeof place);
        memcpy(datagram->to.bytes, &place.ipi_addr, 4);
        memcpy(datagram->local, &place.ipi_spec_dst, 4);
    }
}

bool sl_udp_receive(int fd, uint8_t *bytes, size_t size, sl_datagram *datagram, uint32_t *dropped)
{
    struct sockaddr_storage name = {0};
    _Alignas(struct cmsghdr) char notes[256];
    struct iovec part = {.iov_len = size};
    part.iov_base = bytes;
    struct msghdr message = {&name, sizeof name, &part, 1, notes, .msg_controllen = sizeof notes};
    ssize_t got = recvmsg(fd, &message, MSG_DONTWAIT);
    if (got < 0)
        return false;
    *datagram = (sl_datagram){.from = sl_address_from_system(&name),
                              .bytes = sl_cursor_over(bytes, (size_t)got)};
    datagram->to.family = datagram->from.family;
    for (struct cmsghdr *note = CMSG_FIRSTHDR(&message); note; note = CMSG_NXTHDR(&message, note))
        read_note(note, datagram, dropped);
    return true;
}

bool sl_udp_broadcast(const char *iface, uint16_t port, sl_address *address, sl_error *err)
{
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0)
        return sl_fail(err, "cannot list the network interfaces: %s", strerror(errno));
    bool found = false;
    for (const struct ifaddrs *at = all; at && !found; at = at->ifa_next) {
        found =
            strcmp(at->ifa_name, iface) == 0 && at->ifa_addr && at->ifa_addr->sa_family == AF_INET;
        if (!found)
            continue;
        struct sockaddr_in own;
        struct sockaddr_in mask;
        memcpy(&own, at->ifa_addr, sizeof own);
        memcpy(&mask, at->ifa_netmask, sizeof mask);
        own.sin_addr.s_addr |= ~mask.sin_addr.s_addr;
        *address = (sl_address){SL_IPV4, .port = port};
        memcpy(address->bytes, &own.sin_addr, 4);
    }
    freeifaddrs(all);
    return found || sl_fail(err,
                            "iface: there is no interface '%s' with an IPv4 address; showlock "
                            "devices lists them",
                            iface);
}
