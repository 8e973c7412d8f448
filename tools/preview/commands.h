/* Gives the window's commands to the player on a thread of its own. A seek may wait for the disk,
 * and the window must not: the next key may be a blackout. */
#ifndef SL_TOOLS_PREVIEW_COMMANDS_H
#define SL_TOOLS_PREVIEW_COMMANDS_H

#include "engine/play/controls.h"
#include "engine/play/player.h"

typedef struct command_queue command_queue;

command_queue *command_queue_open(sl_player *player, sl_error *err);

/* Waits for the commands that are left. Takes NULL too. */
void command_queue_close(command_queue *queue);

/* Neither waits. Blackout and quit have darkened the lasers when the first returns. */
void command_queue_give(command_queue *queue, sl_control control);
void command_queue_seek(command_queue *queue, sl_samples position);

/* Whether any command has still to be given. */
bool command_queue_is_busy(const command_queue *queue);

#endif
