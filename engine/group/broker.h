/* One topic on an MQTT broker, kept up by a thread that reconnects by itself. Ordinary
 * threads. */
#ifndef SL_ENGINE_GROUP_BROKER_H
#define SL_ENGINE_GROUP_BROKER_H

#include "base/log.h"
#include "formats/options/option.h"

typedef struct sl_broker sl_broker;

typedef struct {
    const char *user, *password_file, *ca, *certificate, *key;
} sl_broker_options;

extern const sl_option sl_broker_option_table[];

typedef struct {
    void *context;
    /* On the broker's thread. The second is called after each connection, once any retained message
     * has come. */
    void (*heard)(void *context, const char *text, size_t size, bool retained);
    void (*caught_up)(void *context, bool had_message); /* may be NULL */
} sl_broker_listener;

typedef struct {
    const char *topic; /* its last part, after the group's name */
    bool retains;
    sl_broker_listener listener;
    const sl_log *log;
} sl_broker_use;

enum { SL_BROKER_URL_SIZE = 512 };

/* Reads mqtt://HOST[:PORT]/NAME[,key=value...], or mqtts:// for TLS, into a URL and into options
 * that hold the broker's. They point into `spec`; free that whatever the result. */
bool sl_broker_read_spec(const char *text, char url[SL_BROKER_URL_SIZE], sl_spec *spec,
                         sl_option_set options, sl_error *err);

/* It does not wait for a connection. With a NULL topic it only checks, and does not connect. */
sl_broker *sl_broker_open(const char *url, const sl_broker_options *options,
                          const sl_broker_use *use, sl_error *err);

/* Takes NULL too. */
void sl_broker_close(sl_broker *broker);

/* Takes over `text`, in place of any that has not gone yet. Without a connection it is dropped. */
void sl_broker_publish(sl_broker *broker, char *text);

/* Gives up the connection that it has, which has gone silent, and makes another. */
void sl_broker_reconnect(sl_broker *broker);

/* Whether it is connected; if not, `why` says so. */
bool sl_broker_is_up(sl_broker *broker, sl_error *why);

#endif
