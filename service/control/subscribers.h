/* Tells the controllers that have subscribed of starts, ends, cues and faults. It has a thread of
 * its own, and waits for none of them. Ordinary threads. */
#ifndef SL_SERVICE_CONTROL_SUBSCRIBERS_H
#define SL_SERVICE_CONTROL_SUBSCRIBERS_H

#include "formats/wire/address.h"
#include "service/notice.h"
#include "service/service.h"

typedef struct sl_subscribers sl_subscribers;

enum { SL_MOST_SUBSCRIBERS = 32 };

/* Its context and its address tell one from another. */
typedef struct {
    void *context;
    sl_address peer;
    void (*tell)(void *context, const sl_address *peer, const sl_notice *notice); /* never blocks */
} sl_subscriber;

sl_subscribers *sl_subscribers_open(sl_service *service, sl_error *err);

/* Takes NULL too. */
void sl_subscribers_close(sl_subscribers *subscribers);

/* Reads words such as "starts ends" as a bit for each sl_notice_kind; none are all. */
bool sl_topics_read(const char *words, unsigned *topics, sl_error *err);

/* Gives a subscriber these topics in place of those that it had; with 0, it is told nothing more.
 * If there is no room, the one that subscribed longest ago makes way. It is told of the faults that
 * hold already. */
void sl_subscribers_set(sl_subscribers *subscribers, sl_subscriber subscriber, unsigned topics);

/* Drops all that have that context. */
void sl_subscribers_drop(sl_subscribers *subscribers, const void *context);

/* As for an sl_notice_sink. */
void sl_subscribers_tell(void *subscribers, const sl_notice *notice);

#endif
