/* How the library talks to a person: messages and progress. Never from a real-time thread. */
#ifndef SL_BASE_LOG_H
#define SL_BASE_LOG_H

#include "base/error.h"

typedef enum { SL_LOG_NOTE, SL_LOG_WARNING } sl_log_level;

typedef struct {
    void *context;
    /* Takes one line without its newline. Called from any ordinary thread. May be NULL. */
    void (*message)(void *context, sl_log_level level, const char *text);
    /* Told how far long work has come, from 0 to 1, or -1 for a wait; returns false to cancel it.
     * May be NULL. */
    bool (*progress)(void *context, const char *task, double done);
} sl_log;

void sl_note(const sl_log *log, const char *format, ...) SL_PRINTF(2);
void sl_warn(const sl_log *log, const char *format, ...) SL_PRINTF(2);

/* Fails with SL_ERROR_CANCELLED when the work should stop. */
bool sl_progress(const sl_log *log, const char *task, double done, sl_error *err);

#endif
