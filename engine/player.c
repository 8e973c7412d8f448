#include "engine/player.h"

#include <stdlib.h>

#include "engine/card_clock.h"
#include "engine/pacer.h"
#include "engine/prefetch.h"
#include "engine/realtime.h"

#define TICK (25 * SL_MILLISECOND)
#define SERVICE_INTERVAL (50 * SL_MILLISECOND)
#define START_MARGIN (20 * SL_MILLISECOND)
#define CARD_PATIENCE (5 * SL_SECOND)
#define FIRST_LOAD_PATIENCE (10 * SL_SECOND)
#define SEEK_PATIENCE (250 * SL_MILLISECOND)

/* Streams come before bulk DMX, whose bursts would hold them up. Both stay below the kernel's
 * interrupt threads, at 50, which have to run for a packet to leave. */
enum { STREAMS, BULK, PACERS };
enum { STREAM_PRIORITY = 45, BULK_PRIORITY = 40 };

/* Chunks are kept for an output that catches up after a stall, and for a slow monitor. */
enum { BEHIND_MS = 250 };

typedef struct {
    sl_card_clock clock;
    sl_port *port;
    int64_t slips_told;
} card;

struct sl_player {
    sl_stage stage;
    sl_clock clock;
    sl_prefetch *prefetch;
    sl_pacer pacers[PACERS];
    card *cards;
    size_t card_count;
    const card *master;

    pthread_mutex_t commands; /* held through a command, so that they land in order */
    pthread_mutex_t lock;     /* for the stage's transport, `map` and the cards' clocks */
    sl_clock_map map;
    pthread_t helpers[2];
    size_t helper_count;
    atomic_bool closing;
    bool started;
};

/* With the lock held. */
static sl_nanos now_of(const sl_player *player)
{
    return sl_clock_running(&player->map, sl_monotonic_now());
}

static void tell_prefetch(sl_player *player)
{
    sl_prefetch_follow(player->prefetch, &player->stage.transport,
                       sl_samples_of(now_of(player), player->stage.shared.playlist.rate));
}

static void follow_cards(sl_player *player)
{
    for (size_t i = 0; i < player->card_count; i++)
        sl_card_clock_update(&player->cards[i].clock, &player->map, sl_monotonic_now());
    sl_clock_publish(&player->clock, player->map);
}

/* Nothing here waits for a device or a terminal, which the other helper may. */
static void *keep_time(void *context)
{
    sl_player *player = context;
    while (!player->closing) {
        pthread_mutex_lock(&player->lock);
        follow_cards(player);
        tell_prefetch(player);
        pthread_mutex_unlock(&player->lock);
        sl_sleep_until(SL_NANOS(sl_monotonic_now().ns + TICK));
    }
    return NULL;
}

static void tell_of_slips(sl_player *player, card *card)
{
    pthread_mutex_lock(&player->lock);
    int64_t slips = card->clock.slips;
    pthread_mutex_unlock(&player->lock);
    if (slips > 0 && card->slips_told == 0)
        sl_warn(card->port->output.log,
                "%s: the sound card fell out of step and was put back, "
                "with a click; %s",
                card->port->output.name,
                card == player->master ? "a larger buffer= may help"
                                       : "it is not the master clock");
    card->port->output.underruns += slips - card->slips_told;
    card->slips_told = slips;
}

static void *serve(void *context)
{
    sl_player *player = context;
    for (bool last = false; !last;) {
        last = player->closing;
        for (size_t i = 0; i < player->stage.port_count; i++)
            sl_port_service(player->stage.ports[i]);
        for (size_t i = 0; i < player->card_count; i++)
            tell_of_slips(player, &player->cards[i]);
        if (!last)
            sl_sleep_until(SL_NANOS(sl_monotonic_now().ns + SERVICE_INTERVAL));
    }
    return NULL;
}

bool sl_clock_is_known(const char *name, sl_error *err)
{
    return strcmp(name, "system") == 0 || strcmp(name, "audio") == 0 ||
           sl_misuse(err, "there is no clock '%s'; the clocks are system and audio", name);
}

const char *sl_clock_state_name(sl_clock_state state)
{
    static const char *const names[] = {"locking", "locked", "in holdover"};
    return names[state];
}

static bool choose_master(sl_player *player, sl_error *err)
{
    const sl_stage *stage = &player->stage;
    const char *name = stage->shared.settings->clock;
    player->cards = sl_alloc(stage->port_count, sizeof *player->cards, err);
    if (!player->cards)
        return false;
    card *master = NULL;
    for (size_t i = 0; i < stage->port_count; i++) {
        sl_port *port = stage->ports[i];
        if (!port->output.plan.card || port->output.plan.idle)
            continue;
        card *added = &player->cards[player->card_count++];
        *added = (card){{port->output.plan.card, port->output.rate, .latency = port->latency},
                        .port = port};
        if (!master ||
            (master->port->driver != &sl_audio_driver && port->driver == &sl_audio_driver))
            master = added;
    }
    if (name && !sl_clock_is_known(name, err))
        return sl_fail_at(err, "--clock");
    if (name && strcmp(name, "system") == 0)
        return true;
    if (master)
        master->clock.master = true;
    player->master = master;
    return master || !name || sl_misuse(err, "--clock audio needs a sound card; add --out audio");
}

static bool wait_for_cards(sl_player *player, sl_error *err)
{
    int64_t limit = sl_monotonic_now().ns + CARD_PATIENCE;
    for (card *at = player->cards; at < player->cards + player->card_count; at++) {
        while (!sl_card_clock_settle(&at->clock) && sl_monotonic_now().ns < limit)
            sl_sleep_until(SL_NANOS(sl_monotonic_now().ns + TICK));
        if (at->clock.last_heard.ns == 0)
            return sl_fail(err, "%s: the sound card opened, but does not run",
                           at->port->output.name);
    }
    return true;
}

static bool open_prefetch(sl_player *player, sl_error *err)
{
    const sl_stage *stage = &player->stage;
    int64_t behind = 0;
    for (size_t i = 0; i < stage->port_count; i++)
        behind = sl_max(behind, -stage->ports[i]->output.latency.n);
    behind += BEHIND_MS * stage->shared.playlist.rate / 1000;
    player->prefetch = sl_prefetch_open(stage->shared.settings, &stage->transport,
                                        SL_SAMPLES(behind), stage->lead, err);
    return player->prefetch != NULL;
}

/* Sets the clock going, and gives the Unix time of running sample 0. */
static sl_nanos start_clock(sl_player *player)
{
    const sl_stage *stage = &player->stage;
    sl_nanos monotonic = sl_monotonic_now();
    sl_nanos wall = sl_wall_now();
    monotonic.ns += (sl_monotonic_now().ns - monotonic.ns) / 2;
    sl_nanos running = {stage->shared.settings->start_at
                            ? wall.ns - stage->start_at.ns
                            : sl_stage_opening(stage).ns - START_MARGIN};
    player->map = (sl_clock_map){monotonic, running, 0};
    return SL_NANOS(wall.ns - running.ns);
}

static bool load_first_chunks(sl_player *player, sl_error *err)
{
    const sl_stage *stage = &player->stage;
    int rate = stage->shared.playlist.rate;
    start_clock(player);
    sl_samples run = {sl_samples_of(now_of(player), rate).n + stage->lead.n};
    if (run.n >= stage->last.n && !stage->shared.settings->stay)
        return sl_fail(err, "--start-at: by that start the show ended %s ago",
                       sl_time_text(SL_SAMPLES(run.n - stage->last.n), rate).text);
    tell_prefetch(player);
    sl_prefetch_demand(
        player->prefetch,
        sl_transport_shown(&stage->transport, sl_transport_segment(&stage->transport, run), run),
        SL_NANOS(FIRST_LOAD_PATIENCE));
    return true;
}

static bool start_threads(sl_player *player, sl_error *err)
{
    sl_stage *stage = &player->stage;
    const sl_settings *settings = stage->shared.settings;
    bool sends = settings->dry_outputs < settings->output_count;
    bool unlocked = sends && !sl_lock_memory();
    bool refused = false;
    sl_nanos epoch = start_clock(player);
    follow_cards(player);
    sl_nanos now = {now_of(player).ns + START_MARGIN / 2};
    for (size_t i = 0; i < stage->port_count; i++) {
        sl_port *port = stage->ports[i];
        sl_pacer *pacer = &player->pacers[port->output.plan.bulk ? BULK : STREAMS];
        sl_stage_start_port(stage, port, &pacer->transport, sl_player_supply(player), now, epoch);
        if (!port->output.plan.idle)
            pacer->ports[pacer->port_count++] = port;
    }
    if (settings->arm)
        sl_player_arm(player);
    player->started = true;
    if (!sl_pacer_start(&player->pacers[STREAMS], "streams", sends ? STREAM_PRIORITY : 0, &refused,
                        err) ||
        !sl_pacer_start(&player->pacers[BULK], "dmx", sends ? BULK_PRIORITY : 0, &refused, err))
        return false;
    void *(*const jobs[])(void *) = {keep_time, serve};
    for (size_t i = 0; i < SL_COUNT(jobs); i++, player->helper_count++)
        if (!sl_thread_start(&player->helpers[i], "service", 0, jobs[i], player, NULL, err))
            return false;
    if ((refused || unlocked) && !settings->unhurried)
        sl_warn(settings->log,
                "%s refused, so a busy machine may make outputs late; allow %s in "
                "/etc/security/limits.conf",
                refused ? "real-time scheduling was" : "locking memory was",
                refused ? "rtprio 50 and memlock unlimited" : "memlock unlimited");
    return true;
}

sl_player *sl_player_open(const sl_settings *settings, sl_error *err)
{
    sl_player *player = sl_alloc_resident(1, sizeof *player, err);
    if (!player)
        return NULL;
    sl_stage *stage = &player->stage;
    pthread_mutex_init(&player->commands, NULL);
    pthread_mutex_init(&player->lock, NULL);
    bool ok = sl_stage_open(stage, settings, false, NULL, NULL, err) &&
              choose_master(player, err) && open_prefetch(player, err);
    for (size_t i = 0; ok && i < PACERS; i++)
        ok = sl_pacer_init(&player->pacers[i], &player->clock, &stage->transport, stage->port_count,
                           err);
    if (ok && wait_for_cards(player, err) && load_first_chunks(player, err) &&
        start_threads(player, err))
        return player;
    sl_player_close(player);
    return NULL;
}

void sl_player_command(sl_player *player, sl_command command)
{
    sl_stage *stage = &player->stage;
    pthread_mutex_lock(&player->commands);
    pthread_mutex_lock(&player->lock);
    sl_move move = sl_stage_plan(stage, command, now_of(player));
    if (command.kind == SL_COMMAND_SEEK || command.kind == SL_COMMAND_SKIP) {
        /* Better to land a moment later than on a chunk that is not there. */
        pthread_mutex_unlock(&player->lock);
        sl_prefetch_demand(player->prefetch, move.position, SL_NANOS(SEEK_PATIENCE));
        pthread_mutex_lock(&player->lock);
        move = sl_stage_plan(stage, command, now_of(player));
    }
    sl_transport_apply(&stage->transport, move);
    for (size_t i = 0; i < PACERS; i++)
        sl_pacer_move(&player->pacers[i], move);
    tell_prefetch(player);
    pthread_mutex_unlock(&player->lock);
    pthread_mutex_unlock(&player->commands);
}

void sl_player_arm(sl_player *player)
{
    pthread_mutex_lock(&player->lock);
    sl_gate_open_at(&player->stage.shared.gate,
                    SL_NANOS(now_of(player).ns + player->stage.arm_delay.ns));
    pthread_mutex_unlock(&player->lock);
}

void sl_player_blackout(sl_player *player)
{
    sl_gate_close(&player->stage.shared.gate);
}

sl_status sl_player_status(sl_player *player)
{
    pthread_mutex_lock(&player->lock);
    sl_status status = sl_stage_status(&player->stage, now_of(player));
    status.clock = player->master ? "audio" : "system";
    status.lock = player->master ? player->master->clock.state : SL_CLOCK_LOCKED;
    pthread_mutex_unlock(&player->lock);
    status.unreadable = sl_prefetch_failures(player->prefetch);
    return status;
}

bool sl_player_report(sl_player *player, size_t output, sl_output_report *report)
{
    if (output >= player->stage.port_count)
        return false;
    sl_port_report(player->stage.ports[output], report);
    return true;
}

const sl_playlist *sl_player_playlist(const sl_player *player)
{
    return &player->stage.shared.playlist;
}

const sl_stage *sl_player_stage(const sl_player *player)
{
    return &player->stage;
}

sl_supply sl_player_supply(sl_player *player)
{
    return sl_prefetch_supply(player->prefetch);
}

sl_nanos sl_player_glimpse(sl_player *player, sl_transport *transport)
{
    pthread_mutex_lock(&player->lock);
    *transport = player->stage.transport;
    sl_nanos now = now_of(player);
    pthread_mutex_unlock(&player->lock);
    return now;
}

sl_move sl_player_heading(sl_player *player)
{
    const sl_stage *stage = &player->stage;
    pthread_mutex_lock(&player->lock);
    sl_samples run =
        sl_stage_plan(stage, (sl_command){.kind = SL_COMMAND_PAUSE}, now_of(player)).run;
    sl_segment segment = sl_transport_segment(&stage->transport, run);
    pthread_mutex_unlock(&player->lock);
    segment.move.position = sl_segment_position(segment, run);
    return segment.move;
}

void sl_player_stop(sl_player *player)
{
    sl_player_blackout(player);
    if (player->started)
        sl_player_command(player, (sl_command){.kind = SL_COMMAND_QUIT});
    player->started = false;
    for (size_t i = 0; i < PACERS; i++)
        sl_pacer_close(&player->pacers[i]);
    player->closing = true;
    while (player->helper_count > 0)
        pthread_join(player->helpers[--player->helper_count], NULL);
}

void sl_player_close(sl_player *player)
{
    if (!player)
        return;
    sl_player_stop(player);
    sl_stage_close(&player->stage);
    sl_prefetch_close(player->prefetch);
    pthread_mutex_destroy(&player->commands);
    pthread_mutex_destroy(&player->lock);
    free(player->cards);
    free(player);
}
