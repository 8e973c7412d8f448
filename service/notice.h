/* What a controller can subscribe to. */
#ifndef SL_SERVICE_NOTICE_H
#define SL_SERVICE_NOTICE_H

#include "formats/options/request.h"

typedef enum {
    SL_NOTICE_START,
    SL_NOTICE_END,
    SL_NOTICE_CUE,
    SL_NOTICE_WAIT, /* the show has come to a cue that waits */
    SL_NOTICE_FAULT,
    SL_NOTICE_CLEAR, /* that fault is over */
} sl_notice_kind;

typedef struct {
    sl_notice_kind kind;
    char subject[96];             /* the zone; or what has the fault */
    char text[SL_SHOW_NAME_SIZE]; /* the show, the cue or the fault */
    sl_samples run;               /* of those that are not faults */
} sl_notice;

typedef struct {
    void *context;
    void (*tell)(void *context, const sl_notice *notice); /* it must not block; or NULL */
} sl_notice_sink;

static inline const char *sl_notice_name(sl_notice_kind kind)
{
    static const char *const names[] = {"start", "end", "cue", "wait", "fault", "clear"};
    return names[kind];
}

#endif
