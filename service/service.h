/* Runs a venue: one player that keeps the outputs open and every show ready, what the schedule and
 * orders make it play, and the ways in. Its functions are for ordinary threads, any number. */
#ifndef SL_SERVICE_SERVICE_H
#define SL_SERVICE_SERVICE_H

#include "base/log.h"
#include "engine/arming.h"
#include "engine/venue/access.h"

typedef struct sl_service sl_service;

/* All that it points to must outlive the service. Only `shows`, `log` and `arming` are needed. */
typedef struct {
    const char *shows, *venue, *state;
    const char *const *outputs, *const *plugins; /* beside the venue's */
    size_t output_count, plugin_count;
    const char *listen, *token_file, *clock, *reference, *arm_delay; /* overrule the venue's */
    const sl_log *log;
    sl_arming *arming; /* a signal handler may use it at any time, also while the service opens */
} sl_service_settings;

#define SL_USUAL_LISTEN "127.0.0.1:8480"

enum { SL_USUAL_PORT = 8480 };

/* The process's time zone must be the venue's already. */
sl_service *sl_service_open(const sl_service_settings *settings, sl_error *err);

/* Checks the venue file as opening would, and with `shows` what it says of them. It touches no
 * device and no port. */
bool sl_service_check(const sl_service_settings *settings, sl_error *err);

/* Blacks out, ends every stream properly and frees it. Takes NULL too. */
void sl_service_close(sl_service *service);

/* Whether the player and the schedule have both made progress in the last few seconds. */
bool sl_service_is_alive(const sl_service *service);

/* False once it has lost its outputs for good, and can only be closed. */
bool sl_service_stands(sl_service *service, sl_error *err);

/* Has it reload in a moment, and log how that went. */
void sl_service_ask_reload(sl_service *service);

typedef enum { SL_DONE, SL_BAD_REQUEST, SL_NO_SUCH_THING, SL_NOT_NOW } sl_outcome;

/* For an order that must wait its turn: call it as the order comes. It waits for nothing. Disarming
 * and blackout take effect here, and cancel every order to arm that was heard before. */
void sl_service_hear(sl_service *service, sl_request *request);

/* For a client that says which status it acted on, by that status's ticket, and how many
 * milliseconds after getting it. Call it before hearing the order. False if the order was delayed
 * on its way, or overtaken by a stop or a blackout. Those two are never refused. */
bool sl_service_check_ticket(sl_service *service, sl_request *request, const char *ticket,
                             int64_t age, sl_error *err);

/* Waits a moment until a blackout that has been heard is on the disk. It takes no lock that an
 * order can hold. */
void sl_service_store_blackout(sl_service *service);

/* `from` says who gave it, for the log. Disarming and blackout act before it waits for anything. */
sl_outcome sl_service_execute(sl_service *service, const sl_request *request, const char *from,
                              sl_error *err);

/* Each of these is for json_decref(), and NULL if it cannot be had. The OpenAPI file describes
 * them. The status tells of the last order as if it had landed already. */
json_t *sl_service_status(sl_service *service);
json_t *sl_service_shows(sl_service *service);
json_t *sl_service_schedule(sl_service *service);
json_t *sl_service_lateness(sl_service *service);
json_t *sl_service_view(sl_service *service, int64_t first_universe);

#endif
