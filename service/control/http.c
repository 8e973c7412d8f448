#include "service/control/http.h"

#include <microhttpd.h>
#include <netinet/in.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "assets/panel/files.h"
#include "base/text.h"
#include "service/control/events.h"
#include "service/control/http_auth.h"
#include "service/control/metrics.h"
#include "service/execute.h"
#include "service/state.h"
#include "service/status.h"
#include "service/view.h"
#include "system/socket_address.h"
#include "system/tcp.h"
#include "system/thread.h"
#include "system/udp.h"

#define API "/api/v1/"
#define EVENT_POLL (50 * SL_MILLISECOND)
#define COMPLAINT_INTERVAL (10 * SL_SECOND)

enum { MOST_CLIENTS = 256, MOST_FROM_ONE_HOST = 64, MOST_STREAMS = 24, IDLE_SECONDS = 20 };
/* Requests that are held up in the service must leave a host connections for a blackout. */
enum { MOST_WAITING = SL_MOST_WAITING_CALLERS };
enum { LARGEST_BODY = 4096, LARGEST_HEADERS = 16384, MOST_DISCARDED = 1 << 20 };

typedef struct MHD_Connection connection;
typedef struct MHD_Response response;

/* A request reads the rules without a lock, so those that are replaced stay until the end. */
typedef struct access_version {
    sl_http_access access;
    struct access_version *older;
} access_version;

struct sl_http {
    sl_service *service;
    sl_journal *journal;
    sl_request_queue *queue;
    sl_address address;
    struct MHD_Daemon *daemon;
    atomic_int streams, waiting, generation;
    atomic_bool closing;
    access_version *_Atomic access_version;
    _Atomic int64_t next_complaint;
};

typedef struct {
    char body[LARGEST_BODY];
    size_t size;        /* of all that was sent */
    sl_request request; /* where it has been heard already */
} exchange;

typedef struct {
    sl_http *http;
    int generation;
    sl_events events;
} stream;

static enum MHD_Result reply(connection *to, unsigned status, const char *type, response *content)
{
    static const char *const headers[][2] = {
        {"Cache-Control", "no-store"},
        {"X-Content-Type-Options", "nosniff"},
        {"Cross-Origin-Resource-Policy", "same-origin"},
        {"Content-Security-Policy",
         "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"},
    };
    if (!content)
        return MHD_NO;
    MHD_add_response_header(content, "Content-Type", type);
    for (size_t i = 0; i < SL_COUNT(headers); i++)
        MHD_add_response_header(content, headers[i][0], headers[i][1]);
    if (status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(content, "WWW-Authenticate", "Bearer");
    enum MHD_Result result = MHD_queue_response(to, status, content);
    MHD_destroy_response(content);
    return result;
}

/* Takes over `json`. */
static response *json_response(json_t *json)
{
    char *text = json_dumps(json, JSON_COMPACT | JSON_REAL_PRECISION(16));
    json_decref(json);
    if (!text)
        return NULL;
    size_t size = strlen(text);
    text[size] = '\n';
    response *content = MHD_create_response_from_buffer(size + 1, text, MHD_RESPMEM_MUST_COPY);
    free(text);
    return content;
}

static response *error_response(const char *why)
{
    char text[sizeof((sl_error){0}.text)];
    sl_copy_name(text, sizeof text, why);
    return json_response(json_pack("{ss}", "error", text));
}

static enum MHD_Result refuse(connection *to, unsigned status, const char *why)
{
    return reply(to, status, "application/json", error_response(why));
}

static enum MHD_Result refuse_method(connection *to, const char *allowed)
{
    char why[32];
    sl_format(why, sizeof why, "this takes %s", allowed);
    response *content = error_response(why);
    if (content)
        MHD_add_response_header(content, "Allow", allowed);
    return reply(to, MHD_HTTP_METHOD_NOT_ALLOWED, "application/json", content);
}

static enum MHD_Result reply_json(connection *to, json_t *json)
{
    return json ? reply(to, MHD_HTTP_OK, "application/json", json_response(json))
                : refuse(to, MHD_HTTP_SERVICE_UNAVAILABLE, "the outputs are not open just now");
}

static const char *header(connection *from, const char *name)
{
    return MHD_lookup_connection_value(from, MHD_HEADER_KIND, name);
}

static int64_t number_in(const char *text, int64_t otherwise)
{
    int64_t value = 0;
    return text && sl_parse_int(text, 0, SL_NEVER, &value, &(sl_error){0}) ? value : otherwise;
}

static int64_t argument(connection *from, const char *name, int64_t otherwise)
{
    return number_in(MHD_lookup_connection_value(from, MHD_GET_ARGUMENT_KIND, name), otherwise);
}

static sl_address_label sender_of(connection *from)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(from, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    struct sockaddr_storage name = {0};
    if (info)
        memcpy(&name, info->client_addr,
               info->client_addr->sa_family == AF_INET6 ? sizeof(struct sockaddr_in6)
                                                        : sizeof(struct sockaddr_in));
    sl_address address = sl_address_from_system(&name);
    return sl_address_host(&address);
}

static ssize_t read_stream(void *context, uint64_t offset, char *to, size_t room)
{
    stream *self = context;
    while (!self->http->closing && self->generation == self->http->generation) {
        size_t size = sl_events_read(&self->events, to, room);
        if (size)
            return (ssize_t)size;
        sl_sleep_for(SL_NANOS(EVENT_POLL));
    }
    return MHD_CONTENT_READER_END_OF_STREAM;
}

static void free_stream(void *context)
{
    stream *self = context;
    self->http->streams--;
    sl_events_free(&self->events);
    free(self);
}

static enum MHD_Result reply_events(sl_http *http, connection *to)
{
    stream *self = calloc(1, sizeof *self);
    if (!self)
        return MHD_NO;
    int64_t last = sl_journal_last_id(http->journal);
    int64_t told = argument(to, "after", number_in(header(to, "Last-Event-ID"), last));
    *self = (stream){http, http->generation,
                     sl_events_after(http->service, http->journal, sl_min(told, last))};
    response *content = ++http->streams > MOST_STREAMS
                            ? NULL
                            : MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, LARGEST_BODY,
                                                                read_stream, self, free_stream);
    if (content)
        return reply(to, MHD_HTTP_OK, "text/event-stream", content);
    free_stream(self);
    return refuse(to, MHD_HTTP_SERVICE_UNAVAILABLE, "too many streams of events are open");
}

static enum MHD_Result reply_metrics(sl_http *http, connection *to)
{
    char *text = NULL;
    size_t size = 0;
    sl_service_summary summary;
    FILE *file =
        sl_service_summarise(http->service, &summary) ? open_memstream(&text, &size) : NULL;
    if (file)
        sl_metrics_write(file, &summary);
    sl_service_summary_free(&summary);
    enum MHD_Result result =
        file && fclose(file) == 0
            ? reply(to, MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8",
                    MHD_create_response_from_buffer(size, text, MHD_RESPMEM_MUST_COPY))
            : reply_json(to, NULL);
    free(text);
    return result;
}

static enum MHD_Result reply_view(sl_http *http, connection *to)
{
    const char *name = MHD_lookup_connection_value(to, MHD_GET_ARGUMENT_KIND, "zone");
    size_t zone = 0;
    sl_error why;
    return sl_view_find_zone(http->service, name ? name : "", &zone, &why)
               ? reply_json(to, sl_service_view(http->service, zone, argument(to, "universe", 0)))
               : refuse(to, MHD_HTTP_NOT_FOUND, why.text);
}

/* A reload may wait for the queue to empty, so it cannot stand in that. */
static sl_outcome carry_out(sl_http *http, const sl_request *request, const char *from,
                            sl_error *why)
{
    return request->verb == SL_VERB_RELOAD ? sl_service_execute(http->service, request, from, why)
                                           : sl_request_queue_run(http->queue, request, from, why);
}

static enum MHD_Result run_request(sl_http *http, connection *from, sl_request *request,
                                   const exchange *asked)
{
    static const unsigned statuses[] = {MHD_HTTP_OK, MHD_HTTP_BAD_REQUEST, MHD_HTTP_NOT_FOUND,
                                        MHD_HTTP_CONFLICT, MHD_HTTP_SERVICE_UNAVAILABLE};
    json_error_t fault;
    sl_error why;
    char sender[80];
    /* Nothing that comes with it can stand in the way of going dark. */
    bool has_body = asked->size && !sl_request_is(request, SL_VERB_DARKENS);
    json_t *body =
        has_body ? json_loadb(asked->body, asked->size, JSON_REJECT_DUPLICATES, &fault) : NULL;
    bool ok = (body || !has_body || sl_fail(&why, "the body is not JSON: %s", fault.text)) &&
              sl_request_from_json(request, body, &why);
    json_decref(body);
    sl_format(sender, sizeof sender, "%s by HTTP", sender_of(from).text);
    const char *ticket = MHD_lookup_connection_value(from, MHD_GET_ARGUMENT_KIND, "ticket");
    if (ok && ticket &&
        !sl_service_arming_check(&http->service->arming, request, ticket, argument(from, "age", 0),
                                 &why)) {
        sl_warn(sl_journal_log(http->journal), "%s, from %s, is refused: %s",
                sl_verb_info_of(request->verb)->name, sender, why.text);
        return refuse(from, MHD_HTTP_CONFLICT, why.text);
    }
    request->heard |= asked->request.heard;
    sl_outcome outcome = ok ? carry_out(http, request, sender, &why) : SL_BAD_REQUEST;
    return outcome == SL_DONE ? reply_json(from, sl_service_status(http->service))
                              : refuse(from, statuses[outcome], why.text);
}

static enum MHD_Result answer_api(sl_http *http, connection *from, const char *name, bool reads,
                                  const exchange *asked)
{
    static const struct {
        const char *name;
        json_t *(*describe)(sl_service *service);
    } pages[] = {{"status", sl_service_status},
                 {"shows", sl_service_shows},
                 {"schedule", sl_service_schedule},
                 {"lateness", sl_service_lateness},
                 {"view", NULL},
                 {"log", NULL},
                 {"events", NULL}};
    size_t page = 0;
    while (page < SL_COUNT(pages) && strcmp(name, pages[page].name) != 0)
        page++;
    sl_request request;
    sl_error why;
    bool is_command = sl_request_named(&request, name, &why) && request.verb != SL_VERB_STATUS;
    if (is_command && asked)
        return run_request(http, from, &request, asked);
    if (page == SL_COUNT(pages))
        return is_command ? refuse_method(from, "POST")
                          : refuse(from, MHD_HTTP_NOT_FOUND,
                                   "there is no such path; see " API "openapi.json");
    if (!reads)
        return refuse_method(from, is_command ? "GET, POST" : "GET");
    if (pages[page].describe)
        return reply_json(from, pages[page].describe(http->service));
    if (strcmp(name, "view") == 0)
        return reply_view(http, from);
    if (strcmp(name, "log") == 0)
        return reply_json(from,
                          json_pack("{so}", "entries",
                                    sl_journal_entries(http->journal, argument(from, "after", 0))));
    return reply_events(http, from);
}

/* A panel that has not been given its token yet is no news. */
static unsigned judge(sl_http *http, connection *from, bool is_public, sl_error *why)
{
    sl_http_headers headers = {header(from, "Host"), header(from, "Origin"),
                               header(from, "Sec-Fetch-Site"), header(from, "Authorization")};
    unsigned refusal = sl_http_authorize(&http->access_version->access, headers, is_public, why);
    if ((refusal == MHD_HTTP_FORBIDDEN || (refusal && headers.authorization)) &&
        sl_monotonic_now().ns >= http->next_complaint) {
        http->next_complaint = sl_monotonic_now().ns + COMPLAINT_INTERVAL;
        sl_warn(sl_journal_log(http->journal), "a request from %s is refused: %s",
                sender_of(from).text, why->text);
    }
    return refusal;
}

static bool is_api(const char *path)
{
    return strncmp(path, API, strlen(API)) == 0;
}

/* A blackout acts as soon as its headers are in, whatever becomes of its body. */
static enum MHD_Result begin_request(sl_http *http, connection *from, const char *path,
                                     const char *method, void **state)
{
    sl_error why;
    sl_request request = {0};
    unsigned refusal = judge(http, from, sl_panel_find(path, &(sl_panel_file){0}), &why);
    if (refusal)
        return refuse(from, refusal, why.text);
    if (strcmp(method, "POST") == 0 && is_api(path) &&
        sl_request_named(&request, path + strlen(API), &why) &&
        sl_request_is(&request, SL_VERB_DARKENS))
        sl_service_arming_hear(&http->service->arming, &request);
    if (number_in(header(from, "Content-Length"), 0) > MOST_DISCARDED)
        return refuse(from, MHD_HTTP_CONTENT_TOO_LARGE, "the body is over 4096 bytes");
    exchange *asked = *state = calloc(1, sizeof *asked);
    if (asked)
        asked->request = request;
    return asked ? MHD_YES : MHD_NO;
}

static enum MHD_Result answer_from_service(sl_http *http, connection *from, const char *path,
                                           const char *method, const exchange *asked)
{
    bool reads = strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;
    if (is_api(path))
        return answer_api(http, from, path + strlen(API), reads,
                          strcmp(method, "POST") == 0 ? asked : NULL);
    if (strcmp(path, "/metrics") != 0)
        return refuse(from, MHD_HTTP_NOT_FOUND, "there is no such path");
    return reads ? reply_metrics(http, from) : refuse_method(from, "GET");
}

static enum MHD_Result refuse_as_busy(sl_http *http, connection *from, const exchange *asked)
{
    if (asked->request.heard)
        sl_service_arming_store(&http->service->arming);
    return refuse(from, MHD_HTTP_SERVICE_UNAVAILABLE,
                  asked->request.heard ? "too many requests are waiting, but lasers are dark"
                                       : "too many requests are waiting");
}

static enum MHD_Result answer(void *context, connection *from, const char *path, const char *method,
                              const char *version, const char *data, size_t *size, void **state)
{
    sl_http *http = context;
    exchange *asked = *state;
    if (!asked)
        return begin_request(http, from, path, method, state);
    if (*size) {
        if (asked->size + *size <= LARGEST_BODY)
            memcpy(asked->body + asked->size, data, *size);
        asked->size += *size;
        *size = 0;
        return asked->size <= MOST_DISCARDED ? MHD_YES : MHD_NO;
    }
    if (asked->size > LARGEST_BODY)
        return refuse(from, MHD_HTTP_CONTENT_TOO_LARGE, "the body is over 4096 bytes");
    sl_panel_file file;
    if (sl_panel_find(path, &file))
        return strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0
                   ? reply(from, MHD_HTTP_OK, file.type,
                           MHD_create_response_from_buffer(file.bytes.left, (void *)file.bytes.at,
                                                           MHD_RESPMEM_PERSISTENT))
                   : refuse_method(from, "GET");
    enum MHD_Result result = ++http->waiting > MOST_WAITING
                                 ? refuse_as_busy(http, from, asked)
                                 : answer_from_service(http, from, path, method, asked);
    http->waiting--;
    return result;
}

static void end_request(void *context, connection *from, void **state,
                        enum MHD_RequestTerminationCode code)
{
    free(*state);
    *state = NULL;
}

sl_http *sl_http_open(sl_service *service, sl_request_queue *queue, const char *listen,
                      const sl_http_access *access, sl_error *err)
{
    sl_http *http = sl_alloc(1, sizeof *http, err);
    if (!http)
        return NULL;
    http->service = service;
    http->journal = service->journal;
    http->queue = queue;
    int fd = sl_http_admit(http, access, err) &&
                     sl_address_parse(listen, SL_USUAL_PORT, &http->address, err)
                 ? sl_tcp_listen_early(&http->address, err)
                 : -1;
    if (fd >= 0)
        sl_warn_unless_own(&http->address, "control: listen", service->log);
    if (fd >= 0)
        http->daemon = MHD_start_daemon(
            MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION | MHD_USE_ITC, 0, NULL,
            NULL, answer, http, MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
            (unsigned)MOST_CLIENTS, MHD_OPTION_PER_IP_CONNECTION_LIMIT,
            (unsigned)MOST_FROM_ONE_HOST, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
            MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)LARGEST_HEADERS,
            MHD_OPTION_NOTIFY_COMPLETED, end_request, NULL, MHD_OPTION_END);
    if (http->daemon)
        return http;
    if (fd >= 0)
        sl_fail(err, "cannot start the HTTP server");
    sl_http_close(http);
    return NULL;
}

void sl_http_close(sl_http *http)
{
    if (!http)
        return;
    http->closing = true;
    if (http->daemon)
        MHD_stop_daemon(http->daemon);
    for (access_version *at = http->access_version, *older; at; at = older) {
        older = at->older;
        free(at);
    }
    free(http);
}

bool sl_http_admit(sl_http *http, const sl_http_access *access, sl_error *err)
{
    access_version *old = http->access_version;
    if (old && memcmp(&old->access, access, sizeof *access) == 0)
        return true;
    access_version *next = sl_alloc(1, sizeof *next, err);
    if (!next)
        return false;
    memcpy(&next->access, access, sizeof *access);
    next->older = old;
    http->access_version = next;
    http->generation += old && strcmp(old->access.token, access->token) != 0;
    return true;
}

sl_address_label sl_http_address(const sl_http *http)
{
    return sl_address_text(&http->address);
}
