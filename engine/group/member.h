/* A player's place in a group. PTP gives the time and a broker carries the state: the last message
 * that the broker took is what every member does. Ordinary threads. */
#ifndef SL_ENGINE_GROUP_MEMBER_H
#define SL_ENGINE_GROUP_MEMBER_H

#include "engine/core/master_clock.h"
#include "engine/group/broker.h"
#include "engine/group/state.h"

typedef struct sl_member sl_member;

/* For the help; it holds the broker's options too. */
extern const sl_option sl_member_option_table[];

/* `spec` is mqtt://HOST[:PORT]/NAME[,key=value...]. The core must outlive it. */
sl_member *sl_member_open(const char *spec, const sl_core *core, sl_error *err);

/* Takes NULL too. */
void sl_member_close(sl_member *member);

/* Before playing. Gives the state that the group is following, or else starts it on one whose epoch
 * is the core's `start_at`, or as soon as may be. While the group plays another show it says so,
 * and waits. */
bool sl_member_join(sl_member *member, sl_master_clock *master_clock, sl_group_state *state,
                    sl_error *err);

/* How much later than its own outputs allow a command should land, so that it reaches the others in
 * time. */
sl_nanos sl_member_notice(const sl_member *member);

/* Tells the others of a move. `now` is on the running count's timescale. */
void sl_member_announce(sl_member *member, sl_move move, sl_nanos epoch, sl_nanos now);

typedef enum { SL_GROUP_UNCHANGED, SL_GROUP_MOVE, SL_GROUP_OTHER_SHOW } sl_group_update;

/* For every few hundredths of a second, with the player's lock held. Gives what the group has
 * decided since, as a move on our own count, and tells the group if our epoch has moved. */
sl_group_update sl_member_update(sl_member *member, sl_master_clock *master_clock, sl_move *move);

bool sl_member_is_connected(sl_member *member);

#endif
