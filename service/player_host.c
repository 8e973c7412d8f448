#include "service/player_host.h"

/* Both are beyond the outputs' own lead, and more than lies between two rounds of the zones. */
#define SHOWS_AHEAD (150 * SL_MILLISECOND)
#define CUES_AHEAD (50 * SL_MILLISECOND)
#define WORKING (5 * SL_MILLISECOND)

static sl_player *player_of(sl_zone_host *self)
{
    return ((sl_player_host *)self)->player;
}

static sl_timestamp now(sl_zone_host *self)
{
    sl_timestamp time;
    time.running = sl_player_now(player_of(self), &time.wall);
    return time;
}

static sl_zone_leads leads(sl_zone_host *self)
{
    sl_player_leads own = sl_player_get_leads(player_of(self));
    int64_t lead = sl_nanos_of(own.lead, sl_player_playlist(player_of(self))->rate).ns;
    return (sl_zone_leads){own.first,           own.lead, own.notice, {SHOWS_AHEAD + lead},
                           {CUES_AHEAD + lead}, {WORKING}};
}

static sl_move command(sl_zone_host *self, sl_command given)
{
    return sl_player_command(player_of(self), given);
}

static bool give(sl_zone_host *self, sl_move move)
{
    return sl_player_give(player_of(self), move);
}

static void snapshot(sl_zone_host *self, size_t zone, sl_transport *transport)
{
    sl_player_snapshot(player_of(self), zone, transport);
}

static bool arm_in(sl_zone_host *self, uint32_t epoch)
{
    return sl_player_arm_in(player_of(self), epoch);
}

static bool reset_in(sl_zone_host *self, uint32_t epoch)
{
    return sl_player_reset_in(player_of(self), epoch);
}

static void set_lost(sl_zone_host *self, size_t zone, bool is_lost)
{
    sl_player_set_lost(player_of(self), zone, is_lost);
}

static sl_clock_map clock_of(sl_zone_host *self)
{
    return sl_player_clock(player_of(self));
}

static void steer(sl_zone_host *self, double skew)
{
    sl_player_steer(player_of(self), skew);
}

sl_player_host sl_player_host_of(sl_player *player)
{
    return (sl_player_host){
        {now, leads, command, give, snapshot, arm_in, reset_in, set_lost, clock_of, steer}, player};
}
