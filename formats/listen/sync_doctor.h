/* Says what has spoiled a sync signal. */
#ifndef SL_FORMATS_LISTEN_SYNC_DOCTOR_H
#define SL_FORMATS_LISTEN_SYNC_DOCTOR_H

#include "base/util.h"

/* Takes a second or so of 24-bit samples in which no packet is valid. False if they were never a
 * sync signal. */
bool sl_sync_diagnose(const int32_t *samples, size_t count, char *text, size_t size);

#endif
