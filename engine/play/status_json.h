/* A player's health as JSON. Each is NULL if memory runs out. Ordinary threads. */
#ifndef SL_ENGINE_PLAY_STATUS_JSON_H
#define SL_ENGINE_PLAY_STATUS_JSON_H

#include <jansson.h>

#include "engine/play/player.h"

/* A row for each output that really sends. */
json_t *sl_outputs_to_json(sl_player *player);

/* JSON's null without PTP. */
json_t *sl_ptp_to_json(const sl_status *status);

#endif
