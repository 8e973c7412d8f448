/* The public interface, over the engine's own. */
#include "engine/showlock.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/play/player.h"
#include "engine/play/render.h"
#include "engine/venue/venue.h"
#include "formats/build/open.h"

enum { MOST_PASSES = 1000000 };

typedef struct {
    sl_settings settings;
    int64_t passes;
} choices;

#define TEXT_SETTING(part, name)                                                                   \
    {                                                                                              \
#name, .type = SL_OPTION_TEXT, .offset = offsetof(choices, settings.part.name)             \
    }

static const sl_option options[] = {
    TEXT_SETTING(timing, from),
    TEXT_SETTING(timing, to),
    TEXT_SETTING(timing, start_at),
    TEXT_SETTING(timing, lead_in),
    TEXT_SETTING(timing, arm_delay),
    TEXT_SETTING(lights, at_end),
    TEXT_SETTING(sync, clock),
    TEXT_SETTING(sync, reference),
    TEXT_SETTING(sync, group),
    TEXT_SETTING(timing, output_offset),
    TEXT_SETTING(timing, screen_offset),
    {"loop", .preset = "1", SL_OPTION_INT, offsetof(choices, passes), .high = MOST_PASSES},
    {"paused", .type = SL_OPTION_BOOL, offsetof(choices, settings.mode.paused)},
    {"force", .type = SL_OPTION_BOOL, offsetof(choices, settings.force)},
    {"stay", .type = SL_OPTION_BOOL, offsetof(choices, settings.mode.stay)},
    {0},
};

struct showlock {
    sl_error error;
    sl_log log;
    showlock_listener *listener;
    void *context;
    sl_show **shows;
    size_t show_count;
    sl_venue venue;
    char *venue_path;
    sl_spec given;
    choices chosen;
    sl_player *live;
};

static void pass_on(void *context, sl_log_level level, const char *text)
{
    const showlock *player = context;
    if (player->listener)
        player->listener(player->context, level == SL_LOG_WARNING, text);
}

const char *showlock_version(void)
{
    return SL_VERSION;
}

showlock *showlock_new(void)
{
    showlock *player = calloc(1, sizeof *player);
    if (player) {
        player->log = (sl_log){player, .message = pass_on};
        player->given = (sl_spec){.kind = "setting"};
    }
    return player;
}

void showlock_free(showlock *player)
{
    if (!player)
        return;
    sl_player_close(player->live);
    for (size_t i = 0; i < player->show_count; i++)
        sl_show_close(player->shows[i]);
    free(player->shows);
    sl_venue_free(&player->venue);
    free(player->venue_path);
    sl_spec_free(&player->given);
    free(player);
}

const char *showlock_error(const showlock *player)
{
    return player->error.text;
}

static bool is_unstarted(showlock *player)
{
    return !player->live || sl_misuse(&player->error, "the player has started already");
}

bool showlock_listen(showlock *player, showlock_listener *listener, void *context)
{
    if (!is_unstarted(player))
        return false;
    player->listener = listener;
    player->context = context;
    return true;
}

bool showlock_add_show(showlock *player, const char *path)
{
    sl_error *err = &player->error;
    sl_show *show = is_unstarted(player) ? sl_show_open(path, &player->log, err) : NULL;
    sl_show **shows =
        show ? sl_grow(player->shows, player->show_count, sizeof(sl_show *), err) : NULL;
    if (!shows) {
        sl_show_close(show);
        return false;
    }
    player->shows = shows;
    shows[player->show_count++] = show;
    return true;
}

bool showlock_add_output(showlock *player, const char *spec)
{
    sl_spec *added =
        is_unstarted(player) ? sl_venue_add_output(&player->venue, &player->error) : NULL;
    if (!added || sl_spec_parse(added, spec, &player->error))
        return added != NULL;
    sl_spec_free(added);
    player->venue.output_count--;
    return false;
}

bool showlock_add_plugin(showlock *player, const char *path)
{
    return is_unstarted(player) && sl_venue_add_plugin(&player->venue, path, &player->error);
}

/* It is read on its own first, so that a bad one leaves nothing behind. */
bool showlock_read_venue(showlock *player, const char *path)
{
    sl_error *err = &player->error;
    sl_venue trial = {0};
    bool ok = is_unstarted(player) &&
              (!player->venue_path || sl_misuse(err, "a venue file has been read already")) &&
              sl_venue_read(&trial, path, err) && (player->venue_path = sl_duplicate(path, err)) &&
              sl_venue_read(&player->venue, player->venue_path, err);
    sl_venue_free(&trial);
    return ok;
}

static bool choose(choices *chosen, const sl_spec *spec, sl_error *err)
{
    *chosen = (choices){0};
    return sl_options_read(&(sl_option_set){options, chosen}, 1, spec, SL_USUAL_TIMEBASE, err);
}

bool showlock_set(showlock *player, const char *name, const char *value)
{
    sl_error *err = &player->error;
    sl_spec one = {.kind = "setting"};
    bool ok = is_unstarted(player) && sl_spec_add(&one, name, value, 0, err) &&
              choose(&(choices){0}, &one, err);
    if (ok)
        sl_spec_remove(&player->given, one.settings[0].key);
    sl_spec_free(&one);
    return ok && sl_spec_add(&player->given, name, value, 0, err);
}

static bool resolve_settings(showlock *player, sl_venue_use use)
{
    sl_settings *settings = &player->chosen.settings;
    if (!is_unstarted(player) || !choose(&player->chosen, &player->given, &player->error))
        return false;
    settings->shows = player->shows;
    settings->show_count = player->show_count;
    settings->log = &player->log;
    settings->timing.repeats =
        player->chosen.passes ? player->chosen.passes - 1 : SL_REPEAT_FOREVER;
    sl_venue_apply(&player->venue, settings);
    sl_venue_warn_of_unused(&player->venue, use, &player->log);
    settings->mode.warns_of_unsent = true;
    return true;
}

bool showlock_render(showlock *player, const char *pcap, const char *wav)
{
    sl_settings *settings = &player->chosen.settings;
    if (!resolve_settings(player, SL_VENUE_RENDERED))
        return false;
    settings->mode.paused = settings->mode.stay = false; /* it would never end */
    settings->timing.arm_delay = sl_spec_value(&player->given, "arm_delay");
    return (pcap || wav || sl_misuse(&player->error, "there is no file to render into")) &&
           sl_render(settings, pcap, wav, &player->error);
}

bool showlock_start(showlock *player)
{
    return resolve_settings(player, SL_VENUE_PLAYED) &&
           (player->live = sl_player_open(&player->chosen.settings, &player->error));
}

static void give(showlock *player, sl_command_kind kind, sl_samples position)
{
    if (player->live)
        sl_player_command(player->live, (sl_command){kind, .position = position});
}

void showlock_play(showlock *player)
{
    give(player, SL_COMMAND_PLAY, SL_SAMPLES(0));
}

void showlock_go(showlock *player)
{
    give(player, SL_COMMAND_GO, SL_SAMPLES(0));
}

void showlock_pause(showlock *player)
{
    give(player, SL_COMMAND_PAUSE, SL_SAMPLES(0));
}

void showlock_stop(showlock *player)
{
    give(player, SL_COMMAND_STOP, SL_SAMPLES(0));
}

bool showlock_seek(showlock *player, const char *time)
{
    sl_samples position;
    if (!player->live)
        return sl_misuse(&player->error, "the player has not started; set 'from' instead");
    if (!sl_playlist_parse_position(sl_player_playlist(player->live), time, &position,
                                    &player->error))
        return false;
    give(player, SL_COMMAND_SEEK, position);
    return true;
}

void showlock_arm(showlock *player)
{
    if (player->live)
        sl_player_arm(player->live);
}

void showlock_blackout(showlock *player)
{
    if (player->live)
        sl_player_blackout(player->live);
}

void showlock_all_stop(showlock *player)
{
    if (player->live)
        sl_player_all_stop(player->live);
}

void showlock_reset(showlock *player)
{
    if (player->live)
        sl_player_reset_in(player->live,
                           sl_arming_read(sl_player_core(player->live)->context.gate.arming).epoch);
}

showlock_state showlock_get_state(showlock *player)
{
    static const showlock_state states[] = {SHOWLOCK_STOPPED, SHOWLOCK_PAUSED, SHOWLOCK_PLAYING,
                                            SHOWLOCK_STOPPED};
    sl_status status = player->live ? sl_player_status(player->live) : (sl_status){0};
    return status.finished ? SHOWLOCK_FINISHED : states[status.state];
}

int64_t showlock_get_position(showlock *player)
{
    return player->live ? sl_player_status(player->live).position.n : 0;
}

int64_t showlock_get_duration(showlock *player)
{
    return player->live ? sl_player_playlist(player->live)->length.n : 0;
}

int showlock_get_rate(showlock *player)
{
    return player->live ? sl_player_playlist(player->live)->rate : 0;
}
