/* The server of the ST 430-14 transfer protocol. Processors fetch ahead at their own pace, so it
 * reads the show files itself, on threads of its own, and takes no cycles. */
#include <errno.h>
#include <microhttpd.h>
#include <netinet/in.h>
#include <unistd.h>

#include "base/text.h"
#include "formats/wire/aux_transfer.h"
#include "outputs/output.h"

enum {
    DEFAULT_PORT = 8430,
    MOST_CLIENTS = 32,
    IDLE_SECONDS = 60,
    /* A reply covers fewer edit units than were asked for rather than pass these. */
    MOST_UNITS = 14400,
    MOST_BYTES = 8 << 20,
};

typedef struct {
    const char *listen;
    struct MHD_Daemon *daemon;
} aux;

static const sl_option options[] = {
    {"listen", "ADDR:PORT", "where to serve HTTP", "127.0.0.1:8430", SL_OPTION_TEXT,
     .offset = offsetof(aux, listen)},
    {0},
};

typedef struct {
    const sl_output *output;
    sl_aux_query query;
    bool bad, full;
    sl_error error;
    size_t item;
    int64_t end;    /* the timeline edit unit after the last that the reply covers */
    int64_t latest; /* the unit of its last block */
    sl_buffer blocks;
} reply;

static enum MHD_Result take_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                      const char *value)
{
    reply *self = context;
    self->bad = !sl_aux_query_add(&self->query, name, value, &self->error);
    return self->bad ? MHD_NO : MHD_YES;
}

static bool add_block(void *context, const sl_event *event, sl_error *err)
{
    reply *self = context;
    const sl_playlist_item *item = &self->output->playlist->items[self->item];
    sl_timebase base = item->show->base;
    sl_aux_entry entry;
    if (self->output->selection->lanes[self->item][event->track] == SL_NO_LANE ||
        !sl_aux_read(sl_cursor_over(event->data, event->size), &entry) ||
        memcmp(entry.coding, self->query.coding, sizeof entry.coding) != 0)
        return true;
    int64_t unit = item->first_unit + sl_frame_at(event->position, base.edit_rate, base.rate);
    if (self->blocks.size > MOST_BYTES && unit > self->latest) {
        self->full = true;
        self->end = unit;
        return sl_fail(err, "the reply is full");
    }
    bool encrypted = entry.context.left > 0;
    if (encrypted ? !self->query.encrypted : !self->query.plaintext)
        return sl_fail(err, "edit unit %lld is %s, which the request does not accept",
                       (long long)unit, encrypted ? "encrypted" : "plaintext");
    self->latest = unit;
    sl_aux_write_block(&self->blocks, (uint32_t)unit, base.edit_rate, &entry);
    return true;
}

static bool collect(reply *self, sl_buffer *body, sl_error *err)
{
    const sl_playlist *playlist = self->output->playlist;
    int64_t start = self->query.start;
    self->end = start + self->query.count;
    if (start + MOST_UNITS < playlist->units)
        self->end = sl_min(self->end, start + MOST_UNITS);
    for (self->item = 0; self->item < playlist->count && !self->full; self->item++) {
        const sl_playlist_item *item = &playlist->items[self->item];
        sl_timebase base = item->show->base;
        sl_samples from =
            sl_frame_start(sl_max(start - item->first_unit, 0), base.edit_rate, base.rate);
        sl_samples to = sl_frame_start(self->end - item->first_unit, base.edit_rate, base.rate);
        if (from.n < sl_min(to.n, item->show->duration.n) &&
            !sl_show_walk(self->output->host->show(self->output, self->item), from, to, add_block,
                          self, err) &&
            !self->full)
            return false;
    }
    sl_aux_write_header(body, self->query.start, (uint32_t)(self->end - start));
    sl_put(body, self->blocks.data, self->blocks.size);
    return !(body->failed || self->blocks.failed) || sl_out_of_memory(err);
}

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               void *body, size_t size)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(size, body, MHD_RESPMEM_MUST_COPY);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned status, const char *why)
{
    char text[1100];
    sl_format(text, sizeof text, "%s\n", why);
    return respond(connection, status, "text/plain; charset=utf-8", text, strlen(text));
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request)
{
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 || strcmp(path, SL_AUX_PATH) != 0)
        return refuse(connection, MHD_HTTP_BAD_REQUEST, "this server answers GET " SL_AUX_PATH);
    /* An answer before the request has been read whole would close the connection. */
    if (!*request || *upload_size) {
        *request = connection;
        *upload_size = 0;
        return MHD_YES;
    }
    reply self = {.output = context};
    MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, take_parameter, &self);
    if (self.bad || !sl_aux_query_check(&self.query, &self.error))
        return refuse(connection, MHD_HTTP_BAD_REQUEST, self.error.text);
    sl_buffer body = {0};
    enum MHD_Result result = MHD_NO;
    if (collect(&self, &body, &self.error)) {
        result = respond(connection, MHD_HTTP_OK, SL_AUX_CONTENT_TYPE, body.data, body.size);
    } else {
        sl_warn(self.output->log, "%s: %s", self.output->name, self.error.text);
        result = refuse(connection, MHD_HTTP_INTERNAL_SERVER_ERROR,
                        "these edit units cannot be given in the form asked for");
    }
    sl_buffer_free(&body);
    sl_buffer_free(&self.blocks);
    return result;
}

static int listen_on(const sl_address *address, sl_error *err)
{
    struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(address->port)};
    struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(address->port)};
    memcpy(&v4.sin_addr, address->bytes, sizeof v4.sin_addr);
    memcpy(&v6.sin6_addr, address->bytes, sizeof v6.sin6_addr);
    bool is_v4 = address->family == SL_IPV4;
    int on = 1;
    int fd = socket(is_v4 ? AF_INET : AF_INET6, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(fd, is_v4 ? (struct sockaddr *)&v4 : (struct sockaddr *)&v6,
             is_v4 ? sizeof v4 : sizeof v6) == 0 &&
        listen(fd, MOST_CLIENTS) == 0)
        return fd;
    sl_fail(err, "cannot listen on %s: %s; choose another address with listen=",
            sl_address_text(address).text, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool open_aux(sl_output *output, sl_error *err)
{
    aux *self = output->state;
    sl_address address;
    if (!sl_address_parse(self->listen, DEFAULT_PORT, &address, err)) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "listen");
    }
    output->plan.idle = true;
    if (output->dry)
        return true;
    int fd = listen_on(&address, err);
    if (fd < 0)
        return false;
    self->daemon = MHD_start_daemon(
        MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, answer, output,
        MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MOST_CLIENTS,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_END);
    return self->daemon || sl_fail(err, "cannot start the HTTP server");
}

static void close_aux(sl_output *output)
{
    aux *self = output->state;
    if (self->daemon)
        MHD_stop_daemon(self->daemon);
}

const sl_driver sl_aux_driver = {
    .version = SL_OUTPUT_VERSION,
    .name = "aux",
    .summary = "aux data over HTTP (SMPTE ST 430-14)",
    .example = "aux:listen=127.0.0.1:8430",
    .kinds = SL_KIND_BIT(SL_KIND_AUX),
    .always = true,
    .options = options,
    .state_size = sizeof(aux),
    .open = open_aux,
    .close = close_aux,
};
