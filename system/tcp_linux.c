#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "system/socket_address.h"
#include "system/tcp.h"

enum { BACKLOG = 32, CONNECTING_MS = 1000, PROBE_SECONDS = 3 };

static bool set(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

static int open_socket(const sl_address *address)
{
    return socket(address->family == SL_IPV4 ? AF_INET : AF_INET6,
                  SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static int failed(int fd)
{
    if (fd >= 0)
        close(fd);
    return -1;
}

static int listen_on(const sl_address *address, bool is_early, sl_error *err)
{
    struct sockaddr_storage name;
    socklen_t size = sl_address_to_system(address, 0, &name);
    int fd = open_socket(address);
    if (fd >= 0 && set(fd, SOL_SOCKET, SO_REUSEADDR, 1) &&
        set(fd, IPPROTO_IP, IP_FREEBIND, is_early) &&
        bind(fd, (struct sockaddr *)&name, size) == 0 && listen(fd, BACKLOG) == 0)
        return fd;
    sl_fail(err, "cannot listen on %s: %s", sl_address_text(address).text, strerror(errno));
    return failed(fd);
}

int sl_tcp_listen(const sl_address *address, sl_error *err)
{
    return listen_on(address, false, err);
}

int sl_tcp_listen_early(const sl_address *address, sl_error *err)
{
    return listen_on(address, true, err);
}

int sl_tcp_accept(int listener, sl_address *peer)
{
    struct sockaddr_storage name = {0};
    int fd = accept4(listener, (struct sockaddr *)&name, &(socklen_t){sizeof name},
                     SOCK_NONBLOCK | SOCK_CLOEXEC);
    *peer = sl_address_from_system(&name);
    return fd;
}

/* Without probes, a quiet connection would not notice a peer that has restarted. */
int sl_tcp_dial(const sl_address *address)
{
    struct sockaddr_storage name;
    socklen_t size = sl_address_to_system(address, 0, &name);
    int fd = open_socket(address);
    if (fd >= 0 && set(fd, SOL_SOCKET, SO_KEEPALIVE, 1) && set(fd, IPPROTO_TCP, TCP_NODELAY, 1) &&
        set(fd, IPPROTO_TCP, TCP_KEEPIDLE, PROBE_SECONDS) &&
        set(fd, IPPROTO_TCP, TCP_KEEPINTVL, PROBE_SECONDS) &&
        (connect(fd, (struct sockaddr *)&name, size) == 0 || errno == EINPROGRESS))
        return fd;
    return failed(fd);
}

int sl_tcp_outcome(int fd, int millis)
{
    int fault = EINPROGRESS;
    if (poll(&(struct pollfd){fd, .events = POLLOUT}, 1, millis) > 0)
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &fault, &(socklen_t){sizeof fault});
    return fault;
}

int sl_tcp_connect(const sl_address *address, sl_error *err)
{
    int fd = sl_tcp_dial(address);
    int fault = fd < 0 ? errno : sl_tcp_outcome(fd, CONNECTING_MS);
    if (!fault)
        return fd;
    sl_fail(err, "cannot reach %s: %s", sl_address_text(address).text,
            strerror(fault == EINPROGRESS ? ETIMEDOUT : fault));
    return failed(fd);
}

sl_address sl_tcp_local_address(int fd)
{
    struct sockaddr_storage name = {0};
    getsockname(fd, (struct sockaddr *)&name, &(socklen_t){sizeof name});
    return sl_address_from_system(&name);
}
