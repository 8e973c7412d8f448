/* Decides whether this machine of a pair sends. The main one does. The backup is quiet until it
 * knows that the main one is gone: its own messages come back from the broker, and the other's do
 * not. It reads no clock; its times are on the monotonic one. */
#ifndef SL_SERVICE_GROUP_VERDICT_H
#define SL_SERVICE_GROUP_VERDICT_H

#include "timeline/time.h"

#define SL_HEARTBEAT (200 * SL_MILLISECOND)

/* What is known. A time is -SL_NEVER for what has not happened yet. */
typedef struct {
    bool is_backup;
    sl_nanos opened, notice;
    sl_nanos echoed,
        echoes_since;            /* our last message that came back, and the first without a gap */
    sl_nanos heard;              /* the partner */
    sl_nanos heard_on_wire;      /* by an output with standby=on */
    sl_nanos partner_sends_from; /* SL_NEVER while it does not */
    bool partner_has_left;       /* it has said so */
    bool is_caught_up;           /* we have all that the partner has */
} sl_evidence;

/* Starts as sl_verdict_at_start() gives it. */
typedef struct {
    bool has_joined, has_broker, is_in_contact;
    bool is_covering; /* the backup sends in the main one's place */
    bool is_unsure;   /* it sends, though the other may be sending too, or holding an all-stop */
    sl_nanos quiet_from, quiet_until;
    sl_nanos cues_until; /* as in a duty */
    sl_nanos judged;     /* when this was last updated */
    sl_nanos resumes;    /* after a stall, the backup has until then to stand down */
} sl_verdict;

sl_verdict sl_verdict_at_start(void);

/* Notes one of our own messages that has come back. */
void sl_evidence_note_echo(sl_evidence *evidence, sl_nanos now);

void sl_verdict_update(sl_verdict *verdict, const sl_evidence *evidence, sl_nanos now);

#endif
