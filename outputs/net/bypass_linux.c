#include "outputs/net/bypass.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/text.h"
#include "formats/wire/ip.h"
#include "outputs/net/link.h"

bool sl_bypass_open(sl_bypass *bypass, int udp, int room)
{
    struct sockaddr_in own = {.sin_family = AF_INET};
    int hops = 0;
    bypass->fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (bypass->fd < 0)
        return false;
    if (getsockname(udp, (struct sockaddr *)&own, &(socklen_t){sizeof own}) != 0 ||
        getsockopt(udp, IPPROTO_IP, IP_MULTICAST_TTL, &hops, &(socklen_t){sizeof hops}) != 0) {
        sl_bypass_close(bypass);
        return false;
    }
    bypass->port = ntohs(own.sin_port);
    bypass->hops = (uint8_t)hops;
    if (setsockopt(bypass->fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof room) != 0)
        setsockopt(bypass->fd, SOL_SOCKET, SO_SNDBUF, &room, sizeof room);
    return true;
}

void sl_bypass_close(sl_bypass *bypass)
{
    close(bypass->fd);
}

void sl_bypass_follow(sl_bypass *bypass, const char *iface)
{
    struct ifreq request = {0};
    struct sockaddr_in address = {0};
    sl_format(request.ifr_name, sizeof request.ifr_name, "%s", iface);
    if (ioctl(bypass->fd, SIOCGIFHWADDR, &request) == 0 &&
        request.ifr_hwaddr.sa_family == ARPHRD_ETHER &&
        ioctl(bypass->fd, SIOCGIFADDR, &request) == 0)
        memcpy(&address, &request.ifr_addr, sizeof address);
    bypass->source = address.sin_addr.s_addr;
}

typedef struct {
    struct sockaddr_ll name;
    struct iovec parts[2];
    uint8_t headers[SL_IPV4_UDP_HEADERS];
} frame;

static bool make_frame(const sl_bypass *bypass, const sl_address *from, unsigned index,
                       const struct msghdr *message, frame *made)
{
    const struct sockaddr_in *name = message->msg_name;
    sl_address to = {SL_IPV4, .port = ntohs(name->sin_port)};
    memcpy(to.bytes, &name->sin_addr, 4);
    if (!sl_address_is_multicast(&to))
        return false;
    made->name =
        (struct sockaddr_ll){AF_PACKET, htons(ETH_P_IP), (int)index, .sll_halen = ETH_ALEN};
    sl_buffer mac = sl_buffer_over(made->name.sll_addr, ETH_ALEN);
    sl_put_be(&mac, sl_ip_group_mac(&to), ETH_ALEN);
    sl_buffer headers = sl_buffer_over(made->headers, sizeof made->headers);
    sl_ip_write_headers(&headers, from, &to, bypass->hops,
                        sl_cursor_over(message->msg_iov->iov_base, message->msg_iov->iov_len));
    made->parts[0] = (struct iovec){made->headers, sizeof made->headers};
    made->parts[1] = *message->msg_iov;
    return true;
}

int sl_bypass_send(const sl_bypass *bypass, unsigned index, const struct mmsghdr *messages,
                   size_t count)
{
    struct mmsghdr whole[SL_LINK_BATCH];
    frame frames[SL_LINK_BATCH];
    uint32_t source = atomic_load_explicit(&bypass->source, memory_order_relaxed);
    sl_address from = {SL_IPV4, .port = bypass->port};
    memcpy(from.bytes, &source, sizeof source);
    unsigned made = 0;
    for (; source && made < count &&
           make_frame(bypass, &from, index, &messages[made].msg_hdr, &frames[made]);
         made++)
        whole[made].msg_hdr = (struct msghdr){.msg_name = &frames[made].name,
                                              .msg_namelen = sizeof frames[made].name,
                                              .msg_iov = frames[made].parts,
                                              .msg_iovlen = SL_COUNT(frames[made].parts)};
    int sent = made ? sendmmsg(bypass->fd, whole, made, 0) : 0;
    return sent < 0 && errno == EMSGSIZE ? 0 : sent; /* the IP layer can send it in fragments */
}
