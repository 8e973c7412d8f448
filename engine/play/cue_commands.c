#include "engine/play/cue_commands.h"

#include "formats/options/request.h"

static bool read_request(const sl_cue *cue, sl_request *request, sl_error *err)
{
    if (!sl_request_from_cue(request, cue->target, err))
        return false;
    sl_verb verb = request->verb;
    bool needs_venue =
        request->zone[0] || request->fade.ns || verb == SL_VERB_AUTO ||
        (sl_request_is(request, SL_VERB_TAKES_SHOW) && request->subject[0]) ||
        (sl_request_is(request, SL_VERB_VENUE_WIDE) && !sl_request_is(request, SL_VERB_DARKENS));
    return !needs_venue || sl_fail(err, "'%s' is for serve", cue->target);
}

sl_cue_commands sl_cue_commands_from(const sl_cue_commands_config *config, sl_samples run)
{
    const sl_playlist *playlist = config->transport->playlist;
    for (size_t i = 0; i < playlist->count; i++) {
        const sl_manifest *show = playlist->items[i].show;
        sl_error why;
        for (const sl_cue *cue = show->cues; cue && cue < show->cues + show->cue_count; cue++)
            if (cue->action == SL_CUE_COMMANDS && !read_request(cue, &(sl_request){0}, &why))
                sl_warn(config->log, "the cue '%s' gives no command here: %s", cue->name, why.text);
    }
    return (sl_cue_commands){*config, sl_cue_walk_from(run), .blackout_at = {SL_NEVER},
                             .all_stop_at = {SL_NEVER}};
}

static bool read_seek(sl_cue_commands *self, const char *text, sl_command *command, sl_error *err)
{
    const sl_playlist *playlist = self->config.transport->playlist;
    command->kind = *text == '+' || *text == '-' ? SL_COMMAND_SKIP : SL_COMMAND_SEEK;
    if (!sl_cue_limit_admits(&self->limit, command->at, playlist->rate))
        return sl_fail(err, "cues have moved the show %d times within a second",
                       SL_CUE_JUMPS_A_SECOND);
    return command->kind == SL_COMMAND_SKIP
               ? sl_parse_offset(text, playlist->items[0].show->base, &command->position, err)
               : sl_playlist_parse_position(playlist, text, &command->position, err);
}

static bool read_mix(const sl_transport *transport, const sl_request *request, sl_command *command,
                     sl_error *err)
{
    size_t name = sl_playlist_name(transport->playlist, request->subject);
    command->kind = SL_COMMAND_MIX;
    command->mix = transport->moves[transport->count - 1].mix;
    if (request->verb == SL_VERB_LEVEL)
        command->mix.dimmed[request->master] = (uint16_t)(SL_FULL - request->level);
    else if (name < transport->playlist->name_count)
        sl_mix_mute(&command->mix, name, request->verb == SL_VERB_MUTE);
    else
        return sl_fail(err, "no track is named '%s'", request->subject);
    return true;
}

static bool read_command(sl_cue_commands *self, const sl_request *request, sl_command *command,
                         sl_error *err)
{
    static const sl_command_kind kinds[SL_VERB_COUNT] = {[SL_VERB_PLAY] = SL_COMMAND_PLAY,
                                                         [SL_VERB_PAUSE] = SL_COMMAND_PAUSE,
                                                         [SL_VERB_STOP] = SL_COMMAND_END,
                                                         [SL_VERB_LOOP] = SL_COMMAND_LOOP,
                                                         [SL_VERB_GO] = SL_COMMAND_GO};
    sl_verb verb = request->verb;
    command->kind = kinds[verb];
    command->repeats = request->on == SL_ON ? SL_REPEAT_FOREVER : 0;
    if (verb == SL_VERB_LEVEL || verb == SL_VERB_MUTE || verb == SL_VERB_UNMUTE)
        return read_mix(self->config.transport, request, command, err);
    return verb != SL_VERB_SEEK || read_seek(self, request->subject, command, err);
}

/* A message is sent only if its sample plays, so a command beside one waits for that. */
static void give(sl_cue_commands *self, const sl_cue_group *group, const sl_cue *cue)
{
    sl_request request;
    sl_error why;
    if (!read_request(cue, &request, &why))
        return;
    if (sl_request_is(&request, SL_VERB_DARKENS)) {
        sl_samples *at = request.verb == SL_VERB_ALL_STOP ? &self->all_stop_at : &self->blackout_at;
        at->n = sl_min(at->n, group->run.n);
        return;
    }
    sl_command command = {.timed = true, .at = group->run};
    command.at.n += !group->is_at_end && sl_request_is(&request, SL_VERB_OVERRULES) &&
                    sl_cue_group_has_message(group);
    if (!read_command(self, &request, &command, &why)) {
        sl_warn(self->config.log, "%s, from the cue '%s', is refused: %s", cue->target, cue->name,
                why.text);
        return;
    }
    sl_move move = self->config.give(self->config.context, command);
    if (request.verb == SL_VERB_SEEK)
        sl_cue_walk_jump(&self->walk, move.run);
}

sl_samples sl_cue_commands_run(sl_cue_commands *self, sl_samples now, sl_samples until)
{
    for (sl_cue_group group;
         sl_cue_walk_peek(&self->walk, self->config.transport, until, true, &group);) {
        sl_cue_walk_pass(&self->walk, &group);
        for (size_t i = 0; i < group.count; i++)
            if (group.cues[i].action == SL_CUE_COMMANDS)
                give(self, &group, &group.cues[i]);
        sl_cue_walk_settle(&self->walk, self->config.transport);
    }
    sl_cue_walk_reach(&self->walk, now);
    if (now.n >= self->blackout_at.n) {
        sl_arming_blackout(self->config.arming);
        self->blackout_at.n = SL_NEVER;
    }
    if (now.n >= self->all_stop_at.n) {
        sl_arming_all_stop(self->config.arming);
        self->all_stop_at.n = SL_NEVER;
    }
    return SL_SAMPLES(sl_min(self->blackout_at.n, self->all_stop_at.n));
}
