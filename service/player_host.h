/* A live player as the host of zones. Any ordinary thread may use it. */
#ifndef SL_SERVICE_PLAYER_HOST_H
#define SL_SERVICE_PLAYER_HOST_H

#include "engine/play/player.h"
#include "service/zone_host.h"

typedef struct {
    sl_zone_host host; /* first, so that its functions find the player from it */
    sl_player *player;
} sl_player_host;

sl_player_host sl_player_host_of(sl_player *player);

#endif
