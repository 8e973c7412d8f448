#include "service/zone_request.h"

#include "base/text.h"

/* A request on its way through one zone. */
typedef struct {
    sl_zone *zone;
    const sl_request *request;
    sl_request_origin origin;
    bool is_timed;
    sl_samples lands;
    sl_playhead at; /* as it will find the zone */
    bool has_acted; /* one that changes nothing must not outrank what a partner has done */
} job;

/* A show whose cues give commands starts a moment later, which leaves time to give the first. */
static void give(job *self, sl_command command)
{
    sl_zone *zone = self->zone;
    const sl_playlist *playlist = command.playlist ? command.playlist : self->at.move.playlist;
    bool starts = command.kind != SL_COMMAND_END && command.kind != SL_COMMAND_PAUSE;
    command.timed = self->is_timed;
    command.at.n = sl_max(self->lands.n, zone->latest.n);
    command.is_awaited = !self->origin.is_cue;
    if (!command.timed && starts && playlist && playlist->has_commands)
        command.margin = sl_samples_of(zone->context->host->leads(zone->context->host).working,
                                       sl_zone_rate(zone));
    zone->effective_at = sl_zone_command(zone, command).run;
    self->has_acted = true;
}

static void load_entry(job *self, const sl_entry *entry, sl_play_state state, bool loops)
{
    sl_command command = sl_autoplay_load(&self->zone->autoplay, entry, state, loops);
    command.crossfade = sl_samples_of(self->request->fade, sl_zone_rate(self->zone));
    give(self, command);
}

static sl_outcome enqueue(job *self, const sl_entry *entry, sl_error *err)
{
    sl_autoplay *autoplay = &self->zone->autoplay;
    if (autoplay->queued == SL_MOST_QUEUED) {
        sl_fail(err, "%d shows are in the queue already", SL_MOST_QUEUED);
        return SL_NOT_NOW;
    }
    if (self->at.move.repeats == SL_REPEAT_FOREVER)
        sl_warn(self->zone->context->log, "%s%s waits behind a show that loops, until 'loop off'",
                sl_zone_prefix_of(self->zone).text, entry->name);
    sl_queued_show *show = &autoplay->queue[autoplay->queued++];
    *show = (sl_queued_show){.loops = self->request->on == SL_ON, self->request->fade};
    memcpy(show->name, entry->name, sizeof show->name);
    self->has_acted = true;
    return SL_DONE;
}

/* Unless the zone says otherwise, a trigger that bounces does not restart a show. */
static sl_outcome load(job *self, sl_error *err)
{
    sl_zone *zone = self->zone;
    const sl_playhead *at = &self->at;
    const sl_entry *entry = sl_library_find(zone->context->library, self->request->subject, err);
    if (!entry)
        return err->kind == SL_ERROR_USAGE ? SL_NO_SUCH_THING : SL_NOT_NOW;
    bool plays = self->request->verb == SL_VERB_PLAY;
    bool waits = at->held_by && at->held_by->action == SL_CUE_WAITS;
    bool is_busy = plays && (at->move.state == SL_PLAYING || waits) &&
                   sl_cause_is_foreground(zone->autoplay.cause);
    bool has_queue = plays && zone->autoplay.queued; /* its show may be paused */
    if ((is_busy || has_queue) && zone->rules->trigger == SL_TRIGGER_QUEUES)
        return enqueue(self, entry, err);
    if (is_busy && zone->rules->trigger == SL_TRIGGER_IGNORES &&
        strcmp(entry->name, at->program->name) == 0)
        return SL_DONE;
    load_entry(self, entry, plays ? SL_PLAYING : SL_STOPPED, self->request->on == SL_ON);
    sl_autoplay_loaded(&zone->autoplay);
    zone->starts += plays;
    return SL_DONE;
}

static sl_outcome seek(job *self, sl_error *err)
{
    const char *text = self->request->subject;
    const sl_playhead *at = &self->at;
    const sl_playlist *playlist = &at->program->playlist;
    sl_timebase base = playlist->items[0].show->base;
    sl_command command = {.kind = *text == '+' || *text == '-' ? SL_COMMAND_SKIP : SL_COMMAND_SEEK};
    if (command.kind == SL_COMMAND_SKIP) {
        if (!sl_parse_offset(text, base, &command.position, err))
            return SL_BAD_REQUEST;
    } else if (!sl_playlist_parse_position(playlist, text, &command.position, err)) {
        return SL_BAD_REQUEST;
    }
    if (command.kind == SL_COMMAND_SEEK && command.position.n > playlist->length.n) {
        sl_fail(err, "%s is past the end of %s, %s", text, at->program->name,
                sl_time_text(playlist->length, base.rate).text);
        return SL_BAD_REQUEST;
    }
    if (at->move.state == SL_ENDED) /* it stands at its start */
        command.kind = SL_COMMAND_SEEK;
    give(self, command);
    return SL_DONE;
}

/* A show that stands at its start is played from its file as that is now. Only a start can fade. */
static bool start_anew(job *self)
{
    const sl_playhead *at = &self->at;
    const sl_request *request = self->request;
    const sl_entry *entry =
        sl_move_is_idle(at->move)
            ? sl_library_find(self->zone->context->library, at->program->name, &(sl_error){0})
            : NULL;
    if (!entry || (entry->program == at->program && !request->fade.ns))
        return false;
    load_entry(self, entry, SL_PLAYING, request->on ? request->on == SL_ON : at->move.repeats != 0);
    return true;
}

static sl_outcome play(job *self, sl_error *err)
{
    const sl_request *request = self->request;
    if (start_anew(self))
        return SL_DONE;
    if (request->fade.ns) {
        sl_fail(err, "a show fades in from its start, and not from a pause");
        return SL_NOT_NOW;
    }
    if (request->on != SL_UNSTATED)
        give(self, (sl_command){SL_COMMAND_LOOP,
                                .repeats = request->on == SL_ON ? SL_REPEAT_FOREVER : 0});
    give(self, (sl_command){.kind = SL_COMMAND_PLAY});
    return SL_DONE;
}

static sl_outcome move(job *self, sl_error *err)
{
    sl_autoplay *autoplay = &self->zone->autoplay;
    const sl_playhead *at = &self->at;
    sl_verb verb = self->request->verb;
    sl_outcome outcome = SL_DONE;
    if ((verb == SL_VERB_PAUSE && at->move.state != SL_PLAYING) ||
        (verb == SL_VERB_PLAY && at->move.state == SL_PLAYING))
        return SL_DONE;
    if (!at->program) {
        sl_fail(err, "no show is loaded");
        return SL_NOT_NOW;
    }
    if (verb == SL_VERB_LOOP && sl_cause_is_background(autoplay->cause)) {
        sl_fail(err, "the venue file has this show loop; stop it instead");
        return SL_NOT_NOW;
    }
    if (verb == SL_VERB_SEEK || verb == SL_VERB_PLAY)
        outcome = (verb == SL_VERB_SEEK ? seek : play)(self, err);
    else
        give(self, (sl_command){verb == SL_VERB_LOOP ? SL_COMMAND_LOOP : SL_COMMAND_PAUSE,
                                .repeats = self->request->on == SL_ON ? SL_REPEAT_FOREVER : 0});
    if (outcome != SL_DONE)
        return outcome;
    self->zone->starts += sl_move_is_idle(at->move) && verb == SL_VERB_PLAY;
    autoplay->overridden = true;
    autoplay->stopped &= verb == SL_VERB_LOOP;
    if (autoplay->cause == SL_BY_NOBODY && verb != SL_VERB_LOOP)
        sl_autoplay_loaded(autoplay);
    return SL_DONE;
}

/* Whether any show has such a track, at a place where it can be muted. */
static sl_outcome find_track(const sl_library *library, const char *name, sl_error *err)
{
    sl_hint hint = sl_hint_for(name);
    bool found = false;
    for (const sl_entry *entry = library->entries; entry < library->entries + library->count;
         entry++) {
        const sl_playlist *playlist =
            entry->program ? &entry->program->playlist : &(sl_playlist){0};
        size_t place = sl_playlist_name(playlist, name);
        if (place < playlist->name_count && place >= SL_MOST_MUTES) {
            sl_fail(err, "only the first %d track names of %s can be muted", SL_MOST_MUTES,
                    entry->name);
            return SL_NOT_NOW;
        }
        found |= place < playlist->name_count;
        for (size_t i = 0; i < playlist->name_count; i++)
            sl_hint_offer(&hint, playlist->names[i]);
    }
    if (!found)
        sl_fail(err, "no show has a track '%s'; %s", name, sl_hint_advice(&hint));
    return found ? SL_DONE : SL_NO_SUCH_THING;
}

static sl_outcome mix(job *self, sl_error *err)
{
    sl_zone *zone = self->zone;
    const sl_request *request = self->request;
    const char *name = request->subject;
    sl_outcome outcome = SL_DONE;
    if (request->verb == SL_VERB_LEVEL)
        zone->dimmed[request->master] = (uint16_t)(SL_FULL - request->level);
    else if (request->verb == SL_VERB_MUTE || json_object_del(zone->muted, name) != 0)
        outcome = find_track(zone->context->library, name, err);
    if (outcome != SL_DONE)
        return outcome;
    if (request->verb == SL_VERB_MUTE)
        json_object_set(zone->muted, name, json_true());
    give(self, (sl_command){.kind = SL_COMMAND_MIX});
    zone->history
        .settings[request->verb == SL_VERB_LEVEL ? (int)request->master : SL_SHARED_MUTES]++;
    zone->history.mixed_at = zone->latest;
    return SL_DONE;
}

static void stop(job *self)
{
    sl_zone *zone = self->zone;
    give(self, (sl_command){SL_COMMAND_END,
                            .crossfade = sl_samples_of(self->request->fade, sl_zone_rate(zone)),
                            .overtakes = zone->rules->chase != NULL});
    sl_autoplay_stopped(&zone->autoplay);
}

/* The signal decides what plays, and a person only whether it is followed. */
static sl_outcome move_chasing(job *self, sl_error *err)
{
    const sl_request *request = self->request;
    if (request->verb == SL_VERB_AUTO ||
        (request->verb == SL_VERB_PLAY && !request->subject[0] && !request->fade.ns)) {
        self->has_acted = self->zone->autoplay.stopped;
        self->zone->autoplay.stopped = self->zone->autoplay.overridden = false;
        return SL_DONE;
    }
    sl_fail(err, "this zone chases a signal; it takes 'stop', 'auto', levels and mutes");
    return SL_NOT_NOW;
}

static void hand_back(job *self)
{
    sl_autoplay *autoplay = &self->zone->autoplay;
    self->has_acted = autoplay->overridden || autoplay->cause == SL_BY_NOBODY;
    sl_autoplay_hand_back(autoplay);
}

static sl_outcome act(job *self, sl_error *err)
{
    sl_verb verb = self->request->verb;
    if (verb == SL_VERB_LEVEL || verb == SL_VERB_MUTE || verb == SL_VERB_UNMUTE)
        return mix(self, err);
    if (verb == SL_VERB_STOP)
        stop(self);
    else if (self->zone->rules->chase)
        return move_chasing(self, err);
    else if (verb == SL_VERB_AUTO)
        hand_back(self);
    else if (verb != SL_VERB_GO)
        return (sl_request_is(self->request, SL_VERB_TAKES_SHOW) && self->request->subject[0]
                    ? load
                    : move)(self, err);
    else if (self->at.held_by) /* a button that is pressed again, or too soon, does nothing */
        give(self, (sl_command){.kind = SL_COMMAND_GO});
    return SL_DONE;
}

static void choose_sample(job *self)
{
    const sl_zone *zone = self->zone;
    const sl_zone_context *context = zone->context;
    sl_nanos now = sl_zone_now(zone).running;
    int64_t soonest =
        sl_samples_of(now, sl_zone_rate(zone)).n + context->host->leads(context->host).notice.n;
    int64_t wanted = soonest + sl_samples_of(context->group_delay, sl_zone_rate(zone)).n;
    self->lands.n = self->origin.is_cue ? self->origin.at.n : sl_max(wanted, zone->cues.fence.n);
    self->is_timed = self->origin.is_cue || self->lands.n > soonest;
    if (!self->is_timed)
        self->lands.n = -SL_NEVER;
}

/* Cues that start each other would never end. */
static bool is_within_limit(job *self, sl_error *err)
{
    sl_zone *zone = self->zone;
    bool jumps =
        sl_request_is(self->request, SL_VERB_STARTS) || self->request->verb == SL_VERB_SEEK;
    return !self->origin.is_cue || !jumps ||
           sl_cue_limit_admits(&zone->cues.limit, self->origin.at, sl_zone_rate(zone)) ||
           sl_fail(err, "cues have started or moved this zone %d times within a second",
                   SL_CUE_JUMPS_A_SECOND);
}

static sl_outcome execute_in(sl_zone *zone, const sl_request *request, sl_request_origin origin,
                             sl_error *err)
{
    sl_zone_history *history = &zone->history;
    job self = {zone, request, .origin = origin};
    if ((origin.is_cue && origin.at.n <= history->partner_cued_at.n) ||
        (request->due.ns && request->due.ns <= history->partner_due.ns))
        return SL_DONE;
    if (!is_within_limit(&self, err))
        return SL_NOT_NOW;
    choose_sample(&self);
    bool overrules = sl_request_is(request, SL_VERB_OVERRULES);
    if (overrules || self.is_timed)
        sl_zone_withdraw(zone, self.lands);
    self.at = sl_zone_playhead(zone, SL_SAMPLES(sl_max(zone->latest.n, self.lands.n)));
    sl_outcome outcome = act(&self, err);
    if (self.has_acted && overrules)
        *(origin.is_cue ? &history->steps : &history->orders) += 1;
    history->cued_at = origin.is_cue ? origin.at : history->cued_at;
    history->due = request->due.ns ? request->due : history->due;
    zone->changed = true;
    sl_zone_run_autoplay(zone);
    if (request->verb == SL_VERB_AUTO)
        zone->effective_at = zone->latest;
    return outcome;
}

static void turn_schedule(sl_zone_set *set, bool is_off)
{
    for (size_t i = 0; i < set->count; i++) {
        sl_zone *zone = set->zones[i];
        sl_zone_withdraw(zone, SL_SAMPLES(-SL_NEVER));
        zone->autoplay.off = is_off;
        zone->history.settings[SL_SHARED_SCHEDULE]++;
        zone->quiet_until.ns = 0;
        zone->changed = true;
        sl_zone_run_autoplay(zone);
        zone->effective_at = zone->latest;
    }
}

static sl_outcome execute_everywhere(sl_zone_set *set, const sl_request *request, sl_error *err)
{
    sl_zone_host *host = set->context.host;
    if (request->verb == SL_VERB_SCHEDULE)
        turn_schedule(set, request->on == SL_OFF);
    /* Before a reset too, in case the all-stop has not had its turn. */
    for (size_t i = 0; i < set->count; i++)
        sl_zone_run_autoplay(set->zones[i]);
    if (request->verb == SL_VERB_ARM && !host->arm_in(host, request->epoch))
        sl_fail(err, sl_arming_read(set->context.arming).disarmed
                         ? "a blackout came after it"
                         : "the outputs changed after it was given");
    else if (request->verb == SL_VERB_RESET && !host->reset_in(host, request->epoch))
        sl_fail(err, "an all-stop or a blackout came after it");
    else
        return SL_DONE;
    return SL_NOT_NOW;
}

static sl_outcome execute(sl_zone_set *set, const sl_request *request, sl_request_origin origin,
                          sl_error *err)
{
    sl_verb verb = request->verb;
    sl_zone *zone = sl_zone_set_find(set, request->zone, err);
    if (!zone)
        return SL_NO_SUCH_THING;
    bool needs_reset =
        verb == SL_VERB_PLAY || verb == SL_VERB_AUTO || verb == SL_VERB_ARM || verb == SL_VERB_GO;
    if (needs_reset && sl_arming_read(set->context.arming).all_stop) {
        sl_fail(err, "an all-stop holds; give 'reset' first");
        return SL_NOT_NOW;
    }
    if (verb == SL_VERB_STATUS)
        return SL_DONE;
    return sl_request_is(request, SL_VERB_VENUE_WIDE) ? execute_everywhere(set, request, err)
                                                      : execute_in(zone, request, origin, err);
}

void sl_request_log(const sl_log *log, const sl_request *request, const char *from,
                    const sl_error *refusal)
{
    char line[SL_LONGEST_LINE] = "";
    if (request->zone[0])
        sl_format(line, sizeof line, "zone %s ", request->zone);
    sl_append(line, sizeof line, "%s%s%s", sl_verb_info_of(request->verb)->name,
              request->subject[0] ? " " : "", request->subject);
    if (request->fade_text[0])
        sl_append(line, sizeof line, " fade %s", request->fade_text);
    if (refusal)
        sl_warn(log, "%s, from %s, is refused: %s", line, from, refusal->text);
    else if (request->verb != SL_VERB_LEVEL && request->verb != SL_VERB_STATUS)
        sl_note(log, "%s, from %s", line, from); /* a fader or a poll would fill the log */
}

sl_outcome sl_zone_set_execute(sl_zone_set *set, const sl_request *request,
                               sl_request_origin origin, sl_error *err)
{
    sl_request own = *request;
    sl_library_resolve_fade(set->context.library, &own);
    sl_outcome outcome = execute(set, &own, origin, err);
    sl_request_log(set->context.log, &own, origin.from, outcome == SL_DONE ? NULL : err);
    return outcome;
}
