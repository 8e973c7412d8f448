#include "outputs/cinema/aux_server.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"
#include "formats/wire/klv.h"
#include "outputs/cinema/aux_reply.h"
#include "outputs/cinema/dcs.h"
#include "system/tcp.h"
#include "system/thread.h"

#define COMPLAIN_EVERY (10 * SL_SECOND)

enum {
    HTTP_PORT = 8430,
    TLS_PORT = 8431,
    MOST_CLIENTS = 32,
    MOST_FROM_ONE_HOST = 16,
    IDLE_SECONDS = 30,
    LARGEST_PEM = 1 << 20
};

const sl_option sl_aux_server_options[] = {
    {"listen", "ADDR:PORT", "where to serve HTTP", "127.0.0.1:8430", SL_OPTION_TEXT,
     .offset = offsetof(sl_aux_server, listen)},
    {"tls", "ADDR:PORT", "where to serve HTTP over TLS too; the usual port is 8431", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_aux_server, tls)},
    {"certificate", "FILE", "for TLS, in PEM", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_aux_server, certificate)},
    {"key", "FILE", "and its private key", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_aux_server, key)},
    {"old_tls", "on|off", "accept TLS 1.0, which ST 430-14 names", "off", SL_OPTION_BOOL,
     .offset = offsetof(sl_aux_server, old_tls)},
    {"redirect", "tls|URL", "answer HTTP requests for data with 301, to tls= or to another server",
     NULL, SL_OPTION_TEXT, .offset = offsetof(sl_aux_server, redirect)},
    {"keys", "FILE", "content keys, to decrypt for clients that ask for plaintext", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_aux_server, keys_path)},
    {"encrypt", "KEY-ID", "the key to encrypt plaintext with, if the file has several", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_aux_server, encrypt)},
    {0},
};

/* The query is kept as it came, because its grammar is about that form. */
typedef struct {
    bool has_headers;
    char uri[];
} request;

static void *begin_request(void *context, const char *uri, struct MHD_Connection *connection)
{
    request *made = calloc(1, sizeof *made + strlen(uri) + 1);
    if (made)
        memcpy(made->uri, uri, strlen(uri) + 1);
    return made;
}

static void end_request(void *context, struct MHD_Connection *connection, void **made,
                        enum MHD_RequestTerminationCode why)
{
    free(*made);
    *made = NULL;
}

/* Takes over the body. `header` may be NULL. */
static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               sl_buffer *body, const char *header, const char *value)
{
    struct MHD_Response *response =
        body->failed
            ? NULL
            : MHD_create_response_from_buffer(body->size, body->data, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        sl_buffer_free(body);
        return MHD_NO;
    }
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    if (header)
        MHD_add_response_header(response, header, value);
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result explain(struct MHD_Connection *connection, unsigned status, const char *why,
                               const char *header, const char *value)
{
    sl_buffer body = {0};
    sl_put(&body, why, strlen(why));
    sl_put_u8(&body, '\n');
    return respond(connection, status, "text/plain; charset=utf-8", &body, header, value);
}

static enum MHD_Result redirect(const sl_aux_server *server, struct MHD_Connection *connection,
                                const char *query)
{
    char location[2048];
    if (strcmp(server->redirect, "tls") == 0) {
        /* A certificate names the host as clients know it. */
        const char *host =
            MHD_lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_HOST);
        sl_address_label own = sl_address_text(&server->tls_address);
        host = host ? host : own.text;
        size_t length = *host == '[' ? strcspn(host, "]") + 1 : strcspn(host, ":");
        sl_format(location, sizeof location, "https://%.*s:%u", (int)length, host,
                  server->tls_address.port);
    } else {
        const char *host = strstr(server->redirect, "//") + 2;
        sl_format(location, sizeof location, "%.*s",
                  (int)((size_t)(host - server->redirect) + strcspn(host, "/")), server->redirect);
    }
    sl_append(location, sizeof location, SL_AUX_PATH "?%s", query);
    return explain(connection, MHD_HTTP_MOVED_PERMANENTLY, "aux data is served elsewhere",
                   MHD_HTTP_HEADER_LOCATION, location);
}

static enum MHD_Result answer_query(sl_aux_server *server, struct MHD_Connection *connection,
                                    const char *text)
{
    sl_aux_query query;
    sl_error why;
    sl_buffer body = {0};
    if (!sl_aux_query_parse(text, &query, &why))
        return explain(connection, MHD_HTTP_BAD_REQUEST, why.text, NULL, NULL);
    if (server->redirect && !MHD_get_connection_info(connection, MHD_CONNECTION_INFO_PROTOCOL))
        return redirect(server, connection, text);
    pthread_mutex_lock(&server->timeline->lock);
    bool ok = sl_aux_reply(server->timeline->selection, &query, &server->keys, server->sealing,
                           &body, &why);
    pthread_mutex_unlock(&server->timeline->lock);
    if (ok)
        return respond(connection, MHD_HTTP_OK, SL_AUX_CONTENT_TYPE, &body, NULL, NULL);
    sl_buffer_free(&body);
    if (sl_monotonic_now().ns >= server->complained) {
        server->complained = sl_monotonic_now().ns + COMPLAIN_EVERY;
        sl_warn(server->output->log, "%s: %s", server->output->name, why.text);
    }
    /* Other causes name this machine's files. */
    return explain(connection, MHD_HTTP_INTERNAL_SERVER_ERROR,
                   strncmp(why.text, "edit unit", 9) == 0 ? why.text
                                                          : "the show cannot be read there",
                   NULL, NULL);
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **state)
{
    sl_aux_server *server = context;
    request *asked = *state;
    if (!asked)
        return MHD_NO;
    /* An answer before the request has been read whole would close the connection. */
    if (!asked->has_headers || *upload_size) {
        asked->has_headers = true;
        *upload_size = 0;
        return MHD_YES;
    }
    const char *query = strchr(asked->uri, '?');
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
        return explain(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "this server answers GET",
                       MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    if (strcmp(path, SL_AUX_PATH) == 0)
        return answer_query(server, connection, query ? query + 1 : "");
    if (strcmp(path, SL_RPL_PATH) != 0)
        return explain(connection, MHD_HTTP_NOT_FOUND,
                       "this server has " SL_AUX_PATH " and " SL_RPL_PATH, NULL, NULL);
    sl_buffer body = {0};
    pthread_mutex_lock(&server->timeline->lock);
    const sl_playlist *playlist = server->timeline->selection->playlist;
    sl_rpl_reply(playlist, sl_playout_of(server->playout, playlist), &body);
    pthread_mutex_unlock(&server->timeline->lock);
    return respond(connection, MHD_HTTP_OK, "text/xml", &body, NULL, NULL);
}

static bool start(sl_aux_server *server, bool tls, sl_error *err)
{
    int fd = sl_tcp_listen(tls ? &server->tls_address : &server->address, err);
    if (fd < 0)
        return sl_fail_at(err, tls ? "tls" : "listen");
    struct MHD_OptionItem secure[] = {
        {tls ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0, server->pems[0].data},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, server->pems[1].data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0,
         server->old_tls ? "NORMAL:+VERS-TLS1.0" : "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL},
    };
    server->daemons[tls] = MHD_start_daemon(
        MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC | (tls ? MHD_USE_TLS : 0U), 0, NULL, NULL,
        answer, server, MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)MOST_CLIENTS, MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)MOST_FROM_ONE_HOST,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS, MHD_OPTION_URI_LOG_CALLBACK,
        begin_request, NULL, MHD_OPTION_NOTIFY_COMPLETED, end_request, NULL, MHD_OPTION_ARRAY,
        secure, MHD_OPTION_END);
    return server->daemons[tls] || sl_fail(err, tls ? "cannot start TLS; certificate= and key= "
                                                      "must be PEM files that belong together"
                                                    : "cannot start the HTTP server");
}

static bool load_pem(const char *path, sl_buffer *pem, sl_error *err)
{
    sl_infile file;
    if (!sl_infile_open(&file, path, err))
        return sl_fail_at(err, "%s", path);
    bool ok = sl_infile_load(&file, 0, pem, sl_min_size(file.size, LARGEST_PEM), "its text", err);
    sl_infile_close(&file);
    sl_put_u8(pem, 0);
    return ok && (!pem->failed || sl_out_of_memory(err));
}

static bool check_options(sl_aux_server *server, sl_error *err)
{
    const char *to = server->redirect;
    if (!((sl_address_parse(server->listen, HTTP_PORT, &server->address, err) ||
           sl_fail_at(err, "listen")) &&
          (!server->tls || sl_address_parse(server->tls, TLS_PORT, &server->tls_address, err) ||
           sl_fail_at(err, "tls")))) {
        err->kind = SL_ERROR_USAGE;
        return false;
    }
    if (server->tls ? !server->certificate || !server->key
                    : server->certificate || server->key || server->old_tls)
        return sl_misuse(err, "TLS needs all of tls=, certificate= and key=");
    return !to || (strcmp(to, "tls") == 0 && server->tls) || strncmp(to, "http://", 7) == 0 ||
           strncmp(to, "https://", 8) == 0 ||
           sl_misuse(
               err,
               "redirect: it is a URL such as https://192.0.2.5:8431, or with tls=, the word tls");
}

static bool read_keys(sl_aux_server *server, sl_error *err)
{
    uint8_t id[16];
    if (!sl_keys_read(&server->keys, server->keys_path, err))
        return false;
    server->sealing = server->keys.count == 1 ? server->keys.keys : NULL;
    return !server->encrypt ||
           (sl_parse_label(server->encrypt, id) &&
            (server->sealing = sl_keys_find(&server->keys, id))) ||
           sl_misuse(err, "encrypt: it is not the ID of a key in keys=");
}

bool sl_aux_server_open(sl_aux_server *server, const sl_output *output, sl_aux_timeline *timeline,
                        sl_error *err)
{
    server->output = output;
    server->timeline = timeline;
    return check_options(server, err) &&
           (output->dry ||
            (read_keys(server, err) && start(server, false, err) &&
             (!server->tls ||
              (load_pem(server->certificate, &server->pems[0], err) &&
               load_pem(server->key, &server->pems[1], err) && start(server, true, err)))));
}

void sl_aux_server_close(sl_aux_server *server)
{
    for (size_t i = 0; i < SL_COUNT(server->daemons); i++)
        if (server->daemons[i])
            MHD_stop_daemon(server->daemons[i]);
    sl_buffer_free(&server->pems[0]);
    sl_buffer_free(&server->pems[1]);
    sl_keys_free(&server->keys);
}
