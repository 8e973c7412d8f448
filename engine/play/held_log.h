/* A log that can hold its lines back. An output that fails to open every second would otherwise
 * repeat its warnings each time. Any ordinary thread. */
#ifndef SL_ENGINE_PLAY_HELD_LOG_H
#define SL_ENGINE_PLAY_HELD_LOG_H

#include <pthread.h>

#include "base/bytes.h"
#include "base/log.h"

typedef struct {
    sl_log log; /* to write to */
    const sl_log *onward;
    pthread_mutex_t lock;
    bool holding;
    sl_buffer lines; /* each is its level, its text and a zero */
} sl_held_log;

/* It stays in one place in memory. */
void sl_held_log_init(sl_held_log *held, const sl_log *onward);
void sl_held_log_free(sl_held_log *held);

void sl_held_log_hold(sl_held_log *held);

/* Ends the holding, and passes on what was held or drops it. */
void sl_held_log_end(sl_held_log *held, bool passes_on);

#endif
