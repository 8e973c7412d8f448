#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "formats/wire/artnet.h"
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

/* Art-Net is sent from the port that it is heard on, so a listener on every address has to share
 * that with senders. They hold no address of this machine's, so loopback shows whether they are
 * alone. */
static bool has_only_senders(const sl_address *local)
{
    struct sockaddr_storage name;
    socklen_t size =
        sl_address_to_system(&(sl_address){SL_IPV4, {127, 0, 0, 1}, local->port}, 0, &name);
    int fd = sl_address_equal(local, &(sl_address){SL_IPV4, .port = SL_ARTNET_PORT})
                 ? open_socket(SL_IPV4)
                 : -1;
    bool is_free =
        fd >= 0 && (bind(fd, (struct sockaddr *)&name, size) == 0 || errno != EADDRINUSE);
    if (fd >= 0)
        close(fd);
    return is_free;
}

static bool set_up(int fd, const sl_udp *udp, sl_error *err)
{
    const sl_address *local = &udp->local;
    const char *iface = udp->watch.open ? udp->watch.name : NULL;
    bool v4 = local->family == SL_IPV4;
    struct sockaddr_storage name;
    socklen_t size = sl_address_to_system(local, udp->watch.index, &name);
    if (fd >= 0 && !set(fd, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_ROOM))
        set(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_ROOM);
    /* Unicast to a shared port reaches only one of those who share it, so one address is not
     * shared. */
    bool shared = iface ? local->port != 0 : has_only_senders(local);
    return (fd >= 0 && set(fd, SOL_SOCKET, SO_REUSEADDR, shared) &&
            set(fd, IPPROTO_IP, IP_FREEBIND, udp->is_early) &&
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

static bool open_udp(sl_udp *udp, const char *iface, sl_error *err)
{
    if (iface && !(sl_interface_watch_open(&udp->watch, iface, err) &&
                   (udp->is_early || sl_interface_watch_require(&udp->watch, err))))
        return false;
    udp->fd = open_socket(udp->local.family);
    udp->open = udp->fd >= 0;
    udp->is_waiting = udp->open && iface && !udp->watch.index;
    return udp->is_waiting || set_up(udp->fd, udp, err);
}

bool sl_udp_open(sl_udp *udp, const sl_address *local, const char *iface, sl_error *err)
{
    *udp = (sl_udp){.local = *local};
    return open_udp(udp, iface, err);
}

bool sl_udp_open_early(sl_udp *udp, const sl_address *local, const char *iface, sl_error *err)
{
    *udp = (sl_udp){.local = *local, .is_early = true};
    return open_udp(udp, iface, err);
}

bool sl_address_is_own(const sl_address *address)
{
    sl_address any_port = *address;
    struct sockaddr_storage name;
    any_port.port = 0;
    socklen_t size = sl_address_to_system(&any_port, 0, &name);
    int fd = open_socket(address->family);
    bool is_own = fd < 0 || bind(fd, (struct sockaddr *)&name, size) == 0 || errno != EADDRNOTAVAIL;
    if (fd >= 0)
        close(fd);
    return is_own;
}

void sl_warn_unless_own(const sl_address *address, const char *listener, const sl_log *log)
{
    if (!sl_address_is_own(address))
        sl_warn(log, "%s: this machine has no address %s, so nothing is heard until it has",
                listener, sl_address_text(address).text);
}

static void close_members(sl_udp *udp)
{
    for (size_t i = 0; i < udp->member_count; i++)
        close(udp->members[i]);
    free(udp->members);
    udp->members = NULL;
    udp->member_count = 0;
}

void sl_udp_close(sl_udp *udp)
{
    if (udp->open)
        close(udp->fd);
    close_members(udp);
    sl_interface_watch_close(&udp->watch);
    free(udp->groups);
    *udp = (sl_udp){0};
}

static bool join_on(int fd, const sl_udp *udp, const sl_address *group)
{
    struct group_req request = {.gr_interface = udp->watch.index};
    sl_address_to_system(group, udp->watch.index, &request.gr_group);
    return setsockopt(fd, group->family == SL_IPV4 ? IPPROTO_IP : IPPROTO_IPV6, MCAST_JOIN_GROUP,
                      &request, sizeof request) == 0 ||
           errno == EADDRINUSE;
}

/* A socket hears every group that any socket has joined on its interface. */
static bool join(sl_udp *udp, const sl_address *group, sl_error *err)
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

bool sl_udp_join(sl_udp *udp, const sl_address *group, sl_error *err)
{
    for (size_t i = 0; i < udp->group_count; i++)
        if (sl_address_equal(&udp->groups[i], group))
            return true;
    sl_address *groups = sl_grow(udp->groups, udp->group_count, sizeof *groups, err);
    if (!groups)
        return false;
    udp->groups = groups;
    sl_udp_follow(udp);
    if (!udp->is_waiting && !join(udp, group, err))
        return false;
    groups[udp->group_count++] = *group;
    return true;
}

/* Another thread may be reading the descriptor, so the new socket takes its number. */
static bool open_anew(sl_udp *udp)
{
    sl_error ignored;
    int fd = open_socket(udp->local.family);
    bool ok = set_up(fd, udp, &ignored) && dup3(fd, udp->fd, O_CLOEXEC) >= 0;
    if (fd >= 0)
        close(fd);
    close_members(udp);
    for (size_t i = 0; ok && i < udp->group_count; i++)
        ok = join(udp, &udp->groups[i], &ignored);
    return ok;
}

/* A try that fails is made again when the interface next changes, as when it gets its address. */
bool sl_udp_follow(sl_udp *udp)
{
    sl_interface_news news = sl_interface_watch_poll(&udp->watch);
    if (news == SL_INTERFACE_UNCHANGED)
        return false;
    udp->is_waiting |= news == SL_INTERFACE_NEW || !udp->watch.index;
    if (!udp->is_waiting || !udp->watch.index)
        return false;
    udp->is_waiting = !open_anew(udp);
    return !udp->is_waiting;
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
