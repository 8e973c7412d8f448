/* Looks over this machine for what playing needs. It sends nothing and changes nothing. */
#ifndef SL_ENGINE_CHECK_DOCTOR_H
#define SL_ENGINE_CHECK_DOCTOR_H

#include "engine/settings.h"

typedef enum {
    SL_OK,
    SL_ADVICE, /* it plays, but could do better */
    SL_FAULT,  /* these settings cannot play */
} sl_severity;

typedef struct {
    sl_severity severity;
    const char *topic;
    char state[1024];
    char fix[400]; /* empty where all is well */
} sl_diagnosis;

/* Of the settings, only the outputs and the clocks count. It may wait some seconds for PTP. */
void sl_doctor_run(const sl_settings *settings,
                   void (*found)(void *context, const sl_diagnosis *diagnosis), void *context);

#endif
