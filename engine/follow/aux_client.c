#include "engine/follow/aux_client.h"

#include <curl/curl.h>

#include "base/text.h"

enum { LARGEST_BODY = 64 << 20, MOST_REDIRECTIONS = 5, CONNECTING_MS = 2000, TIMEOUT_MS = 10000 };

static size_t take_bytes(const char *bytes, size_t size, size_t count, void *context)
{
    sl_buffer *body = context;
    if (body->size + size * count > LARGEST_BODY)
        return 0;
    sl_put(body, bytes, size * count);
    return body->failed ? 0 : size * count;
}

static int is_cancelled(void *context, curl_off_t to_get, curl_off_t got, curl_off_t to_send,
                        curl_off_t sent)
{
    return *((const sl_aux_client *)context)->cancelled;
}

static bool begin(sl_aux_client *client, sl_error *err)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
    CURL *curl = client->curl = curl_easy_init();
    if (!curl)
        return sl_out_of_memory(err);
    curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(curl, CURLOPT_PROXY, ""); /* the server is in the same room */
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(curl, CURLOPT_SSLVERSION,
                     (long)(client->old_tls ? CURL_SSLVERSION_TLSv1_0 : CURL_SSLVERSION_TLSv1_2));
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS, (long)CONNECTING_MS);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, (long)TIMEOUT_MS);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_bytes);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &client->body);
    curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, is_cancelled);
    curl_easy_setopt(curl, CURLOPT_XFERINFODATA, client);
    curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
    if (client->ca) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, client->ca);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
    return true;
}

static void origin_of(const char *url, char *origin, size_t size)
{
    const char *slashes = strstr(url, "//");
    size_t host = slashes ? (size_t)(slashes + 2 - url) : 0;
    sl_format(origin, size, "%.*s", (int)(host + strcspn(url + host, "/?#")), url);
}

static bool refused(const sl_aux_client *client, long status, sl_error *err)
{
    char raw[200];
    char why[200];
    const char *type = NULL;
    curl_easy_getinfo(client->curl, CURLINFO_CONTENT_TYPE, &type);
    bool is_text = type && strncmp(type, "text/plain", 10) == 0 && client->body.size;
    sl_format(raw, sizeof raw, "%.*s",
              is_text ? (int)sl_min_size(client->body.size, sizeof raw) : 0,
              is_text ? (const char *)client->body.data : "");
    raw[strcspn(raw, "\r\n")] = '\0';
    sl_copy_name(why, sizeof why, raw);
    return sl_fail(err, "it answers %ld%s%s", status, why[0] ? ": " : "", why);
}

static bool request(sl_aux_client *client, const char *origin, const sl_aux_query *query,
                    long *status, sl_error *err)
{
    char url[600];
    sl_format(url, sizeof url, "%s" SL_AUX_PATH "?", origin);
    sl_aux_query_append(url, sizeof url, query);
    sl_buffer_clear(&client->body);
    curl_easy_setopt(client->curl, CURLOPT_URL, url);
    CURLcode fault = curl_easy_perform(client->curl);
    curl_easy_getinfo(client->curl, CURLINFO_RESPONSE_CODE, status);
    if (fault == CURLE_PEER_FAILED_VERIFICATION)
        return sl_fail(err, "its certificate must name this host, and be vouched for by `ca`");
    return fault == CURLE_OK || sl_fail(err, "%s", curl_easy_strerror(fault));
}

bool sl_aux_client_get(sl_aux_client *client, const char *server, const sl_aux_query *query,
                       sl_cursor *body, sl_error *err)
{
    char origin[sizeof client->moved];
    if (!client->curl && !begin(client, err))
        return false;
    if (strcmp(server, client->given) != 0)
        origin_of(server, client->moved, sizeof client->moved);
    sl_format(client->given, sizeof client->given, "%s", server);
    memcpy(origin, client->moved, sizeof origin);
    bool permanent = true;
    for (int hops = 0; hops <= MOST_REDIRECTIONS; hops++) {
        long status = 0;
        const char *location = NULL;
        if (!request(client, origin, query, &status, err))
            return sl_fail_at(err, "%s", origin);
        curl_easy_getinfo(client->curl, CURLINFO_REDIRECT_URL, &location);
        *body = sl_buffer_cursor(&client->body);
        if (!location)
            return status == 200 || refused(client, status, err) || sl_fail_at(err, "%s", origin);
        origin_of(location, origin, sizeof origin);
        permanent &= status == 301 || status == 308;
        if (permanent)
            memcpy(client->moved, origin, sizeof origin);
    }
    return sl_fail(err, "%s: it redirects without end", server);
}

void sl_aux_client_close(sl_aux_client *client)
{
    if (client->curl) {
        curl_easy_cleanup(client->curl);
        curl_global_cleanup();
    }
    sl_buffer_free(&client->body);
}
