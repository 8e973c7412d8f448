/* What a service's player is opened with: the venue file and the command line, read and tried
 * without touching a device or a port. For any ordinary thread. */
#ifndef SL_SERVICE_CONFIG_H
#define SL_SERVICE_CONFIG_H

#include "engine/venue/venue.h"
#include "service/library.h"
#include "service/service.h"

typedef struct {
    sl_venue venue; /* without its house */
    sl_settings settings;
    uint8_t fingerprint[16];
} sl_wiring;

/* Free both whatever the result. */
bool sl_wiring_read(const sl_service_settings *given, sl_wiring **wiring, sl_house **house,
                    sl_error *err);

/* Takes NULL too. */
void sl_wiring_free(sl_wiring *wiring);

/* Whether its outputs can play those shows. If `strict`, every track that they name must exist. */
bool sl_wiring_rehearse(const sl_wiring *wiring, const sl_repertoire *repertoire, bool strict,
                        sl_error *err);

/* Opens the shows in the folder, if they are all that the venue file needs. */
sl_repertoire *sl_wiring_audition(const sl_service_settings *settings, const sl_wiring *wiring,
                                  const sl_house *house, sl_error *err);

#endif
