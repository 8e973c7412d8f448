/* A running service, with its threads and its ways in. Its functions are for ordinary threads. */
#ifndef SL_SERVICE_DAEMON_H
#define SL_SERVICE_DAEMON_H

#include "service/service.h"

typedef struct sl_daemon sl_daemon;

/* The process's time zone must be the venue's already. */
sl_daemon *sl_daemon_open(const sl_service_settings *settings, sl_error *err);

/* Blacks out, ends every stream properly and frees it. Takes NULL too. */
void sl_daemon_close(sl_daemon *daemon);

/* Whether the player and the schedule have both made progress in the last few seconds. */
bool sl_daemon_is_alive(const sl_daemon *daemon);

/* False once it has lost its outputs for good, and can only be closed. */
bool sl_daemon_has_outputs(sl_daemon *daemon, sl_error *err);

/* Neither of these waits. The log says how each went. */
void sl_daemon_ask_reload(sl_daemon *daemon);
void sl_daemon_submit(sl_daemon *daemon, sl_request request, const char *from);

#endif
