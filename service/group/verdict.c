#include "service/group/verdict.h"

#define ECHO_LIFE (700 * SL_MILLISECOND)
/* Longer than a cue's message may be late, so a main machine that has only stalled repeats none. */
#define CONTACT_LIFE (1250 * SL_MILLISECOND)
#define STALL (CONTACT_LIFE - SL_HEARTBEAT) /* after which the backup may have taken over */
#define RECONNECTING (8 * SL_SECOND) /* the other may take that much longer to find the broker */
#define WAIT_FOR_BROKER (3 * SL_SECOND)
#define LONGEST_JOINING (6 * SL_SECOND)

sl_verdict sl_verdict_at_start(void)
{
    return (sl_verdict){.quiet_from = {-SL_NEVER},
                        .quiet_until = {SL_NEVER},
                        .cues_until = {SL_NEVER},
                        .resumes = {-SL_NEVER}};
}

void sl_evidence_note_echo(sl_evidence *evidence, sl_nanos now)
{
    if (now.ns - evidence->echoed.ns > ECHO_LIFE)
        evidence->echoes_since = now;
    evidence->echoed = now;
}

/* A machine that comes back may have resumed a show that the other has stopped since. */
static void join(sl_verdict *verdict, const sl_evidence *evidence, sl_nanos now)
{
    int64_t waited = now.ns - evidence->opened.ns;
    if (verdict->is_in_contact)
        verdict->has_joined = evidence->is_caught_up;
    else if (verdict->has_broker)
        verdict->has_joined = now.ns - evidence->echoes_since.ns > ECHO_LIFE;
    else
        verdict->has_joined = waited > WAIT_FOR_BROKER;
    verdict->has_joined |= waited > LONGEST_JOINING;
    if (verdict->has_joined && evidence->is_backup)
        verdict->quiet_from = evidence->opened;
    else if (verdict->has_joined)
        verdict->quiet_until.ns = now.ns + (verdict->is_in_contact ? evidence->notice.ns : 0);
}

static bool is_gone(const sl_verdict *verdict, const sl_evidence *evidence, sl_nanos now)
{
    if (!verdict->has_broker || verdict->is_in_contact)
        return false;
    return evidence->partner_has_left || evidence->heard.ns > evidence->echoes_since.ns ||
           now.ns - evidence->echoes_since.ns > RECONNECTING;
}

static void watch_for_stalls(sl_verdict *verdict, const sl_evidence *evidence, sl_nanos now)
{
    if (verdict->is_in_contact && now.ns - verdict->judged.ns >= STALL)
        verdict->resumes.ns = now.ns + evidence->notice.ns;
    verdict->judged = now;
    verdict->cues_until.ns = now.ns < verdict->resumes.ns ? -SL_NEVER : now.ns + STALL;
}

void sl_verdict_update(sl_verdict *verdict, const sl_evidence *evidence, sl_nanos now)
{
    if (!evidence->is_backup)
        watch_for_stalls(verdict, evidence, now);
    verdict->has_broker = now.ns - evidence->echoed.ns < ECHO_LIFE;
    verdict->is_in_contact =
        !evidence->partner_has_left && now.ns - evidence->heard.ns < CONTACT_LIFE;
    if (!verdict->has_joined)
        join(verdict, evidence, now);
    verdict->is_unsure =
        !verdict->has_broker && (verdict->is_covering || evidence->echoed.ns == -SL_NEVER);
    if (!verdict->has_joined || !evidence->is_backup)
        return;
    bool is_on_wire = now.ns - evidence->heard_on_wire.ns < CONTACT_LIFE;
    bool says_it_sends = verdict->is_in_contact && evidence->partner_sends_from.ns != SL_NEVER;
    if (verdict->is_covering && (says_it_sends || is_on_wire)) {
        verdict->is_covering = false;
        verdict->quiet_from.ns =
            sl_max(now.ns, says_it_sends ? evidence->partner_sends_from.ns : 0);
        verdict->quiet_until.ns = SL_NEVER;
    } else if (!verdict->is_covering && !is_on_wire && is_gone(verdict, evidence, now)) {
        verdict->is_covering = true;
        verdict->quiet_until = now;
    }
}
