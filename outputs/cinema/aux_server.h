/* The HTTP side of the ST 430-14 transfer protocol. Processors fetch ahead at their own pace, so it
 * reads the show files itself, on threads of its own. */
#ifndef SL_OUTPUTS_CINEMA_AUX_SERVER_H
#define SL_OUTPUTS_CINEMA_AUX_SERVER_H

#include "formats/cinema/keys.h"
#include "outputs/cinema/timeline.h"
#include "outputs/output.h"

typedef struct {
    /* The options. */
    const char *listen, *tls, *certificate, *key, *redirect, *keys_path, *encrypt;
    bool old_tls;

    const sl_output *output;
    sl_aux_timeline *timeline;
    sl_address address, tls_address;
    sl_keys keys;
    const sl_key *sealing;
    sl_buffer pems[2];
    struct MHD_Daemon *daemons[2];
    _Atomic uint32_t playout; /* the output's, for the caller to set once that is known */
    _Atomic int64_t complained;
} sl_aux_server;

extern const sl_option sl_aux_server_options[];

/* Checks the options, and starts unless the output is dry. Call sl_aux_server_close() whatever the
 * result. */
bool sl_aux_server_open(sl_aux_server *server, const sl_output *output, sl_aux_timeline *timeline,
                        sl_error *err);
void sl_aux_server_close(sl_aux_server *server);

#endif
