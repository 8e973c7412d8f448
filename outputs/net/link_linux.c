#include <errno.h>
#include <time.h> /* before the kernel's headers, which need it */

#include <linux/errqueue.h>
#include <linux/if_packet.h>
#include <linux/net_tstamp.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/text.h"
#include "outputs/net/bypass.h"
#include "outputs/net/link.h"
#include "system/interface_watch.h"
#include "system/name_lookup.h"
#include "system/thread.h"

enum {
    SEND_NOTHING = 0x10, /* MSG_PROBE, which the C library does not name */
    MULTICAST_HOPS = 16,
    FULL_FOR_MS = 10,
    LARGEST_RUN = 65000,
    TRIES = 4,
    REFUSAL_REST_MS = 1000,
    REFUSAL_LIFE_MS = 4000, /* a missing receiver is reported every 3 s */
    PROBE_EVERY_MS = 2750,
    SOONEST_LAUNCH_US = 100,
    KERNEL_OVERHEAD = 3, /* a small packet takes about this many times its size in a socket */
};

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_ll ethernet;
} socket_address;

typedef struct {
    int fd;
    sl_address to;
    uint16_t own_port;    /* of UDP; or 0 */
    sl_name_lookup *host; /* which gives the address in place of `to`; or NULL */
    size_t done;          /* of the batch in hand */
    bool full, segments;
    sl_nanos full_since;
    atomic_int fault; /* the errno of the last send */

    /* The service thread's own. */
    int reports_fd; /* `fd`, or the socket for probes */
    sl_nanos next_probe;
    int refusal;         /* the errno that the network has reported */
    sl_nanos heeds_from; /* when such reports are asked for again */
    bool heeds;
} destination;

struct sl_link {
    sl_udp_ports *ports;
    atomic_uint index;
    sl_interface_watch watch;
    bool launches;
    sl_cursor probe;
    sl_bypass bypass;
    const destination *bypassed; /* the lane that it stands beside, or NULL */

    destination destinations[SL_MOST_DESTINATIONS];
    size_t count;
};

static socklen_t to_socket_address(const sl_link *link, const sl_address *from, socket_address *to)
{
    unsigned index = atomic_load_explicit(&link->index, memory_order_relaxed);
    if (from->family == SL_IPV4) {
        to->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(from->port)};
        memcpy(&to->v4.sin_addr, from->bytes, 4);
        return sizeof to->v4;
    }
    if (from->family == SL_IPV6) {
        to->v6 = (struct sockaddr_in6){
            .sin6_family = AF_INET6, .sin6_port = htons(from->port), .sin6_scope_id = index};
        memcpy(&to->v6.sin6_addr, from->bytes, 16);
        return sizeof to->v6;
    }
    to->ethernet = (struct sockaddr_ll){.sll_family = AF_PACKET, .sll_ifindex = (int)index};
    return sizeof to->ethernet;
}

static bool set_int(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

/* False while the address of its host is not known. */
static bool address_of(const destination *destination, sl_address *address)
{
    *address = destination->to;
    return !destination->host || sl_name_lookup_get(destination->host, address->bytes);
}

static bool use_interface(const destination *destination, unsigned index)
{
    uint32_t big_endian = htonl(index);
    struct ip_mreqn request = {.imr_ifindex = (int)index};
    if (destination->to.family == SL_IPV4)
        return setsockopt(destination->fd, IPPROTO_IP, IP_MULTICAST_IF, &request, sizeof request) ==
                   0 &&
               set_int(destination->fd, IPPROTO_IP, IP_UNICAST_IF, (int)big_endian) &&
               set_int(destination->reports_fd, IPPROTO_IP, IP_UNICAST_IF, (int)big_endian) &&
               set_int(destination->fd, IPPROTO_IP, IP_MULTICAST_TTL, MULTICAST_HOPS);
    if (destination->to.family == SL_IPV6)
        return set_int(destination->fd, IPPROTO_IPV6, IPV6_MULTICAST_IF, (int)index) &&
               set_int(destination->fd, IPPROTO_IPV6, IPV6_UNICAST_IF, (int)big_endian) &&
               set_int(destination->fd, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, MULTICAST_HOPS);
    return true;
}

static int room_for(size_t burst, size_t backlog)
{
    return (int)(backlog ? sl_max((int64_t)backlog, 1 << 14)
                         : sl_clamp((int64_t)burst * KERNEL_OVERHEAD, 1 << 18, 1 << 26));
}

static void give_room(int fd, int room)
{
    if (!set_int(fd, SOL_SOCKET, SO_SNDBUFFORCE, room))
        set_int(fd, SOL_SOCKET, SO_SNDBUF, room);
}

void sl_link_resize(sl_link *link, size_t burst, size_t backlog)
{
    for (size_t i = 0; i < link->count; i++)
        give_room(link->destinations[i].fd, room_for(burst, backlog));
}

/* Bound to a group that nobody sends to, a socket sends from that port and the interface's own
 * address, yet takes nothing away from those who listen on the port. */
static bool bind_beside_listeners(const sl_link *link, destination *destination, uint16_t port)
{
    socket_address name;
    socklen_t size = to_socket_address(link, &(sl_address){SL_IPV4, {224, 0, 0, 0}, port}, &name);
    if (!set_int(destination->fd, SOL_SOCKET, SO_REUSEADDR, 1) ||
        bind(destination->fd, &name.any, size) != 0) {
        set_int(destination->fd, SOL_SOCKET, SO_REUSEADDR, 0);
        return false;
    }
    int probing =
        destination->to.port ? socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0) : -1;
    if (probing >= 0)
        destination->reports_fd = probing;
    return true;
}

/* The port is noted, so that the program's own inputs can tell its packets from those of others. */
static bool take_port(const sl_link *link, const sl_route *route, destination *destination,
                      sl_error *err)
{
    const sl_address *to = &destination->to;
    bool is_bound = route->probe.left && to->family == SL_IPV4 &&
                    (!to->port || to->port == route->port) && !sl_address_is_loopback(to) &&
                    bind_beside_listeners(link, destination, route->port);
    socket_address name;
    socklen_t size =
        to_socket_address(link, &(sl_address){.family = destination->to.family}, &name);
    if ((!is_bound && bind(destination->fd, &name.any, size) != 0) ||
        getsockname(destination->fd, &name.any, &size) != 0)
        return sl_fail(err, "cannot get a port to send from: %s", strerror(errno));
    uint16_t port = ntohs(destination->to.family == SL_IPV4 ? name.v4.sin_port : name.v6.sin6_port);
    if (!sl_udp_ports_add_sender(link->ports, port, err))
        return false;
    destination->own_port = port;
    return true;
}

static bool open_destination(sl_link *link, const sl_route *route, sl_address to, int room,
                             sl_error *err)
{
    static const int domains[] = {AF_INET, AF_INET6, AF_PACKET};
    int type = to.family == SL_ETHERNET ? SOCK_RAW : SOCK_DGRAM;
    int fd = socket(domains[to.family], type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 && to.family == SL_ETHERNET && errno == EPERM)
        return sl_fail(err, "raw Ethernet is not permitted; give the program CAP_NET_RAW (setcap "
                            "cap_net_raw+ep FILE), or send over UDP with to=ADDR");
    if (fd < 0)
        return sl_fail(err, "cannot open a socket: %s", strerror(errno));
    destination *added = &link->destinations[link->count++];
    added->fd = added->reports_fd = fd;
    added->to = to;
    /* A kernel that does not know the option would ignore it, and send a run as one datagram. */
    added->segments = route->segments && to.port && set_int(fd, SOL_UDP, UDP_SEGMENT, 0);
    give_room(fd, room);
    set_int(fd, SOL_SOCKET, SO_BROADCAST, to.family == SL_IPV4);
    if (to.family != SL_ETHERNET && !take_port(link, route, added, err))
        return false;
    return !link->index || use_interface(added, link->index) ||
           sl_fail(err, "cannot send through %s: %s", link->watch.name, strerror(errno));
}

static bool find_interface(sl_link *link, const char *name, sl_error *err)
{
    bool ok = sl_interface_watch_open(&link->watch, name, err) &&
              sl_interface_watch_require(&link->watch, err);
    link->index = link->watch.index;
    return ok;
}

static bool read_mac(const sl_link *link, uint8_t mac[6], sl_error *err)
{
    struct ifreq request = {0};
    sl_format(request.ifr_name, sizeof request.ifr_name, "%s", link->watch.name);
    if (ioctl(link->destinations[0].fd, SIOCGIFHWADDR, &request) != 0)
        return sl_fail(err, "cannot read the address of %s: %s", link->watch.name, strerror(errno));
    memcpy(mac, request.ifr_hwaddr.sa_data, 6);
    return true;
}

static bool choose_queue(sl_link *link, const sl_route *route, int fd, sl_error *err)
{
    struct sock_txtime launch = {.clockid = CLOCK_TAI};
    link->launches = route->launch_ahead.ns > 0;
    set_int(fd, SOL_SOCKET, SO_PRIORITY, route->priority);
    return !link->launches || setsockopt(fd, SOL_SOCKET, SO_TXTIME, &launch, sizeof launch) == 0 ||
           sl_fail(err, "cannot give launch times: %s; that needs CAP_NET_ADMIN", strerror(errno));
}

static void open_bypass(sl_link *link, int room)
{
    for (destination *at = link->destinations;
         !link->bypassed && at < link->destinations + link->count; at++)
        if (at->to.family == SL_IPV4 && !at->to.port && sl_bypass_open(&link->bypass, at->fd, room))
            link->bypassed = at;
    if (link->bypassed)
        sl_bypass_follow(&link->bypass, link->watch.name);
}

sl_link *sl_link_open(const sl_route *route, size_t burst, sl_udp_ports *ports, uint8_t mac[6],
                      sl_error *err)
{
    sl_address destinations[SL_MOST_DESTINATIONS];
    int count = sl_route_destinations(route, destinations, err);
    sl_link *link = count < 0 ? NULL : sl_alloc(1, sizeof *link, err);
    if (!link)
        return NULL;

    link->ports = ports;
    link->probe = route->probe;
    int room = room_for(burst, route->backlog);
    bool ok = !route->iface || find_interface(link, route->iface, err);
    for (int i = 0; ok && i < count; i++)
        ok = open_destination(link, route, destinations[i], room, err) &&
             choose_queue(link, route, link->destinations[i].fd, err);
    if (ok && route->host) {
        char name[SL_HOST_NAME_SIZE];
        sl_route_host_name(route, name, sizeof name);
        ok = (link->destinations[count - 1].host = sl_name_lookup_open(name, err)) != NULL;
    }
    if (ok && route->bypasses && route->iface)
        open_bypass(link, room);
    if (ok && (!mac || !route->iface || read_mac(link, mac, err)))
        return link;
    sl_link_close(link);
    return NULL;
}

void sl_link_wait(const sl_link *link)
{
    for (size_t i = 0; i < link->count; i++)
        if (link->destinations[i].host)
            sl_name_lookup_wait(link->destinations[i].host);
}

void sl_link_close(sl_link *link)
{
    for (size_t i = 0; link && i < link->count; i++) {
        if (link->destinations[i].own_port)
            sl_udp_ports_remove_sender(link->ports, link->destinations[i].own_port);
        if (link->destinations[i].reports_fd != link->destinations[i].fd)
            close(link->destinations[i].reports_fd);
        close(link->destinations[i].fd);
        sl_name_lookup_close(link->destinations[i].host);
    }
    if (link && link->bypassed)
        sl_bypass_close(&link->bypass);
    if (link)
        sl_interface_watch_close(&link->watch);
    free(link);
}

/* Sends the run of equal sizes at the front as one, for the kernel to cut up. Where it will not, as
 * on an interface that makes no checksums, that lane goes back to single packets. */
static int send_run(destination *destination, struct mmsghdr *messages, size_t count)
{
    struct msghdr run = messages->msg_hdr;
    uint16_t size = (uint16_t)run.msg_iov->iov_len;
    while (run.msg_iovlen < sl_min_size(count, (size_t)LARGEST_RUN / size) &&
           run.msg_iov[run.msg_iovlen].iov_len == size)
        run.msg_iovlen++;
    if (run.msg_iovlen == 1)
        return sendmmsg(destination->fd, messages, 1, 0);
    _Alignas(struct cmsghdr) char note[CMSG_SPACE(sizeof size)] = {0};
    struct cmsghdr header = {
        .cmsg_len = CMSG_LEN(sizeof size), .cmsg_level = SOL_UDP, .cmsg_type = UDP_SEGMENT};
    memcpy(note, &header, sizeof header);
    memcpy(note + CMSG_LEN(0), &size, sizeof size);
    run.msg_control = note;
    run.msg_controllen = sizeof note;
    if (sendmsg(destination->fd, &run, 0) >= 0)
        return (int)run.msg_iovlen;
    if (errno != EIO && errno != EINVAL && errno != EMSGSIZE)
        return -1;
    destination->segments = false;
    return sendmmsg(destination->fd, messages, (unsigned)count, 0);
}

/* As sendmmsg(), by the quickest way that the lane has. */
static int send_some(const sl_link *link, destination *destination, struct mmsghdr *messages,
                     size_t count)
{
    if (destination->segments)
        return send_run(destination, messages, count);
    int sent = destination == link->bypassed
                   ? sl_bypass_send(&link->bypass, link->index, messages, count)
                   : 0;
    return sent ? sent : sendmmsg(destination->fd, messages, (unsigned)count, 0);
}

/* False while the socket is full and still worth waiting for. */
static bool send_on(const sl_link *link, destination *destination, struct mmsghdr *messages,
                    size_t count, sl_nanos now, sl_link_stats *stats)
{
    for (int failures = 0; destination->done < count;) {
        size_t left = count - destination->done;
        int sent = send_some(link, destination, messages + destination->done, left);
        int fault = sent > 0 ? 0 : errno;
        bool full = fault == EAGAIN || fault == ENOBUFS;
        /* A report about an earlier packet fails the next send, which has not been tried. */
        failures = fault && !full ? failures + 1 : 0;
        if (failures && failures < TRIES)
            continue;
        if (full && !destination->full)
            destination->full_since = now;
        destination->full = full;
        if (full && now.ns - destination->full_since.ns < FULL_FOR_MS * SL_MILLISECOND)
            return false;
        stats->recovered |=
            atomic_exchange_explicit(&destination->fault, fault, memory_order_relaxed) && !fault;
        size_t dealt_with = fault ? left : (size_t)sent;
        *(fault ? &stats->lost : &stats->sent) += (int64_t)dealt_with;
        destination->done += dealt_with;
    }
    return true;
}

typedef struct {
    _Alignas(struct cmsghdr) char bytes[CMSG_SPACE(sizeof(uint64_t))];
} launch_note;

/* The queue drops a packet whose time has passed, so a late one is given the soonest that it takes.
 */
static void add_launch_time(struct msghdr *message, launch_note *note, sl_nanos hold)
{
    struct timespec now;
    clock_gettime(CLOCK_TAI, &now);
    uint64_t time = (uint64_t)(now.tv_sec * SL_SECOND + now.tv_nsec +
                               sl_max(hold.ns, SOONEST_LAUNCH_US * SL_MICROSECOND));
    struct cmsghdr header = {
        .cmsg_len = CMSG_LEN(sizeof time), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_TXTIME};
    memcpy(note->bytes, &header, sizeof header);
    memcpy(note->bytes + CMSG_LEN(0), &time, sizeof time);
    message->msg_control = note->bytes;
    message->msg_controllen = sizeof note->bytes;
}

bool sl_link_send(sl_link *link, sl_packet *const *packets, size_t count, sl_nanos now,
                  sl_link_stats *stats)
{
    struct mmsghdr messages[SL_LINK_BATCH];
    struct iovec parts[SL_LINK_BATCH];
    socket_address names[SL_LINK_BATCH];
    launch_note notes[SL_LINK_BATCH];
    bool whole = true;
    for (destination *at = link->destinations; at < link->destinations + link->count; at++) {
        size_t own = 0;
        sl_address place;
        if (!address_of(at, &place))
            continue;
        for (size_t i = 0; i < count; i++) {
            const sl_address *to =
                sl_packet_address(packets[i], &place, (size_t)(at - link->destinations));
            if (!to)
                continue;
            parts[own] = (struct iovec){packets[i]->bytes.data, packets[i]->bytes.size};
            messages[own].msg_hdr =
                (struct msghdr){.msg_name = &names[own],
                                .msg_namelen = to_socket_address(link, to, &names[own]),
                                .msg_iov = &parts[own],
                                .msg_iovlen = 1};
            if (link->launches)
                add_launch_time(&messages[own].msg_hdr, &notes[own], packets[i]->hold);
            own++;
        }
        whole &= send_on(link, at, messages, own, now, stats);
    }
    for (size_t i = 0; whole && i < link->count; i++)
        link->destinations[i].done = 0;
    return whole;
}

int sl_link_socket(const sl_link *link, size_t index)
{
    return index < link->count ? link->destinations[index].fd : -1;
}

void sl_link_warm(const sl_link *link, const sl_packet *packet)
{
    const destination *first = &link->destinations[0];
    sl_address place;
    const sl_address *to = address_of(first, &place) ? sl_packet_address(packet, &place, 0) : NULL;
    if (!to || !to->port) /* a packet socket would really send it */
        return;
    socket_address name;
    socklen_t size = to_socket_address(link, to, &name);
    (void)sendto(first->fd, packet->bytes.data, packet->bytes.size, SEND_NOTHING, &name.any, size);
}

static void heed_reports(destination *destination, bool heeds)
{
    bool v4 = destination->to.family == SL_IPV4;
    set_int(destination->reports_fd, v4 ? IPPROTO_IP : IPPROTO_IPV6, v4 ? IP_RECVERR : IPV6_RECVERR,
            heeds);
    destination->heeds = heeds;
}

static int take_report(const destination *destination)
{
    _Alignas(struct cmsghdr) char note[256];
    struct msghdr message = {.msg_control = note, .msg_controllen = sizeof note};
    struct sock_extended_err report = {0};
    if (recvmsg(destination->reports_fd, &message, MSG_ERRQUEUE) < 0)
        return 0;
    for (struct cmsghdr *at = CMSG_FIRSTHDR(&message); at; at = CMSG_NXTHDR(&message, at))
        if (at->cmsg_level != SOL_SOCKET && at->cmsg_len >= CMSG_LEN(sizeof report))
            memcpy(&report, CMSG_DATA(at), sizeof report);
    return (int)report.ee_errno;
}

static void send_probe(const sl_link *link, destination *destination, const sl_address *to,
                       int64_t now)
{
    if (destination->reports_fd == destination->fd || !destination->heeds ||
        now < destination->next_probe.ns)
        return;
    destination->next_probe.ns = now + PROBE_EVERY_MS * SL_MILLISECOND;
    sl_udp_send(destination->reports_fd, to, link->probe);
}

/* Each report costs the real-time thread a call, so after one there is a rest from them. */
bool sl_link_is_refused(sl_link *link, char *why, size_t size)
{
    int64_t now = sl_monotonic_now().ns;
    bool any = false;
    for (destination *at = link->destinations; at < link->destinations + link->count; at++) {
        sl_address to;
        if (!at->to.port || at->to.family == SL_ETHERNET || !address_of(at, &to))
            continue;
        int report = at->heeds ? take_report(at) : 0;
        if (report)
            at->heeds_from.ns = now + REFUSAL_REST_MS * SL_MILLISECOND;
        if (report || now - at->heeds_from.ns > REFUSAL_LIFE_MS * SL_MILLISECOND)
            at->refusal = report;
        if (at->heeds != (now >= at->heeds_from.ns))
            heed_reports(at, !at->heeds);
        send_probe(link, at, &to, now);
        if (at->refusal && !any)
            sl_format(why, size,
                      at->refusal == ECONNREFUSED ? "nothing listens at %s"
                                                  : "%s cannot be reached",
                      sl_address_text(&to).text);
        any |= at->refusal != 0;
    }
    return any;
}

static bool has_lost_its_cable(const sl_link *link)
{
    struct ifreq request = {0};
    sl_format(request.ifr_name, sizeof request.ifr_name, "%s", link->watch.name);
    return link->index && ioctl(link->destinations[0].fd, SIOCGIFFLAGS, &request) == 0 &&
           !(request.ifr_flags & IFF_RUNNING);
}

bool sl_link_poll(sl_link *link, char *fault, size_t size)
{
    bool well = true;
    for (size_t i = 0; well && i < link->count; i++) {
        const destination *at = &link->destinations[i];
        int code = at->fault;
        sl_address to;
        well = code == 0;
        if (!address_of(at, &to))
            well = !sl_name_lookup_has_failed(at->host, fault, size);
        else if (!well)
            sl_format(fault, size, "cannot send %s %s: %s", to.port ? "to" : "through",
                      to.port ? sl_address_text(&to).text : link->watch.name,
                      code == EAGAIN || code == ENOBUFS ? "the network does not take the packets"
                                                        : strerror(code));
    }
    if (has_lost_its_cable(link)) {
        sl_format(fault, size, "cannot send through %s: it has no link", link->watch.name);
        well = false;
    }
    if (link->bypassed)
        sl_bypass_follow(&link->bypass, link->watch.name);
    if (sl_interface_watch_poll(&link->watch) == SL_INTERFACE_NEW) {
        link->index = link->watch.index;
        for (size_t i = 0; i < link->count; i++)
            use_interface(&link->destinations[i], link->watch.index);
    }
    if (link->watch.open && !link->watch.index) {
        sl_format(fault, size, "cannot send through %s: the interface is gone", link->watch.name);
        well = false;
    }
    return well;
}
