#include "system/udp_share.h"

#include <stdlib.h>
#include <string.h>

enum { INBOX_BYTES = 32 << 20, MOST_PASSED_OVER = 4096 };

struct sl_shared_socket {
    sl_shared_socket *next; /* under the lock of the ports, which comes first */
    pthread_mutex_t lock;
    sl_udp udp;
    sl_udp_share *shares;
    uint32_t overflowed;
    uint8_t bytes[SL_UDP_LARGEST];
};

bool sl_udp_ports_add_sender(sl_udp_ports *ports, uint16_t port, sl_error *err)
{
    pthread_mutex_lock(&ports->lock);
    uint16_t *senders = sl_grow(ports->senders, ports->sender_count, sizeof *senders, err);
    if (senders)
        (ports->senders = senders)[ports->sender_count++] = port;
    pthread_mutex_unlock(&ports->lock);
    return senders != NULL;
}

static size_t find_sender(const sl_udp_ports *ports, uint16_t port)
{
    size_t index = 0;
    while (index < ports->sender_count && ports->senders[index] != port)
        index++;
    return index;
}

void sl_udp_ports_remove_sender(sl_udp_ports *ports, uint16_t port)
{
    pthread_mutex_lock(&ports->lock);
    size_t index = find_sender(ports, port);
    if (index < ports->sender_count)
        ports->senders[index] = ports->senders[--ports->sender_count];
    if (ports->sender_count == 0) {
        free(ports->senders);
        ports->senders = NULL;
    }
    pthread_mutex_unlock(&ports->lock);
}

static bool is_for(const sl_shared_socket *socket, const sl_udp_share_config *config)
{
    const sl_udp *udp = &socket->udp;
    return sl_address_equal(&udp->local, &config->local) &&
           (config->iface ? udp->watch.open && strcmp(udp->watch.name, config->iface) == 0
                          : !udp->watch.open);
}

static void free_socket(sl_shared_socket *socket)
{
    sl_udp_close(&socket->udp);
    pthread_mutex_destroy(&socket->lock);
    free(socket);
}

static sl_shared_socket *find_socket(const sl_udp_share_config *config, sl_shared_socket **first,
                                     sl_error *err)
{
    sl_shared_socket *socket = *first;
    while (socket && !is_for(socket, config))
        socket = socket->next;
    if (socket || !(socket = sl_alloc(1, sizeof *socket, err)))
        return socket;
    pthread_mutex_init(&socket->lock, NULL);
    if (!(config->is_early ? sl_udp_open_early : sl_udp_open)(&socket->udp, &config->local,
                                                              config->iface, err)) {
        free_socket(socket);
        return NULL;
    }
    socket->next = *first;
    return *first = socket;
}

bool sl_udp_share_open(sl_udp_share *share, const sl_udp_share_config *config, sl_error *err)
{
    sl_udp_ports none = {0};
    sl_udp_ports *ports = config->ports ? config->ports : &none;
    sl_address any = {.family = config->local.family};
    *share = (sl_udp_share){.config = *config};
    if (config->iface && !(config->is_early ? sl_udp_open_early : sl_udp_open)(&share->groups, &any,
                                                                               config->iface, err))
        return false;
    pthread_mutex_lock(&ports->lock);
    sl_shared_socket *socket = share->socket = find_socket(config, &ports->first, err);
    if (socket) {
        pthread_mutex_lock(&socket->lock);
        share->fd = socket->udp.fd;
        share->is_waiting = socket->udp.is_waiting;
        share->next = socket->shares;
        socket->shares = share;
        pthread_mutex_unlock(&socket->lock);
    }
    pthread_mutex_unlock(&ports->lock);
    return socket != NULL;
}

static void leave_socket(sl_udp_share *share)
{
    sl_shared_socket *socket = share->socket;
    sl_udp_ports none = {.first = socket};
    sl_udp_ports *ports = share->config.ports ? share->config.ports : &none;
    pthread_mutex_lock(&ports->lock);
    pthread_mutex_lock(&socket->lock);
    sl_udp_share **link = &socket->shares;
    while (*link != share)
        link = &(*link)->next;
    *link = share->next;
    pthread_mutex_unlock(&socket->lock);
    if (!socket->shares) {
        sl_shared_socket **place = &ports->first;
        while (*place != socket)
            place = &(*place)->next;
        *place = socket->next;
        free_socket(socket);
    }
    pthread_mutex_unlock(&ports->lock);
}

void sl_udp_share_close(sl_udp_share *share)
{
    if (share->socket)
        leave_socket(share);
    sl_udp_close(&share->groups);
    sl_buffer_free(&share->inbox);
    *share = (sl_udp_share){0};
}

bool sl_udp_share_follow(sl_udp_share *share)
{
    sl_shared_socket *socket = share->socket;
    if (!socket)
        return false;
    pthread_mutex_lock(&socket->lock);
    sl_udp_follow(&socket->udp);
    share->is_waiting = socket->udp.is_waiting;
    pthread_mutex_unlock(&socket->lock);
    return sl_udp_follow(&share->groups);
}

bool sl_udp_share_join(sl_udp_share *share, const sl_address *group, sl_error *err)
{
    return sl_udp_join(&share->groups, group, err);
}

static bool wants(const sl_udp_share *share, const sl_datagram *datagram)
{
    return !share->config.wants || share->config.wants(datagram->bytes);
}

static void post(sl_udp_share *share, const sl_datagram *datagram)
{
    sl_buffer *inbox = &share->inbox;
    size_t size = sizeof *datagram + datagram->bytes.left;
    if (share->taken > inbox->size / 2) {
        memmove(inbox->data, inbox->data + share->taken, inbox->size - share->taken);
        inbox->size -= share->taken;
        share->taken = 0;
    }
    if (inbox->size > INBOX_BYTES || !sl_buffer_reserve(inbox, size)) {
        inbox->failed = false;
        share->dropped++;
        return;
    }
    sl_put(inbox, datagram, sizeof *datagram);
    sl_put(inbox, datagram->bytes.at, datagram->bytes.left);
}

/* With the socket's lock held, which keeps the order in which datagrams came. */
static bool next_datagram(sl_udp_share *share, sl_datagram *datagram)
{
    sl_shared_socket *socket = share->socket;
    if (share->taken < share->inbox.size) {
        memcpy(datagram, share->inbox.data + share->taken, sizeof *datagram);
        datagram->bytes.at = share->inbox.data + share->taken + sizeof *datagram;
        share->taken += sizeof *datagram + datagram->bytes.left;
        return true;
    }
    if (!sl_udp_receive(socket->udp.fd, socket->bytes, sizeof socket->bytes, datagram,
                        &socket->overflowed))
        return false;
    for (sl_udp_share *other = socket->shares; other; other = other->next)
        if (other != share && wants(other, datagram))
            post(other, datagram);
    return true;
}

static bool is_own(sl_udp_share *share, const sl_address *from)
{
    sl_udp_ports *ports = share->config.ports;
    if (!share->config.ignores_own || !ports)
        return false;
    pthread_mutex_lock(&ports->lock);
    bool has_port = find_sender(ports, from->port) < ports->sender_count;
    pthread_mutex_unlock(&ports->lock);
    share->own.port = from->port;
    if (!has_port || !(sl_address_equal(from, &share->own) || sl_address_is_own(from)))
        return false;
    share->own = *from;
    return true;
}

bool sl_udp_share_receive(sl_udp_share *share, uint8_t *bytes, size_t size, sl_datagram *datagram,
                          uint32_t *dropped)
{
    sl_shared_socket *socket = share->socket;
    for (int i = 0; socket && i < MOST_PASSED_OVER; i++) {
        pthread_mutex_lock(&socket->lock);
        bool has_come = next_datagram(share, datagram);
        bool is_wanted = has_come && wants(share, datagram);
        if (is_wanted) {
            size_t kept = sl_min_size(datagram->bytes.left, size);
            datagram->bytes = sl_cursor_over(memcpy(bytes, datagram->bytes.at, kept), kept);
        }
        if (dropped)
            *dropped = socket->overflowed + share->dropped;
        pthread_mutex_unlock(&socket->lock);
        if (!has_come || (is_wanted && !is_own(share, &datagram->from)))
            return has_come;
    }
    return false;
}
