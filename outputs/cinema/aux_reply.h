/* The bodies that the aux data server sends. Ordinary threads. */
#ifndef SL_OUTPUTS_CINEMA_AUX_REPLY_H
#define SL_OUTPUTS_CINEMA_AUX_REPLY_H

#include "formats/cinema/keys.h"
#include "formats/wire/aux_transfer.h"
#include "outputs/output.h"

/* Covers fewer edit units than were asked for, rather than grow large or take long. `keys` decrypt,
 * and `sealing`, unless it is NULL, encrypts; an item that can be given in no accepted form is an
 * error. */
bool sl_aux_reply(const sl_selection *selection, const sl_aux_query *query, const sl_keys *keys,
                  const sl_key *sealing, sl_buffer *body, sl_error *err);

/* The resource presentation list (ST 430-11): the timeline's reels, with no resources. */
void sl_rpl_reply(const sl_playlist *playlist, uint32_t playout, sl_buffer *body);

#endif
