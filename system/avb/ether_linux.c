#include <errno.h>
#include <linux/ethtool.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/text.h"
#include "formats/wire/avtp.h"
#include "formats/wire/maap.h"
#include "formats/wire/mrp.h"
#include "system/avb/ether.h"

enum { RECEIVE_ROOM = 32 << 20, WHOLE_FRAME = 65535 };

static bool ask(int fd, const char *iface, unsigned long what, struct ifreq *request)
{
    sl_format(request->ifr_name, sizeof request->ifr_name, "%s", iface);
    return ioctl(fd, what, request) == 0;
}

static bool set(int fd, int name, int value)
{
    return setsockopt(fd, SOL_SOCKET, name, &value, sizeof value) == 0;
}

/* The kernel takes the tag off a frame that comes in, but not off one that this machine sends. */
static bool filter(const sl_ether *ether)
{
    unsigned control = ether->hearing == SL_HEAR_CONTROL ? WHOLE_FRAME : 0;
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, 12),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SL_MSRP_ETHERTYPE, 8, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SL_MVRP_ETHERTYPE, 7, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_8021Q, 0, 2),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, 16),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SL_AVTP_ETHERTYPE, 3, 5),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SL_AVTP_ETHERTYPE, 0, 4),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 14),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SL_MAAP_SUBTYPE, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, WHOLE_FRAME - control),
        BPF_STMT(BPF_RET | BPF_K, control),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_fprog program = {SL_COUNT(steps), steps};
    return setsockopt(ether->fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
}

static bool join(const sl_ether *ether, unsigned short type, uint64_t group)
{
    struct packet_mreq request = {(int)ether->index, type, .mr_alen = 6};
    memcpy(request.mr_address, sl_ethernet_address(group, 0).bytes, 6);
    return setsockopt(ether->fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, &request, sizeof request) == 0;
}

static bool attach(const sl_ether *ether)
{
    struct sockaddr_ll name = {AF_PACKET, htons(ETH_P_ALL), .sll_ifindex = (int)ether->index};
    if (bind(ether->fd, (struct sockaddr *)&name, sizeof name) != 0)
        return false;
    if (ether->hearing == SL_HEAR_STREAMS)
        return join(ether, PACKET_MR_PROMISC, 0);
    return join(ether, PACKET_MR_MULTICAST, SL_MAAP_GROUP) &&
           join(ether, PACKET_MR_MULTICAST, SL_MSRP_GROUP) &&
           join(ether, PACKET_MR_MULTICAST, SL_MVRP_GROUP);
}

bool sl_ether_open(sl_ether *ether, const char *iface, sl_hearing hearing, sl_error *err)
{
    *ether = (sl_ether){.index = if_nametoindex(iface), .hearing = hearing};
    sl_format(ether->iface, sizeof ether->iface, "%s", iface);
    if (!ether->index)
        return sl_fail(err, "iface: there is no interface '%s'; showlock devices lists them",
                       iface);
    ether->fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    ether->open = ether->fd >= 0;
    if (!ether->open && errno == EPERM)
        return sl_fail(err, "raw Ethernet is not permitted; give the program CAP_NET_RAW (setcap "
                            "cap_net_raw+ep FILE), or use UDP");
    struct ifreq request = {0};
    if (!ether->open || !ask(ether->fd, iface, SIOCGIFHWADDR, &request))
        return sl_fail(err, "cannot open %s: %s", iface, strerror(errno));
    if (request.ifr_hwaddr.sa_family != ARPHRD_ETHER)
        return sl_fail(err, "iface: %s is not Ethernet; give an IP address instead, for UDP",
                       iface);
    sl_cursor mac = sl_cursor_over(request.ifr_hwaddr.sa_data, 6);
    ether->mac = sl_get_be(&mac, 6);
    if (hearing == SL_HEAR_STREAMS && !set(ether->fd, SO_RCVBUFFORCE, RECEIVE_ROOM))
        set(ether->fd, SO_RCVBUF, RECEIVE_ROOM);
    return (set(ether->fd, SO_TIMESTAMPNS, 1) && set(ether->fd, SO_RXQ_OVFL, 1) && filter(ether) &&
            attach(ether)) ||
           sl_fail(err, "cannot listen on %s: %s", iface, strerror(errno));
}

void sl_ether_close(sl_ether *ether)
{
    if (ether->open)
        close(ether->fd);
    ether->open = false;
}

bool sl_ether_check(sl_ether *ether)
{
    struct ifreq request = {0};
    if (!ask(ether->fd, ether->iface, SIOCGIFINDEX, &request))
        return false;
    if ((unsigned)request.ifr_ifindex != ether->index) {
        ether->index = (unsigned)request.ifr_ifindex;
        attach(ether);
    }
    return ask(ether->fd, ether->iface, SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING;
}

void sl_ether_send(const sl_ether *ether, sl_cursor frame)
{
    (void)send(ether->fd, frame.at, frame.left, MSG_DONTWAIT);
}

int64_t sl_ether_speed(const char *iface)
{
    struct ethtool_cmd settings = {.cmd = ETHTOOL_GSET};
    struct ifreq request = {.ifr_data = (char *)&settings};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return 0;
    bool known = ask(fd, iface, SIOCETHTOOL, &request);
    close(fd);
    return known && ethtool_cmd_speed(&settings) != (uint32_t)SPEED_UNKNOWN
               ? ethtool_cmd_speed(&settings)
               : 0;
}

/* A queue's kind is its first attribute. */
static bool is_etf(sl_cursor message, unsigned index)
{
    struct tcmsg queue;
    struct rtattr first;
    sl_get(&message, &queue, sizeof queue);
    sl_get(&message, &first, sizeof first);
    return (unsigned)queue.tcm_ifindex == index && first.rta_type == TCA_KIND &&
           sl_starts_with(message, "etf", 4);
}

bool sl_ether_can_launch(const char *iface)
{
    struct {
        struct nlmsghdr header;
        struct tcmsg queue;
    } request = {
        .header = {sizeof request, RTM_GETQDISC, .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP}};
    uint8_t bytes[32768];
    unsigned index = if_nametoindex(iface);
    int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
    if (fd < 0)
        return false;
    bool found = false;
    for (bool more = send(fd, &request, sizeof request, 0) > 0; more;) {
        ssize_t size = recv(fd, bytes, sizeof bytes, 0);
        more = size > 0;
        for (sl_cursor in = sl_cursor_over(bytes, more ? (size_t)size : 0); more && in.left;) {
            struct nlmsghdr header;
            sl_get(&in, &header, sizeof header);
            sl_cursor message = sl_take(&in, NLMSG_ALIGN(header.nlmsg_len) - sizeof header);
            more = !in.failed && header.nlmsg_type == RTM_NEWQDISC;
            found |= more && is_etf(message, index);
        }
    }
    close(fd);
    return found;
}
