/* The client of the ST 430-14 transfer protocol. It keeps its connection, and remembers a permanent
 * redirection. One ordinary thread. */
#ifndef SL_ENGINE_FOLLOW_AUX_CLIENT_H
#define SL_ENGINE_FOLLOW_AUX_CLIENT_H

#include <stdatomic.h>

#include "base/error.h"
#include "formats/wire/aux_transfer.h"

typedef struct {
    /* Set by the caller; the rest starts zeroed. */
    const char *ca; /* or NULL for the system's list */
    bool old_tls;
    const atomic_bool *cancelled;

    void *curl;
    char given[300], moved[300];
    sl_buffer body;
} sl_aux_client;

/* `server` is a URL, of which the path is not used. The body is valid until the next call. */
bool sl_aux_client_get(sl_aux_client *client, const char *server, const sl_aux_query *query,
                       sl_cursor *body, sl_error *err);

void sl_aux_client_close(sl_aux_client *client);

#endif
