/* Texts that differ between two machines if their shows, or what they play by themselves, do. */
#ifndef SL_SERVICE_GROUP_DIGESTS_H
#define SL_SERVICE_GROUP_DIGESTS_H

#include "service/library.h"

enum { SL_DIGEST_SIZE = 40 };

void sl_digest_shows(const sl_library *library, char digest[SL_DIGEST_SIZE]);

/* Of the schedule, the zones and the time zone. */
void sl_digest_schedule(const sl_rules *rules, char digest[SL_DIGEST_SIZE]);

#endif
