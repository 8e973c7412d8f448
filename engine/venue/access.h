/* Who may control a venue, and by which ways: the `control` section of its file. It is all plain
 * values, so it can be copied. */
#ifndef SL_ENGINE_VENUE_ACCESS_H
#define SL_ENGINE_VENUE_ACCESS_H

#include "formats/media/yaml_reader.h"
#include "formats/options/request.h"
#include "formats/wire/address.h"

enum { SL_MOST_SENDERS = 64, SL_MOST_HOSTS = 16, SL_MOST_TRIGGERS = 128, SL_TOKEN_SIZE = 256 };

#define SL_USUAL_LISTEN "127.0.0.1:8480"

enum { SL_USUAL_PORT = 8480 };

typedef struct {
    sl_address address;
    int bits;
} sl_subnet;

/* OSC, or lines of text. */
typedef struct {
    bool open, may_arm;
    sl_address listen;
    sl_subnet senders[SL_MOST_SENDERS];
    size_t sender_count;
} sl_endpoint;

/* Gives its order when the slot's level comes into the range. */
typedef struct {
    int64_t universe, slot, low, high;
    sl_request request;
    int line;
} sl_dmx_trigger;

typedef struct {
    char token[SL_TOKEN_SIZE];      /* empty if none is asked for */
    char hosts[SL_MOST_HOSTS][256]; /* names by which the panel may be reached */
    size_t host_count;
} sl_http_access;

typedef struct {
    sl_endpoint osc, text;
    char dmx_input[256]; /* its spec; empty if there is none */
    sl_dmx_trigger triggers[SL_MOST_TRIGGERS];
    size_t trigger_count;
} sl_remote_access;

typedef struct {
    char listen[64], token_file[4096]; /* empty where the file is silent */
    sl_http_access http;               /* without its token */
    sl_remote_access remote;
} sl_access;

/* Fills a zeroed struct. `node` may be NULL. Paths are relative to the file `path`. */
bool sl_access_read(sl_access *access, sl_yaml *yaml, const yaml_node_t *node, const char *path,
                    sl_error *err);

/* Whatever lines they stand on. */
bool sl_remote_access_equal(const sl_remote_access *a, const sl_remote_access *b);

bool sl_endpoint_admits(const sl_endpoint *endpoint, const sl_address *sender);

/* Whether HTTP may listen there: beyond loopback, only with a token. */
bool sl_access_check_listen(const char *listen, const sl_http_access *access, sl_error *err);

/* Reads the first line of a file. */
bool sl_token_read(char token[SL_TOKEN_SIZE], const char *path, sl_error *err);

#endif
