#include "engine/group/broker.h"

#include <errno.h>
#include <mosquitto.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/lines.h"
#include "base/text.h"
#include "system/worker.h"

#define RETRY SL_SECOND
#define CONNECTING (5 * SL_SECOND)

enum {
    PLAIN_PORT = 1883,
    TLS_PORT = 8883,
    KEEP_ALIVE_SECONDS = 5,
    LOOP_MS = 5,
    AT_LEAST_ONCE = 1,
    LARGEST_MESSAGE = 1 << 20,
    REFUSED = 0x80
};

struct sl_broker {
    char host[256], topic[160];
    int64_t port;
    bool tls, retains, loss_logged;
    atomic_bool is_stale; /* its connection is */
    sl_broker_listener listener;
    const sl_log *log;
    struct mosquitto *client;
    sl_worker worker;
    bool had_message; /* on this connection */
    bool explained;   /* `why` is the broker's own word on this attempt */

    pthread_mutex_t lock; /* for the rest */
    bool up;
    sl_error why;
    char *waiting;
};

const sl_option sl_broker_option_table[] = {
    {"user", "NAME", "to log in as", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_broker_options, user)},
    {"password_file", "FILE", "its first line is the password", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_broker_options, password_file)},
    {"ca", "FILE", "with mqtts, who vouches for the broker; otherwise the system's list", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_broker_options, ca)},
    {"certificate", "FILE", "with mqtts, our own", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_broker_options, certificate)},
    {"key", "FILE", "and its key", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_broker_options, key)},
    {0},
};

static bool read_url(sl_broker *broker, const char *url, const char *topic, sl_error *err)
{
    broker->tls = strncasecmp(url, "mqtts://", 8) == 0;
    broker->port = broker->tls ? TLS_PORT : PLAIN_PORT;
    const char *host =
        broker->tls || strncasecmp(url, "mqtt://", 7) == 0 ? strchr(url, '/') + 2 : "";
    const char *name = strchr(host, '/');
    if (strchr(host, '@'))
        return sl_misuse(
            err, "others can read a command line; give user=NAME and password_file=FILE instead");
    if (!name || name == host || !name[1] || strpbrk(name, "+#") || strlen(name) > 100)
        return sl_misuse(err, "'%s' is not of the form mqtt://HOST[:PORT]/NAME", url);
    sl_format(broker->topic, sizeof broker->topic, "showlock%s/%s", name, topic ? topic : "");
    sl_format(broker->host, sizeof broker->host, "%.*s", (int)(name - host) - (*host == '['),
              host + (*host == '['));
    char *bracket = *host == '[' ? strchr(broker->host, ']') : NULL;
    char *colon = strchr(bracket ? bracket : broker->host, ':');
    if (bracket)
        *bracket = '\0';
    if (colon)
        *colon++ = '\0';
    return !colon || sl_parse_int(colon, 1, UINT16_MAX, &broker->port, err) ||
           sl_misuse(err, "'%s' is not a port", colon);
}

static bool log_in(sl_broker *broker, const sl_broker_options *options, sl_error *err)
{
    if (!options->password_file)
        return !options->user ||
               mosquitto_username_pw_set(broker->client, options->user, NULL) == 0 ||
               sl_misuse(err, "user: it is not UTF-8");
    sl_infile file;
    sl_lines lines;
    char *password = NULL;
    if (!options->user)
        return sl_misuse(err, "password_file needs user=NAME");
    if (!sl_infile_open(&file, options->password_file, err))
        return sl_fail_at(err, "%s", options->password_file);
    sl_lines_init(&lines, &file);
    bool ok =
        (sl_lines_next(&lines, &password, err) || sl_fail_at(err, "%s", options->password_file)) &&
        (mosquitto_username_pw_set(broker->client, options->user, password) == 0 ||
         sl_misuse(err, "user: it is not UTF-8"));
    sl_lines_free(&lines);
    sl_infile_close(&file);
    return ok;
}

static bool secure(sl_broker *broker, const sl_broker_options *options, sl_error *err)
{
    if (!broker->tls)
        return !(options->ca || options->certificate || options->key) ||
               sl_misuse(err, "ca, certificate and key are for mqtts://");
    return mosquitto_tls_set(broker->client, options->ca, options->ca ? NULL : "/etc/ssl/certs",
                             options->certificate, options->key, NULL) == 0 ||
           sl_fail(err,
                   "ca, certificate or key cannot be read, or one of the last two lacks the other");
}

static void set_state(sl_broker *broker, bool up, const char *why)
{
    pthread_mutex_lock(&broker->lock);
    bool was_up = broker->up;
    broker->up = up;
    if (!up && !broker->explained)
        sl_fail(&broker->why, "the broker at %s:%d: %s", broker->host, (int)broker->port, why);
    pthread_mutex_unlock(&broker->lock);
    broker->explained = !up;
    if (was_up && !up)
        sl_warn(broker->log,
                "group: the broker is lost; the show plays on, but commands reach no other member");
    else if (up && broker->loss_logged)
        sl_note(broker->log, "group: the broker is back");
    broker->loss_logged = !up && (was_up || broker->loss_logged);
}

static void on_connect(struct mosquitto *client, void *context, int result)
{
    sl_broker *broker = context;
    if (result)
        set_state(broker, false, mosquitto_connack_string(result));
    else
        mosquitto_subscribe(client, NULL, broker->topic, AT_LEAST_ONCE);
}

static void on_subscribe(struct mosquitto *client, void *context, int id, int count,
                         const int *granted)
{
    sl_broker *broker = context;
    bool allowed = count == 1 && granted[0] < REFUSED;
    set_state(broker, allowed, "it does not let this user read the group");
    /* Nothing marks the lack of a retained message, but one would come before the answer to this.
     */
    if (allowed)
        mosquitto_unsubscribe(client, NULL, "showlock/none");
}

static void on_unsubscribe(struct mosquitto *client, void *context, int id)
{
    const sl_broker *broker = context;
    if (broker->listener.caught_up)
        broker->listener.caught_up(broker->listener.context, broker->had_message);
}

static void on_message(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message)
{
    sl_broker *broker = context;
    broker->had_message |= message->payloadlen > 0;
    if (message->payloadlen > 0)
        broker->listener.heard(broker->listener.context, message->payload,
                               sl_min_size((size_t)message->payloadlen, LARGEST_MESSAGE),
                               message->retain);
}

static void send_what_waits(sl_broker *broker)
{
    pthread_mutex_lock(&broker->lock);
    char *text = broker->waiting;
    bool is_up = broker->up;
    broker->waiting = NULL;
    pthread_mutex_unlock(&broker->lock);
    if (is_up && text)
        mosquitto_publish(broker->client, NULL, broker->topic, (int)strlen(text), text,
                          broker->retains ? AT_LEAST_ONCE : 0, broker->retains);
    free(text);
}

/* Returns when the connection has failed, or it is time to close. */
static void run_connection(sl_broker *broker)
{
    int64_t limit = sl_monotonic_now().ns + CONNECTING;
    broker->explained = false;
    broker->had_message = false;
    broker->is_stale = false;
    int fault = mosquitto_connect_async(broker->client, broker->host, (int)broker->port,
                                        KEEP_ALIVE_SECONDS);
    while (!fault && !broker->worker.stopping && !broker->is_stale &&
           (broker->up || sl_monotonic_now().ns < limit)) {
        fault = mosquitto_loop(broker->client, LOOP_MS, 1);
        if (!fault)
            send_what_waits(broker);
    }
    const char *why = fault ? mosquitto_strerror(fault) : "it does not answer";
    if (fault == MOSQ_ERR_TLS)
        why = "TLS failed; its certificate must name this host, and be vouched for by ca=";
    if (!broker->worker.stopping)
        set_state(broker, false, why);
}

static void *run(void *context)
{
    sl_broker *broker = context;
    do
        run_connection(broker);
    while (sl_worker_wait(&broker->worker, SL_NANOS(RETRY)));
    send_what_waits(broker);
    mosquitto_disconnect(broker->client);
    return NULL;
}

static bool make_client(sl_broker *broker, sl_error *err)
{
    broker->client = mosquitto_new(NULL, true, broker);
    if (!broker->client)
        return sl_out_of_memory(err);
    mosquitto_int_option(broker->client, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_connect_callback_set(broker->client, on_connect);
    mosquitto_subscribe_callback_set(broker->client, on_subscribe);
    mosquitto_unsubscribe_callback_set(broker->client, on_unsubscribe);
    mosquitto_message_callback_set(broker->client, on_message);
    sl_fail(&broker->why, "the broker at %s:%d does not answer", broker->host, (int)broker->port);
    return true;
}

bool sl_broker_read_spec(const char *text, char url[SL_BROKER_URL_SIZE], sl_spec *spec,
                         sl_option_set options, sl_error *err)
{
    char rest[2048];
    size_t length = strcspn(text, ",");
    sl_format(url, SL_BROKER_URL_SIZE, "%.*s", (int)length, text);
    sl_format(rest, sizeof rest, "`group`%s%s", text[length] ? ":" : "",
              text + length + (text[length] != '\0'));
    return sl_spec_parse(spec, rest, err) &&
           sl_options_read(&options, 1, spec, sl_timebase_at(1000), err);
}

sl_broker *sl_broker_open(const char *url, const sl_broker_options *options,
                          const sl_broker_use *use, sl_error *err)
{
    sl_broker *broker = sl_alloc(1, sizeof *broker, err);
    if (!broker)
        return NULL;
    broker->listener = use->listener;
    broker->log = use->log;
    broker->retains = use->retains;
    pthread_mutex_init(&broker->lock, NULL);
    mosquitto_lib_init();
    if (read_url(broker, url, use->topic, err) && make_client(broker, err) &&
        log_in(broker, options, err) && secure(broker, options, err) &&
        (!use->topic || sl_worker_start(&broker->worker, "group", run, broker, err)))
        return broker;
    sl_broker_close(broker);
    return NULL;
}

void sl_broker_close(sl_broker *broker)
{
    if (!broker)
        return;
    sl_worker_stop(&broker->worker);
    mosquitto_destroy(broker->client);
    mosquitto_lib_cleanup();
    pthread_mutex_destroy(&broker->lock);
    free(broker->waiting);
    free(broker);
}

void sl_broker_publish(sl_broker *broker, char *text)
{
    pthread_mutex_lock(&broker->lock);
    free(broker->waiting);
    broker->waiting = text;
    pthread_mutex_unlock(&broker->lock);
}

void sl_broker_reconnect(sl_broker *broker)
{
    broker->is_stale = true;
}

bool sl_broker_is_up(sl_broker *broker, sl_error *why)
{
    pthread_mutex_lock(&broker->lock);
    bool up = broker->up;
    *why = broker->why;
    pthread_mutex_unlock(&broker->lock);
    return up;
}
