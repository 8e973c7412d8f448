#include "service/ticket.h"

#include "base/text.h"

/* For the status to reach the client and the request to come back. */
enum { LONGEST_ROUND_TRIP_MS = 1000 };

sl_ticket_label sl_ticket_text(sl_ticket ticket)
{
    sl_ticket_label label;
    sl_format(label.text, sizeof label.text, "%lld_%u_%u", (long long)ticket.millis, ticket.epoch,
              ticket.stops);
    return label;
}

static bool parse(const char *text, sl_ticket *ticket)
{
    int64_t parts[3];
    for (size_t i = 0; i < SL_COUNT(parts); i++) {
        text = sl_scan_decimal(text, 0, &parts[i]);
        if (!text || parts[i] < 0 || *text++ != (i + 1 < SL_COUNT(parts) ? '_' : '\0'))
            return false;
    }
    *ticket = (sl_ticket){parts[0], (uint32_t)parts[1], (uint32_t)parts[2]};
    return true;
}

bool sl_ticket_check(const char *text, int64_t age, sl_ticket now, const sl_request *request,
                     sl_error *err)
{
    sl_verb verb = request->verb;
    sl_ticket then;
    if (sl_request_is(request, SL_VERB_DARKENS) || verb == SL_VERB_STOP)
        return true;
    if (!parse(text, &then) || then.millis > now.millis)
        return sl_fail(err, "its ticket is not from this service's status");
    int64_t delay = now.millis - then.millis - age;
    if (delay > LONGEST_ROUND_TRIP_MS)
        return sl_fail(err,
                       "it was held up on its way for %.1f s; give it again if it is still wanted",
                       (double)delay / 1000);
    if ((verb == SL_VERB_ARM || verb == SL_VERB_RESET) && then.epoch != now.epoch)
        return sl_fail(err, verb == SL_VERB_ARM ? "a blackout came after it"
                                                : "an all-stop or a blackout came after it");
    return !sl_request_is(request, SL_VERB_STARTS) || then.stops == now.stops ||
           sl_fail(err, "a stop came after it");
}
