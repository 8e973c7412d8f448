/* What a service's player is opened with: the venue file and the command line, read and tried
 * without touching a device or a port. For any ordinary thread. */
#ifndef SL_SERVICE_CONFIG_H
#define SL_SERVICE_CONFIG_H

#include "engine/venue/venue.h"
#include "service/library.h"
#include "service/service.h"

typedef struct {
    sl_venue venue; /* without its rules */
    sl_settings settings;
    uint8_t fingerprint[16];
} sl_config;

/* Free both whatever the result. */
bool sl_config_read(const sl_service_settings *given, sl_config **config, sl_rules **rules,
                    sl_error *err);

/* Takes NULL too. */
void sl_config_free(sl_config *config);

/* Whether its outputs can play those shows. If `strict`, every track that they name must exist. */
bool sl_config_check(const sl_config *config, const sl_library *library, bool strict,
                     sl_error *err);

/* Opens the shows in the folder, if they are all that the venue file needs. */
sl_library *sl_config_open_checked(const sl_service_settings *settings, const sl_config *config,
                                   const sl_rules *rules, sl_error *err);

/* Checks the venue file as starting would, and with `shows` what it says of them. */
bool sl_service_check(const sl_service_settings *settings, sl_error *err);

#endif
