/* The playlist that an aux output's servers speak of. Their threads hold the lock while they use
 * it, since a service may load another at any time. */
#ifndef SL_OUTPUTS_CINEMA_TIMELINE_H
#define SL_OUTPUTS_CINEMA_TIMELINE_H

#include <pthread.h>
#include <stdatomic.h>

#include "timeline/selection.h"

typedef struct {
    pthread_mutex_t lock;
    const sl_selection *selection;
    atomic_uint loads; /* how often it has been replaced */
} sl_aux_timeline;

#endif
