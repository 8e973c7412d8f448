#include "service/control/remote.h"

#include <errno.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/text.h"
#include "service/control/replies.h"
#include "service/control/triggers.h"
#include "service/state.h"
#include "system/tcp.h"
#include "system/udp.h"
#include "system/worker.h"

#define COMPLAINT_INTERVAL (10 * SL_SECOND)

enum { MOST_CLIENTS = 32, WAKE_MS = 100, LARGEST_DATAGRAM = 8192 };
enum { OSC, TEXT_UDP, TEXT_TCP, CLIENTS };

/* A TCP connection stays open until its last request is answered. */
typedef struct {
    sl_remote *remote;
    int fd;
    atomic_int users;
} connection;

typedef struct {
    sl_address address;
    connection *connection; /* NULL over UDP */
    char line[SL_LONGEST_LINE + 1];
    size_t length;
    sl_nanos heard;
    bool subscribes;
} sender;

struct sl_remote {
    sl_service *service;
    const sl_log *log;
    sl_remote_access access;
    sl_request_queue *queue;
    sl_subscribers *subscribers;
    sl_triggers *triggers;
    sl_udp osc, text;
    struct pollfd polled[CLIENTS + MOST_CLIENTS];
    sender clients[MOST_CLIENTS];
    sl_address osc_sender;
    sl_nanos next_complaint;
    sl_worker worker;
    atomic_bool closing; /* it still hears blackouts, but refuses all that comes */
};

static void complain(sl_remote *self, const char *way, const sl_address *from, const char *why)
{
    if (sl_monotonic_now().ns < self->next_complaint.ns)
        return;
    self->next_complaint.ns = sl_monotonic_now().ns + COMPLAINT_INTERVAL;
    sl_warn(self->log, "%s from %s is refused: %s", way, sl_address_host(from).text, why);
}

static bool admits(sl_remote *self, const sl_endpoint *endpoint, const sl_address *from)
{
    if (sl_endpoint_admits(endpoint, from))
        return true;
    complain(self, endpoint == &self->access.osc ? "OSC" : "text", from,
             "the sender is not under 'allow'");
    return false;
}

static bool permits(const sl_endpoint *endpoint, const sl_request *request, sl_error *err)
{
    if (request->verb == SL_VERB_RELOAD)
        return sl_fail(err, "reloading is for HTTP and SIGHUP");
    return request->verb != SL_VERB_ARM || endpoint->may_arm ||
           sl_fail(err, "arming needs 'may_arm: true' in the venue file");
}

/* Unless `is_valid`, it has been refused already, with its reason. */
static void pass_on(sl_remote *self, const sl_endpoint *endpoint, sl_queued_request *queued,
                    bool is_valid)
{
    const char *way = endpoint == &self->access.osc ? "OSC" : "text";
    if (!is_valid || !permits(endpoint, &queued->request, &queued->why)) {
        queued->outcome = SL_BAD_REQUEST;
        complain(self, way, &queued->peer, queued->why.text);
    }
    sl_format(queued->from, sizeof queued->from, "%s by %s", sl_address_host(&queued->peer).text,
              way);
    if (!self->closing) {
        sl_request_queue_add(self->queue, *queued);
        return;
    }
    bool is_dark = queued->outcome == SL_DONE && sl_request_is(&queued->request, SL_VERB_DARKENS);
    if (is_dark)
        sl_service_arming_hear(&self->service->arming, &queued->request);
    queued->outcome = SL_BUSY;
    sl_fail(&queued->why, "this way in is closing%s", is_dark ? ", but lasers are dark" : "");
    queued->answer(queued);
}

/* Takes over the bytes. */
static void send_datagram(const sl_udp *udp, const sl_address *to, sl_buffer *bytes)
{
    if (bytes->size)
        sl_udp_send(udp->fd, to, sl_buffer_cursor(bytes));
    sl_buffer_free(bytes);
}

static void answer_osc(const sl_queued_request *queued)
{
    const sl_remote *self = queued->context;
    sl_buffer reply = {0};
    sl_reply_write_osc(&reply, self->service, queued);
    send_datagram(&self->osc, &queued->peer, &reply);
}

static void tell_osc(void *udp, const sl_address *peer, const sl_notice *notice)
{
    sl_buffer message = {0};
    sl_notice_write_osc(&message, notice);
    send_datagram(udp, peer, &message);
}

/* What follows "subscribe" or "unsubscribe" at the start of a text; NULL if it has neither. */
static const char *topics_in(const char *text, bool *subscribes)
{
    static const char word[] = "subscribe";
    *subscribes = strncasecmp(text, "un", 2) != 0;
    text += *subscribes ? 0 : 2;
    return strncasecmp(text, word, strlen(word)) == 0 && strchr(" \t/", text[strlen(word)])
               ? text + strlen(word)
               : NULL;
}

/* It is answered as a request for the status is. */
static bool subscribe(const sl_remote *self, sl_subscriber subscriber, const char *words,
                      bool subscribes, sl_queued_request *queued)
{
    unsigned topics = 0;
    queued->request.verb = SL_VERB_STATUS;
    if (subscribes ? !sl_topics_read(words, &topics, &queued->why) : *words)
        return !subscribes && sl_fail(&queued->why, "nothing follows 'unsubscribe'");
    sl_subscribers_set(self->subscribers, subscriber, topics);
    return true;
}

static void take_osc(void *context, const sl_osc_message *message)
{
    static const char prefix[] = "/showlock/";
    sl_remote *self = context;
    sl_queued_request queued = {.answer = answer_osc, .context = self, .peer = self->osc_sender};
    bool released = false;
    bool subscribes = false;
    if (sl_reply_is_osc(message->address))
        return;
    char words[SL_LONGEST_LINE];
    bool prefixed = strncasecmp(message->address, prefix, strlen(prefix)) == 0;
    sl_copy_name(words, sizeof words, message->address + (prefixed ? strlen(prefix) : 1));
    for (size_t i = 0; i < sl_min_size(message->count, SL_OSC_ARGUMENTS); i++)
        sl_append(words, sizeof words, " %s", message->arguments[i].text);
    const char *topics = topics_in(words, &subscribes);
    bool is_valid = topics ? subscribe(self, (sl_subscriber){&self->osc, queued.peer, tell_osc},
                                       topics, subscribes, &queued)
                           : sl_request_from_osc(&queued.request, message, &released, &queued.why);
    if (!is_valid || !released)
        pass_on(self, &self->access.osc, &queued, is_valid);
}

static void answer_datagram(const sl_queued_request *queued)
{
    const sl_remote *self = queued->context;
    sl_buffer reply = {0};
    sl_reply_write_text(&reply, self->service, queued);
    send_datagram(&self->text, &queued->peer, &reply);
}

static void tell_datagram(void *udp, const sl_address *peer, const sl_notice *notice)
{
    sl_buffer line = {0};
    sl_notice_write_text(&line, notice);
    send_datagram(udp, peer, &line);
}

/* A subscriber that has stopped reading is cut off, so that it knows that it has missed something.
 */
static void tell_connection(void *context, const sl_address *peer, const sl_notice *notice)
{
    const connection *link = context;
    sl_buffer line = {0};
    sl_notice_write_text(&line, notice);
    if (send(link->fd, line.data, line.size, MSG_DONTWAIT | MSG_NOSIGNAL) != (ssize_t)line.size)
        shutdown(link->fd, SHUT_RDWR);
    sl_buffer_free(&line);
}

static void let_go(connection *link)
{
    if (link && --link->users == 0) {
        close(link->fd);
        free(link);
    }
}

static void answer_connection(const sl_queued_request *queued)
{
    connection *link = queued->context;
    sl_buffer reply = {0};
    sl_reply_write_text(&reply, link->remote->service, queued);
    send(link->fd, reply.data, reply.size, MSG_DONTWAIT | MSG_NOSIGNAL);
    sl_buffer_free(&reply);
    let_go(link);
}

/* A web page can make a browser connect here, and put what it likes after the first line. */
static bool looks_like_http(const char *line)
{
    size_t method = strspn(line, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    return (method && strncmp(line + method, " /", 2) == 0) || strstr(line, " HTTP/");
}

static bool end_line(sl_remote *self, sender *from)
{
    from->line[from->length] = '\0';
    from->length = 0;
    const char *line = sl_trim(from->line);
    if (looks_like_http(line))
        return false;
    if (!*line || sl_reply_is_text(line))
        return true;
    sl_queued_request queued = {.answer = answer_datagram, .context = self, .peer = from->address};
    if (from->connection) {
        from->connection->users++;
        queued.answer = answer_connection;
        queued.context = from->connection;
    }
    bool subscribes = false;
    const char *topics = topics_in(line, &subscribes);
    sl_subscriber subscriber = {&self->text, from->address, tell_datagram};
    if (from->connection)
        subscriber = (sl_subscriber){from->connection, from->address, tell_connection};
    from->subscribes = topics ? subscribes : from->subscribes;
    pass_on(self, &self->access.text, &queued,
            topics ? subscribe(self, subscriber, topics, subscribes, &queued)
                   : sl_request_from_line(&queued.request, line, &queued.why));
    return true;
}

/* False, with the rest left undone, at anything that is not a line of text. */
static bool take_text(sl_remote *self, sender *from, sl_cursor in)
{
    bool ok = true;
    while (ok && in.left) {
        uint8_t byte = sl_get_u8(&in);
        if (byte == '\r' || byte == '\n' || byte == '\0')
            ok = end_line(self, from);
        else if ((ok = (byte >= ' ' || byte == '\t') && from->length < SL_LONGEST_LINE))
            from->line[from->length++] = (char)byte;
    }
    if (!ok)
        complain(self, "text", &from->address, "it is not plain lines of up to 512 bytes");
    return ok;
}

static void read_datagram(sl_remote *self, int way)
{
    uint8_t bytes[LARGEST_DATAGRAM + 1];
    sl_datagram datagram;
    if (!sl_udp_receive(self->polled[way].fd, bytes, sizeof bytes, &datagram, NULL) ||
        !admits(self, way == OSC ? &self->access.osc : &self->access.text, &datagram.from) ||
        datagram.bytes.left > LARGEST_DATAGRAM)
        return;
    sender from = {.address = datagram.from};
    self->osc_sender = datagram.from;
    if (way == OSC && !sl_osc_read(datagram.bytes, take_osc, self))
        complain(self, "OSC", &datagram.from, "it is malformed");
    else if (way != OSC && take_text(self, &from, datagram.bytes))
        end_line(self, &from);
}

static void drop_client(sl_remote *self, size_t index)
{
    sl_subscribers_drop(self->subscribers, self->clients[index].connection);
    let_go(self->clients[index].connection);
    self->polled[CLIENTS + index].fd = -1;
    self->clients[index] = (sender){0};
}

/* Controllers that lose their power leave connections behind, so the quietest makes room. One that
 * has subscribed need never speak, so it comes last. */
static void accept_client(sl_remote *self)
{
    sl_address peer;
    int fd = sl_tcp_accept(self->polled[TEXT_TCP].fd, &peer);
    if (fd < 0)
        return;
    connection *link =
        admits(self, &self->access.text, &peer) ? sl_alloc(1, sizeof *link, &(sl_error){0}) : NULL;
    if (!link) {
        close(fd);
        return;
    }
    *link = (connection){self, fd, 1};
    size_t quietest = 0;
    for (size_t i = 1; i < MOST_CLIENTS; i++)
        if (self->clients[i].subscribes == self->clients[quietest].subscribes
                ? self->clients[i].heard.ns < self->clients[quietest].heard.ns
                : self->clients[quietest].subscribes)
            quietest = i;
    drop_client(self, quietest);
    self->polled[CLIENTS + quietest] = (struct pollfd){fd, .events = POLLIN};
    self->clients[quietest] = (sender){peer, link, .heard = sl_monotonic_now()};
}

static void read_client(sl_remote *self, size_t index)
{
    uint8_t bytes[SL_LONGEST_LINE];
    sender *from = &self->clients[index];
    ssize_t size = recv(from->connection->fd, bytes, sizeof bytes, 0);
    from->heard = sl_monotonic_now();
    if (size == 0)
        end_line(self, from);
    if (size > 0 ? !take_text(self, from, sl_cursor_over(bytes, (size_t)size))
                 : size == 0 || errno != EAGAIN)
        drop_client(self, index);
}

static void *listen_to_all(void *context)
{
    sl_remote *self = context;
    while (!self->worker.stopping) {
        if (poll(self->polled, SL_COUNT(self->polled), WAKE_MS) <= 0)
            continue;
        for (int way = OSC; way <= TEXT_UDP; way++)
            if (self->polled[way].revents)
                read_datagram(self, way);
        for (size_t i = 0; i < MOST_CLIENTS; i++)
            if (self->polled[CLIENTS + i].revents)
                read_client(self, i);
        if (self->polled[TEXT_TCP].revents)
            accept_client(self);
    }
    return NULL;
}

static bool open_endpoints(sl_remote *self, sl_error *err)
{
    const sl_endpoint *osc = &self->access.osc;
    const sl_endpoint *text = &self->access.text;
    if (osc->open && !sl_udp_open_early(&self->osc, &osc->listen, NULL, err))
        return sl_fail_at(err, "control: osc");
    if (text->open && !(sl_udp_open_early(&self->text, &text->listen, NULL, err) &&
                        (self->polled[TEXT_TCP].fd = sl_tcp_listen_early(&text->listen, err)) >= 0))
        return sl_fail_at(err, "control: text");
    if (osc->open)
        sl_warn_unless_own(&osc->listen, "control: osc", self->log);
    if (text->open)
        sl_warn_unless_own(&text->listen, "control: text", self->log);
    self->polled[OSC].fd = osc->open ? self->osc.fd : -1;
    self->polled[TEXT_UDP].fd = text->open ? self->text.fd : -1;
    if (!osc->open && !text->open)
        return true;
    return sl_worker_start(&self->worker, "control", listen_to_all, self, err);
}

sl_remote *sl_remote_open(sl_service *service, sl_request_queue *queue, sl_subscribers *subscribers,
                          const sl_remote_access *access, sl_error *err)
{
    sl_remote *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->service = service;
    self->log = service->log;
    self->queue = queue;
    self->subscribers = subscribers;
    memcpy(&self->access, access, sizeof *access);
    for (size_t i = 0; i < SL_COUNT(self->polled); i++)
        self->polled[i] = (struct pollfd){-1, .events = POLLIN};
    if ((!access->trigger_count ||
         (self->triggers =
              sl_triggers_open(queue, &self->access, &service->claims.udp, self->log, err))) &&
        open_endpoints(self, err))
        return self;
    sl_remote_close(self);
    return NULL;
}

void sl_remote_close(sl_remote *remote)
{
    if (!remote)
        return;
    remote->closing = true;
    sl_request_queue_drain(remote->queue); /* this may take long, so the listeners stay meanwhile */
    sl_worker_stop(&remote->worker);
    sl_triggers_close(remote->triggers);
    sl_request_queue_drain(remote->queue); /* for one that was being added as it began to close */
    for (size_t i = 0; i < MOST_CLIENTS; i++)
        drop_client(remote, i);
    if (remote->polled[TEXT_TCP].fd >= 0)
        close(remote->polled[TEXT_TCP].fd);
    sl_subscribers_drop(remote->subscribers, &remote->osc);
    sl_subscribers_drop(remote->subscribers, &remote->text);
    sl_udp_close(&remote->osc);
    sl_udp_close(&remote->text);
    free(remote);
}

bool sl_remote_has(const sl_remote *remote, const sl_remote_access *access)
{
    return sl_remote_access_equal(&remote->access, access);
}
