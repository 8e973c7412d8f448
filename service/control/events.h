/* One client's stream of server-sent events: the status, and each new line of the log. */
#ifndef SL_SERVICE_CONTROL_EVENTS_H
#define SL_SERVICE_CONTROL_EVENTS_H

#include "service/journal.h"
#include "service/service.h"
#include "timeline/time.h"

typedef struct {
    sl_service *service;
    sl_journal *journal;
    int64_t told; /* the ID of the last line */

    sl_buffer text;
    size_t read;
    json_t *status; /* the last that was sent, without what always changes */
    sl_nanos sent;
} sl_events;

/* A stream whose first log line is the one after `id`. */
static inline sl_events sl_events_after(sl_service *service, sl_journal *journal, int64_t id)
{
    return (sl_events){.service = service, .journal = journal, .told = id};
}

/* Copies what there is to send, which may be nothing, and returns its size. */
size_t sl_events_read(sl_events *events, char *to, size_t size);
void sl_events_free(sl_events *events);

#endif
