/* One retained topic on an MQTT broker, kept up by a thread that reconnects by itself. Ordinary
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
    void (*caught_up)(void *context, bool had_message);
} sl_broker_listener;

/* `url` is mqtt://HOST[:PORT]/NAME, or mqtts:// for TLS. It does not wait for a connection. */
sl_broker *sl_broker_open(const char *url, const sl_broker_options *options,
                          sl_broker_listener listener, const sl_log *log, sl_error *err);

/* Takes NULL too. */
void sl_broker_close(sl_broker *broker);

/* Takes over `text`, in place of any that has not gone yet. Without a connection it is dropped. */
void sl_broker_publish(sl_broker *broker, char *text);

/* Whether it is connected; if not, `why` says so. */
bool sl_broker_is_up(sl_broker *broker, sl_error *why);

#endif
