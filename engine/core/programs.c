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

bool sl_programs_load(sl_programs *programs, sl_core *core, sl_program *program, sl_error *err)
{
    sl_playlist *playlist = &program->playlist;
    if (playlist->selections)
        return true;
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

void sl_programs_collect(sl_programs *programs, const sl_core *core, int64_t oldest)
{
    for (sl_program **link = &programs->first; *link;) {
        sl_program *program = *link;
        if (program->last_move >= oldest) {
            link = &program->next;
            continue;
        }
        *link = program->next;
        unload(core, program);
        sl_program_release(program);
    }
}
