/* A status carries a ticket, which says when it was made and which stops and blackouts had been
 * heard by then. A client hands it back with a request, so that the service can tell whether the
 * request is still what the operator wants. */
#ifndef SL_SERVICE_TICKET_H
#define SL_SERVICE_TICKET_H

#include "formats/options/request.h"

typedef struct {
    int64_t millis; /* on the monotonic clock */
    uint32_t epoch; /* of the arming */
    uint32_t stops;
} sl_ticket;

typedef struct {
    char text[48];
} sl_ticket_label;

sl_ticket_label sl_ticket_text(sl_ticket ticket);

/* `now` is what a ticket would say at this moment, and `age` how many milliseconds the client had
 * held its own. False if the request must be refused. */
bool sl_ticket_check(const char *text, int64_t age, sl_ticket now, const sl_request *request,
                     sl_error *err);

#endif
