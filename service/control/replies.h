/* What OSC and text clients are sent: answers to their requests, and notices. */
#ifndef SL_SERVICE_CONTROL_REPLIES_H
#define SL_SERVICE_CONTROL_REPLIES_H

#include "service/control/queue.h"
#include "service/notice.h"

/* Each appends a message or a line; for OSC there may be no answer. With none of the service's
 * locks held. */
void sl_reply_write_osc(sl_buffer *out, sl_service *service, const sl_queued_request *queued);
void sl_reply_write_text(sl_buffer *out, sl_service *service, const sl_queued_request *queued);

void sl_notice_write_osc(sl_buffer *out, const sl_notice *notice);
void sl_notice_write_text(sl_buffer *out, const sl_notice *notice);

/* Whether it is one of those. Two machines must not answer each other's for ever. */
bool sl_reply_is_osc(const char *address);
bool sl_reply_is_text(const char *line);

#endif
