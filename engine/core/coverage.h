/* Finds the parts of a show that no output sends. An ordinary thread, as for preparing a port. */
#ifndef SL_ENGINE_CORE_COVERAGE_H
#define SL_ENGINE_CORE_COVERAGE_H

#include "engine/port/port.h"

/* Warns of each track, and each run of universes, that reaches none of the ports. Stand-ins do not
 * count. The ports must have been prepared for the playlist. */
void sl_warn_of_unsent(sl_port *const *ports, size_t count, const sl_playlist *playlist,
                       size_t zone, const sl_log *log);

/* Warns of each universe with safe levels that none of the ports sends. */
void sl_warn_of_unsent_safe(sl_port *const *ports, size_t count, const sl_safe_levels *safe,
                            const sl_log *log);

#endif
