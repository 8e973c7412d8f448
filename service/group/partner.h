/* A service's link to the other machine of its pair. It has a thread of its own, which waits for no
 * lock of the service, so an all-stop crosses and the backup judges whatever else is stuck.
 * Ordinary threads. */
#ifndef SL_SERVICE_GROUP_PARTNER_H
#define SL_SERVICE_GROUP_PARTNER_H

#include "base/log.h"
#include "engine/duty.h"
#include "formats/options/option.h"
#include "service/arming.h"
#include "service/group/message.h"

typedef struct sl_partner sl_partner;

/* For the help. */
extern const sl_option sl_partner_option_table[];

/* All that it points to must outlive the link. */
typedef struct {
    const char *spec; /* mqtt://HOST[:PORT]/NAME[,key=value...] */
    sl_duty *duty;
    sl_service_arming *arming;
    const sl_log *log;
    void *context;
    /* On its threads, and neither may block. The first has a request carried out that has been
     * heard; the second says that there is something to take. */
    void (*submit)(void *context, sl_request request, const char *from);
    void (*wake)(void *context);
} sl_partner_config;

/* Checks a spec without connecting. */
bool sl_partner_check(const char *spec, sl_error *err);

/* Keeps the outputs quiet until it has been started, and has joined. `blackout` is from the last
 * status of the run before, or 0. */
sl_partner *sl_partner_open(const sl_partner_config *config, sl_error *err);
bool sl_partner_start(sl_partner *partner, int64_t blackout, sl_error *err);

/* It submits nothing any more, and wakes nobody. Takes NULL too. */
void sl_partner_detach(sl_partner *partner);

/* Tells the other that this one has gone, so call it once the outputs have closed. Takes NULL too.
 */
void sl_partner_close(sl_partner *partner);

typedef struct {
    bool is_backup, has_joined, is_in_contact;
    bool is_sending; /* the outputs that are no standby do */
    sl_nanos notice;
    const char *state; /* of the other: "in step", "gone", or "unknown" */
    char name[72];     /* of the other; empty if it has never been heard */
    char fault[160];   /* or empty */
    bool has_started;
    int64_t blackout; /* to be kept through a restart, in case the other has not heard of it */
    const sl_duty *duty;
} sl_partner_status;

sl_partner_status sl_partner_get_status(sl_partner *partner);

/* Takes over this machine's zones: by name, each with "versions", "transport" and "mix". */
void sl_partner_offer(sl_partner *partner, json_t *zones, const char *shows, const char *schedule);

/* The zones of the other's last message, for json_decref(); NULL if there are no new ones. Adding
 * `shift` puts their times on this machine's shared time. */
json_t *sl_partner_take(sl_partner *partner, sl_nanos *shift);

#endif
