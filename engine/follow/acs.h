/* The processor's side of ST 430-10, on a thread of its own. Ordinary threads. */
#ifndef SL_ENGINE_FOLLOW_ACS_H
#define SL_ENGINE_FOLLOW_ACS_H

#include "base/log.h"
#include "formats/wire/address.h"

typedef struct {
    sl_address dcs;
    const sl_log *log;
    void *context;
    /* On its thread. Whether a timeline position can be played, or with -1, the present one. */
    bool (*is_ready)(void *context, int64_t position);
} sl_acs_settings;

typedef struct sl_acs sl_acs;

sl_acs *sl_acs_open(const sl_acs_settings *settings, sl_error *err);

/* Takes NULL too. */
void sl_acs_close(sl_acs *acs);

/* It connects, and keeps trying, only while it is wanted. */
void sl_acs_want(sl_acs *acs, bool wanted);

typedef struct {
    bool leased;
    unsigned leases;  /* what was fetched under an earlier one is to be discarded */
    char server[300]; /* http://HOST:PORT; empty until it is told */

    bool knows_start; /* of the composition that the last timeline update was in */
    uint32_t playout;
    uint8_t composition[16];
    int64_t start;
} sl_acs_view;

sl_acs_view sl_acs_get(sl_acs *acs);

#endif
