#include "engine/core/programs.h"

#include <stdlib.h>

#include "engine/core/claims.h"

/* More lasers take more of a projector's services, which another output may have. */
static bool claim_services(const sl_core *core, sl_port *port, int services, sl_error *err)
{
    int *claimed = &port->output.caps.services;
    int before = *claimed;
    if (services <= before)
        return true;
    *claimed = services;
    if (sl_claims_check(core->ports, core->port_count, port, err))
        return true;
    *claimed = before;
    return false;
}

static bool prepare(const sl_core *core, sl_port *port, sl_program *program, sl_error *err)
{
    const sl_output *output = &port->output;
    sl_playlist *playlist = &program->playlist;
    sl_selection *selection = playlist->selections[port->place] =
        sl_alloc(1, sizeof *selection, err);
    sl_output_needs needs;
    sl_error why;
    if (!selection || !sl_port_select(port, playlist, selection, err))
        return false;
    selection->decks = program->decks;
    if (!sl_port_prepare(port, selection, &needs, &why) ||
        !claim_services(core, port, needs.services, &why)) {
        sl_warn(output->log, "%s: %s plays without this output: %s", output->name, program->name,
                why.text);
        sl_port_unprepare(port, selection);
        return sl_selection_init_loosely(selection, playlist, 0, NULL, err);
    }
    if (needs.reopen && !atomic_exchange(&port->outgrown, true))
        sl_warn(output->log, "%s: it is reopened for %s, because %s", output->name, program->name,
                needs.reopen);
    return true;
}

static void unprepare(sl_port *port, sl_program *program)
{
    sl_selection **selection = &program->playlist.selections[port->place];
    if (!*selection)
        return;
    if (port->output.selection == *selection)
        sl_port_load(port, &port->selection);
    sl_port_unprepare(port, *selection);
    free(*selection);
    *selection = NULL;
}

static void unload(const sl_core *core, sl_program *program)
{
    for (size_t i = 0; i < core->port_count; i++)
        unprepare(core->ports[i], program);
    free(program->playlist.selections);
    program->playlist.selections = NULL;
}

/* The selections may be playing, so they stay whatever comes of it. */
static void add_decks(const sl_core *core, sl_program *program, sl_decks decks)
{
    static const unsigned kinds = SL_KIND_BIT(SL_KIND_DMX) | SL_KIND_BIT(SL_KIND_TRANSFORM);
    program->decks |= decks;
    for (size_t i = 0; i < core->port_count; i++) {
        sl_port *port = core->ports[i];
        sl_selection *selection = program->playlist.selections[port->place];
        sl_error why;
        selection->decks = program->decks;
        if (port->kinds & kinds && selection->count &&
            !sl_port_prepare(port, selection, &(sl_output_needs){0}, &why))
            sl_warn(port->output.log, "%s: %s may play without this output: %s", port->output.name,
                    program->name, why.text);
    }
}

bool sl_programs_load(sl_programs *programs, sl_core *core, sl_program *program, sl_decks decks,
                      sl_error *err)
{
    sl_playlist *playlist = &program->playlist;
    program->was_unused = false;
    if (playlist->selections && decks & ~program->decks)
        add_decks(core, program, decks);
    if (playlist->selections)
        return true;
    program->decks = decks;
    memset(program->last_moves, 0, sizeof program->last_moves);
    if (!(playlist->selections = sl_alloc(core->most_ports, sizeof(sl_selection *), err)))
        return false;
    for (size_t i = 0; i < core->port_count; i++) {
        if (!prepare(core, core->ports[i], program, err)) {
            unload(core, program);
            return false;
        }
    }
    program->next = programs->first;
    programs->first = sl_program_share(program);
    return true;
}

bool sl_programs_add_port(sl_programs *programs, sl_core *core, sl_port *port, sl_error *err)
{
    for (sl_program *program = programs->first; program; program = program->next)
        if (!prepare(core, port, program, err))
            return false;
    return true;
}

void sl_programs_remove_port(sl_programs *programs, sl_port *port)
{
    for (sl_program *program = programs->first; program; program = program->next)
        unprepare(port, program);
}

void sl_programs_note_move(const sl_move *move)
{
    const sl_playlist *named[] = {move->playlist, move->outgoing.playlist};
    for (size_t i = 0; i < SL_COUNT(named); i++)
        if (named[i])
            sl_program_of(named[i])->last_moves[move->zone] = move->serial + 1;
}

/* A move may replace what is playing already, so a port gets one round more to let go of that. */
static bool stays(sl_program *program, const sl_serials *oldest)
{
    bool is_used = false;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        is_used |= program->last_moves[zone] > oldest->zones[zone];
    bool was_unused = program->was_unused;
    program->was_unused = !is_used;
    return is_used || !was_unused;
}

void sl_programs_collect(sl_programs *programs, const sl_core *core, const sl_serials *oldest)
{
    for (sl_program **link = &programs->first; *link;) {
        sl_program *program = *link;
        if (oldest && stays(program, oldest)) {
            link = &program->next;
            continue;
        }
        *link = program->next;
        unload(core, program);
        sl_program_release(program);
    }
}
