/* Keeps outputs off each other's equipment. Another stream to a projector, or sound on its card,
 * would get round its masks and its arming. */
#ifndef SL_ENGINE_CORE_CLAIMS_H
#define SL_ENGINE_CORE_CLAIMS_H

#include "engine/port/port.h"

/* Fails if `port` uses what one of the other ports must have alone, or the other way round. */
bool sl_claims_check(sl_port *const *ports, size_t count, const sl_port *port, sl_error *err);

/* A sound server chooses its card by itself, and takes one that has just been plugged in. */
void sl_claims_warn_of_sound_servers(sl_port *const *ports, size_t count);

#endif
