#include "service/chase.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/follow/follower.h"
#include "engine/follow/signal.h"
#include "system/worker.h"

#define TICK (20 * SL_MILLISECOND)
#define RETRY SL_SECOND

typedef struct {
    sl_program *program; /* shared */
    char start[32];
} chased_show;

struct sl_chase {
    sl_zone_host *host;
    size_t zone;
    int rate;
    sl_chase_rules rules; /* without its shows */
    sl_chase_mode mode;
    char reference[256];
    sl_zone_prefix prefix;
    sl_log log;
    const sl_log *onward;
    const sl_arming *arming;
    sl_worker worker;
    sl_transport transport; /* the thread's copy */

    pthread_mutex_t lock; /* for the rest; held through a poll */
    sl_follower *follower;
    sl_chase_status status;
    chased_show *shows;
    sl_followed_show *followed;
    size_t show_count;
    const sl_program *outdated; /* keeps the shows as they are while it plays; only ever compared */
    sl_mix mix;                 /* without its mutes */
    json_t *muted;
    sl_ending ending;
    sl_samples mixed_at; /* when those three last took effect */
    bool is_stopped, was_following;
};

static const char *or_null(const char *text)
{
    return *text ? text : NULL;
}

static sl_follow_settings settings_of(const sl_chase_rules *rules)
{
    bool is_artnet = sl_follow_input_is_artnet(rules->input);
    return (sl_follow_settings){
        .input = rules->input,
        .channel = rules->channel,
        .delay = or_null(rules->delay),
        .timecode = is_artnet && !rules->timecode[0] ? "auto" : or_null(rules->timecode),
        .freewheel = or_null(rules->freewheel),
        .dcs = or_null(rules->dcs),
        .fetches = rules->dcs[0] || rules->server[0],
        .server = or_null(rules->server),
        .coding = or_null(rules->coding),
        .keys = or_null(rules->keys),
        .ca = or_null(rules->ca),
        .old_tls = rules->old_tls,
        .is_served = true};
}

static bool check_shows(const sl_chase_rules *rules, sl_follow_settings settings, sl_error *err)
{
    if (settings.timecode && !(rules->show_count && rules->shows[0].start[0]))
        return sl_fail(err, "say where each show starts, as in 'shows: {act1: \"01:00:00:00\"}'");
    for (size_t i = 0; i < rules->show_count; i++) {
        if (!settings.timecode && rules->shows[i].start[0])
            return sl_fail(err, "the shows have start timecodes, so add 'ltc: auto'");
        for (size_t k = 0; settings.timecode && k < i; k++)
            if (strcmp(rules->shows[k].start, rules->shows[i].start) == 0)
                return sl_fail(err, "%s and %s both start at %s", rules->shows[k].name.text,
                               rules->shows[i].name.text, rules->shows[i].start);
        settings.offset = or_null(rules->shows[i].start);
        if (!sl_follow_options_read(&(sl_follow_options){0}, &settings, err))
            return sl_fail_at(err, "%s", rules->shows[i].name.text);
    }
    return true;
}

bool sl_chase_check(const sl_chase_rules *rules, bool *is_file, sl_error *err)
{
    sl_follow_settings settings = settings_of(rules);
    bool fetching_keys = rules->coding[0] || rules->keys[0] || rules->ca[0] || rules->old_tls;
    if (sl_signal_check(rules->input, is_file, err) &&
        sl_follow_options_read(&(sl_follow_options){0}, &settings, err) &&
        (settings.fetches || !fetching_keys ||
         sl_fail(err, "coding, keys, ca and old_tls go with 'dcs' or 'server'")) &&
        check_shows(rules, settings, err))
        return true;
    sl_error_name_keys(err);
    return sl_fail_at(err, "line %d: chase", rules->line);
}

static void pass_on(void *context, sl_log_level level, const char *text)
{
    const sl_chase *self = context;
    sl_error line;
    sl_fail(&line, "%s%s", self->prefix.text, text);
    sl_error_name_keys(&line);
    /* A rendering passes only warnings on, and has no status to say why nothing plays. */
    bool warns = level == SL_LOG_WARNING || (self->mode.is_offline && self->follower &&
                                             sl_follower_has_no_show(self->follower));
    (warns ? sl_warn : sl_note)(self->onward, "%s", line.text);
}

/* These five need the lock. */

static bool is_following(const sl_chase *self)
{
    return !self->is_stopped && !sl_arming_read(self->arming).all_stop;
}

static void give(sl_chase *self, sl_move move)
{
    move.zone = self->zone;
    move.mix = sl_mix_muting(self->mix, self->muted, move.playlist);
    if (self->host->give(self->host, move))
        sl_transport_apply(&self->transport, move);
}

/* A steady signal gives its first move again and again, which must not date a later mix back. */
static void take_move(void *context, sl_move move)
{
    sl_chase *self = context;
    int64_t behind = sl_max(self->mixed_at.n - move.run.n, 0);
    int64_t played = move.state == SL_PLAYING ? behind : 0;
    if (move.position.n + played < move.range.to.n) {
        move.run.n += behind;
        move.position.n += played;
    }
    if (is_following(self) && move.playlist)
        give(self, sl_transport_complete(&self->transport, move, self->ending));
}

/* The move that stops the show when the signal is overdue has to stay. */
static void apply_mix(sl_chase *self, sl_samples run)
{
    const sl_transport *transport = &self->transport;
    sl_move last = transport->moves[transport->count - 1];
    sl_mix wanted = sl_mix_muting(self->mix, self->muted, last.playlist);
    bool has_ending =
        last.ending.action == self->ending.action && last.ending.fade.n == self->ending.fade.n;
    if (!last.playlist || (has_ending && memcmp(&wanted, &last.mix, sizeof wanted) == 0))
        return;
    sl_move moves[] = {sl_transport_move_at(transport, run), last};
    self->mixed_at = run;
    for (size_t i = 0; i < (last.run.n > run.n ? 2 : 1); i++) {
        moves[i].ending.action = self->ending.action;
        moves[i].ending.fade = self->ending.fade;
        if (moves[i].playlist)
            give(self, moves[i]);
    }
}

static void end_show(sl_chase *self)
{
    const sl_transport *transport = &self->transport;
    self->host->snapshot(self->host, self->zone, &self->transport);
    if (!sl_move_is_idle(transport->moves[transport->count - 1]) ||
        transport->moves[transport->count - 1].blank)
        self->host->command(self->host,
                            (sl_command){SL_COMMAND_END, .zone = self->zone, .overtakes = true});
}

static void poll_follower(sl_chase *self)
{
    sl_zone_host *host = self->host;
    sl_controller *controller = sl_follower_controller(self->follower);
    sl_clock_map count = host->clock(host);
    sl_status status = {0};
    sl_controller_poll poll = {&self->transport, host->leads(host).lead, count.monotonic, take_move,
                               self};
    bool follows = is_following(self);
    if (follows != self->was_following) {
        sl_follower_restart(self->follower);
        end_show(self);
    }
    self->was_following = follows;
    host->snapshot(host, self->zone, &self->transport);
    apply_mix(self, SL_SAMPLES(sl_samples_of(count.running, self->rate).n + poll.lead.n));
    sl_follower_align(self->follower, count);
    host->set_lost(host, self->zone, !controller->poll(controller, &poll));
    controller->status(controller, &status);
    if (self->mode.steers)
        host->steer(host,
                    status.lock == SL_CLOCK_UNLOCKED ? 0 : controller->clock(controller).skew);
    self->status.lock = status.lock;
    sl_format(self->status.signal, sizeof self->status.signal, "%s",
              self->is_stopped ? "stopped; 'auto' follows the signal again" : status.signal);
}

static bool open_follower(sl_chase *self, sl_error *err)
{
    sl_follow_settings settings = settings_of(&self->rules);
    settings.reference = or_null(self->reference);
    settings.rate = self->rate;
    settings.offline = self->mode.is_offline;
    settings.log = &self->log;
    settings.ports = self->mode.ports;
    sl_follower *follower = sl_follower_open(&settings, err);
    pthread_mutex_lock(&self->lock);
    bool is_news =
        !follower && strncmp(err->text, self->status.signal, sizeof self->status.signal / 2) != 0;
    if (follower)
        sl_follower_use_shows(follower, (sl_followed_shows){self->followed, self->show_count});
    else
        sl_copy_name(self->status.signal, sizeof self->status.signal, err->text);
    self->follower = follower;
    pthread_mutex_unlock(&self->lock);
    if (is_news && !self->mode.is_offline)
        sl_warn(&self->log, "chase: %s; it keeps trying", err->text);
    return follower != NULL;
}

bool sl_chase_step(sl_chase *chase, sl_error *err)
{
    if (!chase->follower && !open_follower(chase, err))
        return false;
    pthread_mutex_lock(&chase->lock);
    poll_follower(chase);
    pthread_mutex_unlock(&chase->lock);
    return true;
}

static void *run(void *context)
{
    sl_chase *self = context;
    while (sl_worker_wait(&self->worker,
                          SL_NANOS(sl_chase_step(self, &(sl_error){0}) ? TICK : RETRY))) {
    }
    return NULL;
}

static void free_shows(chased_show *shows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sl_program_release(shows[i].program);
    free(shows);
}

static size_t list_shows(const sl_zone *zone, chased_show *shows)
{
    const sl_chase_rules *rules = zone->rules->chase;
    const sl_library *library = zone->context->library;
    size_t count = 0;
    for (size_t i = 0; i < (rules->show_count ? rules->show_count : library->count); i++) {
        const sl_entry *entry =
            rules->show_count ? sl_library_find(library, rules->shows[i].name.text, &(sl_error){0})
                              : &library->entries[i];
        if (!entry || !entry->program || (!rules->show_count && entry->is_playlist))
            continue;
        if (rules->show_count)
            memcpy(shows[count].start, rules->shows[i].start, sizeof shows->start);
        shows[count++].program = sl_program_share(entry->program);
    }
    return count;
}

static bool has_program(const chased_show *shows, size_t count, const sl_program *program)
{
    for (size_t i = 0; i < count; i++)
        if (shows[i].program == program)
            return true;
    return false;
}

/* With the lock held. Without the memory, it keeps those that it has. */
static void use_shows(sl_chase *self, const sl_zone *zone)
{
    size_t most = zone->rules->chase->show_count + zone->context->library->count;
    chased_show *shows = sl_alloc(most, sizeof *shows, &(sl_error){0});
    sl_followed_show *followed = shows ? sl_alloc(most, sizeof *followed, &(sl_error){0}) : NULL;
    if (!followed) {
        free(shows);
        return;
    }
    size_t count = list_shows(zone, shows);
    bool is_outdated = has_program(self->shows, self->show_count, zone->playing) &&
                       !has_program(shows, count, zone->playing);
    self->outdated = is_outdated ? zone->playing : NULL;
    if (is_outdated) {
        free_shows(shows, count);
        free(followed);
        return;
    }
    for (size_t i = 0; i < count; i++)
        followed[i] = (sl_followed_show){&shows[i].program->playlist, shows[i].start};
    if (self->follower)
        sl_follower_use_shows(self->follower, (sl_followed_shows){followed, count});
    free_shows(self->shows, self->show_count);
    free(self->followed);
    self->shows = shows;
    self->followed = followed;
    self->show_count = count;
}

void sl_chase_update(sl_chase *chase, const sl_zone *zone, bool has_new_shows)
{
    pthread_mutex_lock(&chase->lock);
    if (has_new_shows || (chase->outdated && chase->outdated != zone->playing))
        use_shows(chase, zone);
    if (!json_equal(chase->muted, zone->muted)) {
        json_decref(chase->muted);
        chase->muted = json_deep_copy(zone->muted);
    }
    chase->mix = sl_zone_mix(zone, NULL);
    chase->ending = sl_zone_ending(zone);
    chase->is_stopped = zone->autoplay.stopped;
    pthread_mutex_unlock(&chase->lock);
}

sl_chase *sl_chase_open(const sl_zone *zone, sl_chase_mode mode, sl_error *err)
{
    sl_chase *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->host = zone->context->host;
    self->zone = zone->rules->number;
    self->rate = sl_zone_rate(zone);
    self->rules = *zone->rules->chase;
    self->rules.shows = NULL;
    self->mode = mode;
    self->mixed_at.n = -SL_NEVER;
    sl_format(self->reference, sizeof self->reference, "%s", mode.reference ? mode.reference : "");
    self->prefix = sl_zone_prefix_of(zone);
    self->log = (sl_log){self, .message = pass_on};
    self->onward = zone->context->log;
    self->arming = zone->context->arming;
    self->status = (sl_chase_status){settings_of(&self->rules).timecode ? "timecode" : "sync",
                                     SL_CLOCK_UNLOCKED, "its input is being opened"};
    pthread_mutex_init(&self->lock, NULL);
    sl_chase_update(self, zone, true);
    self->host->set_lost(self->host, self->zone, true);
    end_show(self);
    if (mode.is_offline || sl_worker_start(&self->worker, "chase", run, self, err))
        return self;
    sl_chase_close(self);
    return NULL;
}

void sl_chase_close(sl_chase *chase)
{
    if (!chase)
        return;
    sl_worker_stop(&chase->worker);
    end_show(chase);
    chase->host->set_lost(chase->host, chase->zone, false);
    if (chase->mode.steers)
        chase->host->steer(chase->host, 0);
    sl_follower_close(chase->follower);
    free_shows(chase->shows, chase->show_count);
    free(chase->followed);
    json_decref(chase->muted);
    pthread_mutex_destroy(&chase->lock);
    free(chase);
}

bool sl_chase_is_for(const sl_chase *chase, const sl_zone_rules *rules, sl_chase_mode mode)
{
    return !rules->is_new && chase->mode.steers == mode.steers &&
           sl_chase_rules_same_signal(&chase->rules, rules->chase);
}

sl_chase_status sl_chase_get_status(sl_chase *chase)
{
    pthread_mutex_lock(&chase->lock);
    sl_chase_status status = chase->status;
    pthread_mutex_unlock(&chase->lock);
    return status;
}
