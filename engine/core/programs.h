/* The programs that a player has loaded, with what each port plays of them. A program is loaded
 * before a move names it, and stays until no copy of the transport can look at it. One ordinary
 * thread at a time, and not while the ports are polled. */
#ifndef SL_ENGINE_CORE_PROGRAMS_H
#define SL_ENGINE_CORE_PROGRAMS_H

#include "engine/core/core.h"
#include "engine/core/program.h"

/* Starts zeroed. */
typedef struct {
    sl_program *first;
} sl_programs;

/* Prepares every port for it to play on these decks, unless that is done already. A port that
 * cannot play it is warned of, and plays nothing of it. Fails only for want of memory. */
bool sl_programs_load(sl_programs *programs, sl_core *core, sl_program *program, sl_decks decks,
                      sl_error *err);

/* For a port that has just been added to the core, or is about to be closed. */
bool sl_programs_add_port(sl_programs *programs, sl_core *core, sl_port *port, sl_error *err);
void sl_programs_remove_port(sl_programs *programs, sl_port *port);

/* Notes the programs that a move names. */
void sl_programs_note_move(const sl_move *move);

/* Unloads those that no move from the oldest on names, this time or the last; with NULL, all. */
void sl_programs_collect(sl_programs *programs, const sl_core *core, const sl_serials *oldest);

#endif
