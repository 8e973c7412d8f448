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
    const char *group;     /* or NULL; the player's settings have none */
    sl_zone_route *routes; /* as in the settings */
    bool is_offline;
    bool whole_units; /* some output has a sync signal */
} sl_config;

/* It refuses what no device and no show could make right. The settings point into the rules. Zones
 * keep the numbers that they had `before`, unless that is NULL. Free both whatever the result. */
bool sl_config_read(const sl_service_settings *given, const sl_rules *before, sl_config **config,
                    sl_rules **rules, sl_error *err);

/* Warns of what in it has no effect. Only while no other thread uses it. */
void sl_config_warn(sl_config *config, const sl_log *log);

/* Takes NULL too. */
void sl_config_free(sl_config *config);

/* Whether a player that was opened with the one has the clocks of the other. */
bool sl_config_same_clocks(const sl_config *a, const sl_config *b);
bool sl_config_same_group(const sl_config *a, const sl_config *b);

/* Opens the shows in the folder, if they are all that the venue file needs. `previous` may be NULL.
 */
sl_library *sl_config_open_checked(const sl_service_settings *settings, const sl_config *config,
                                   const sl_rules *rules, const sl_library *previous,
                                   sl_error *err);

/* Checks the venue file as starting would, and with `shows` what it says of them. */
bool sl_service_check(const sl_service_settings *settings, sl_error *err);

#endif
