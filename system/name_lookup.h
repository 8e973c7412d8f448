/* Keeps the IPv4 address of a host name up to date. A thread of its own does the asking, and nobody
 * ever waits for that to end, since a name server may take any time. Ordinary threads. */
#ifndef SL_SYSTEM_NAME_LOOKUP_H
#define SL_SYSTEM_NAME_LOOKUP_H

#include "formats/wire/address.h"
#include "timeline/time.h"

enum { SL_HOST_NAME_SIZE = 254 };

typedef struct sl_name_lookup sl_name_lookup;

sl_name_lookup *sl_name_lookup_open(const char *name, sl_error *err);

/* Takes NULL too. */
void sl_name_lookup_close(sl_name_lookup *lookup);

/* Waits for the first answer, until two seconds after the opening at most. */
void sl_name_lookup_wait(const sl_name_lookup *lookup);

/* Any thread, real-time safe. False until it has been found; a later failure keeps the last one. */
bool sl_name_lookup_get(const sl_name_lookup *lookup, uint8_t address[4]);

/* Why there is no address yet. False if there is one, or it is too soon to say. */
bool sl_name_lookup_has_failed(const sl_name_lookup *lookup, char *why, size_t size);

#endif
