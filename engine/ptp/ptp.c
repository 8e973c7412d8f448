#include "engine/ptp/ptp.h"

#include <stdlib.h>

#include "base/text.h"
#include "system/worker.h"

#define POLL (60 * SL_MILLISECOND)
#define EXPLAIN_AFTER (5 * SL_SECOND)

typedef struct {
    sl_samples wait, holdover; /* in milliseconds */
    int lead;
} limits;

enum { LEAD_AUTO, LEAD_ON, LEAD_OFF };

struct sl_ptp {
    sl_spec spec;
    const sl_ptp_source *source;
    void *state;
    limits limits;
    const sl_log *log;
    bool opened, is_open;       /* its source has been tried; and that worked */
    bool explains;              /* nobody waits for its lock, so the thread says why none comes */
    bool has_followed, has_led; /* the thread's own */
    sl_worker worker;

    pthread_mutex_t lock; /* for the next two */
    sl_ptp_fit fit;
    sl_error why;
};

const sl_option sl_ptp_option_table[] = {
    {"wait", "TIME", "give up if there is no lock by then", "20", SL_OPTION_TIME,
     offsetof(limits, wait), .high = 86400},
    {"holdover", "TIME", "lasers go dark after this long without a lock, and come back with it",
     "5:00", SL_OPTION_TIME, offsetof(limits, holdover), .high = SL_LONGEST_SHOW},
    {"lead", "auto|on|off",
     "take this machine as grandmaster; auto does until it has followed another", "auto",
     SL_OPTION_CHOICE, .offset = offsetof(limits, lead)},
    {0},
};

const sl_ptp_source *const *sl_ptp_sources(void)
{
    static const sl_ptp_source *const sources[] = {&sl_ptp4l_source, &sl_ptpd_source,
                                                   &sl_phc_source, NULL};
    return sources;
}

static const sl_ptp_source *source_named(const char *spec)
{
    const sl_ptp_source *const *source = sl_ptp_sources();
    while (*source && !(strlen((*source)->name) == strcspn(spec, ":") &&
                        strncmp(spec, (*source)->name, strlen((*source)->name)) == 0))
        source++;
    return *source;
}

bool sl_ptp_is_named(const char *spec)
{
    return spec && source_named(spec);
}

static sl_ptp *read_spec(const char *spec, sl_error *err)
{
    const sl_ptp_source *source = source_named(spec);
    if (!source) {
        sl_misuse(err, "'%s' is not a PTP clock; those are ptp4l, ptpd and phc", spec);
        return NULL;
    }
    sl_ptp *ptp = sl_alloc(1, sizeof *ptp, err);
    if (!ptp)
        return NULL;
    ptp->source = source;
    pthread_mutex_init(&ptp->lock, NULL);
    if ((ptp->state = sl_alloc(1, source->state_size, err)) &&
        sl_spec_parse(&ptp->spec, spec, err) &&
        sl_options_read(
            (sl_option_set[]){{source->options, ptp->state}, {sl_ptp_option_table, &ptp->limits}},
            2, &ptp->spec, sl_timebase_at(1000), err))
        return ptp;
    sl_ptp_close(ptp);
    return NULL;
}

bool sl_ptp_check(const char *spec, sl_error *err)
{
    sl_ptp *ptp = read_spec(spec, err);
    bool ok = ptp != NULL;
    sl_ptp_close(ptp);
    return ok;
}

const char *sl_ptp_name(const sl_ptp *ptp)
{
    return ptp->source->name;
}

sl_ptp_view sl_ptp_get(sl_ptp *ptp, sl_nanos monotonic)
{
    pthread_mutex_lock(&ptp->lock);
    sl_ptp_view view = sl_ptp_fit_view(&ptp->fit, monotonic);
    pthread_mutex_unlock(&ptp->lock);
    return view;
}

bool sl_ptp_is_lock_lost(const sl_ptp *ptp, const sl_ptp_view *view)
{
    return view->state != SL_CLOCK_LOCKED &&
           view->unchecked.ns > ptp->limits.holdover.n * SL_MILLISECOND;
}

static void log_changes(const sl_ptp *ptp, const sl_ptp_view *before, const sl_ptp_view *view,
                        const char *why)
{
    const char *name = sl_ptp_name(ptp);
    int64_t millis = sl_clock_running(&view->line, sl_monotonic_now()).ns / SL_MILLISECOND;
    if (view->breaks != before->breaks)
        sl_warn(ptp->log, "%s: the grandmaster has %s; the show plays on", name,
                strcmp(view->grandmaster, before->grandmaster) != 0 ? "changed" : "stepped");
    if (view->state != before->state && view->state == SL_CLOCK_LOCKED)
        sl_note(ptp->log, "%s: locked to %s within %s; its time is %.3f, and its rate %+.1f ppm",
                name, view->grandmaster, sl_duration_text(view->error).text, (double)millis / 1e3,
                view->line.skew * 1e6);
    if (view->state != before->state && view->state == SL_CLOCK_HOLDOVER)
        sl_warn(ptp->log, "%s: in holdover, and the show plays on: %s", name, why);
}

/* A daemon that loses its grandmaster may make itself one, and its time is then no better than
 * holdover. */
static bool is_trusted(sl_ptp *ptp, const sl_ptp_reading *reading, sl_error *why)
{
    int lead = ptp->limits.lead;
    ptp->has_followed |= !reading->own;
    if (reading->own && (lead == LEAD_OFF || (lead == LEAD_AUTO && ptp->has_followed)))
        return sl_fail(
            why, "no grandmaster is heard, so this machine has become one; lead=on accepts that");
    if (reading->own && lead == LEAD_AUTO && !ptp->has_led)
        sl_warn(ptp->log, "%s: no other grandmaster is heard, so the time is this machine's own",
                sl_ptp_name(ptp));
    ptp->has_led |= reading->own;
    return true;
}

static bool open_source(sl_ptp *ptp, sl_error *err)
{
    if (ptp->opened && ptp->source->close)
        ptp->source->close(ptp->state);
    ptp->opened = true;
    return ptp->is_open = ptp->source->open(ptp->state, err);
}

static void *run(void *context)
{
    sl_ptp *ptp = context;
    sl_error why = {.text = "no readings come"};
    int64_t explain_at = ptp->explains ? sl_monotonic_now().ns + EXPLAIN_AFTER : SL_NEVER;
    for (sl_ptp_view before = {0}; !ptp->worker.stopping;
         sl_worker_wait(&ptp->worker, SL_NANOS(POLL))) {
        sl_ptp_reading reading = {0};
        bool has_read = (ptp->is_open || open_source(ptp, &why)) &&
                        ptp->source->read(ptp->state, &reading, &why) &&
                        is_trusted(ptp, &reading, &why);
        pthread_mutex_lock(&ptp->lock);
        if (has_read && reading.ptp.ns >= 0 && reading.ptp.ns < SL_NEVER)
            sl_ptp_fit_add(&ptp->fit, &reading);
        ptp->why = why;
        pthread_mutex_unlock(&ptp->lock);
        sl_ptp_view view = sl_ptp_get(ptp, sl_monotonic_now());
        log_changes(ptp, &before, &view, why.text);
        before = view;
        if (view.state == SL_CLOCK_UNLOCKED && sl_monotonic_now().ns > explain_at)
            sl_warn(ptp->log,
                    "%s: there is no lock, so shows play by the system clock until one comes: %s",
                    sl_ptp_name(ptp), why.text);
        if (view.state == SL_CLOCK_LOCKED || sl_monotonic_now().ns > explain_at)
            explain_at = SL_NEVER;
    }
    return NULL;
}

static bool wait_for_lock(sl_ptp *ptp, sl_error *err)
{
    sl_nanos start = sl_monotonic_now();
    int64_t timeout = ptp->limits.wait.n * SL_MILLISECOND;
    for (bool explained = false;; sl_sleep_for(SL_NANOS(POLL / 3))) {
        int64_t waited = sl_monotonic_now().ns - start.ns;
        sl_clock_state state = sl_ptp_get(ptp, sl_monotonic_now()).state;
        if (state == SL_CLOCK_LOCKED)
            return true;
        pthread_mutex_lock(&ptp->lock);
        sl_error why = state == SL_CLOCK_LOCKING
                           ? (sl_error){.text = "its readings do not settle on one line"}
                           : ptp->why;
        pthread_mutex_unlock(&ptp->lock);
        if (waited > sl_max(timeout, 2 * POLL))
            return sl_fail(err, "no lock after %s: %s", sl_duration_text(SL_NANOS(timeout)).text,
                           why.text);
        if (!explained && state == SL_CLOCK_UNLOCKED && (explained = waited > EXPLAIN_AFTER))
            sl_note(ptp->log, "%s: still unlocked: %s", sl_ptp_name(ptp), why.text);
        if (!sl_progress(ptp->log, state == SL_CLOCK_LOCKING ? "clock locking" : "clock unlocked",
                         -1, err))
            return false;
    }
}

static sl_ptp *begin(const char *spec, const sl_log *log, bool waits, sl_error *err)
{
    sl_ptp *ptp = read_spec(spec, err);
    if (!ptp)
        return NULL;
    ptp->log = log;
    ptp->explains = !waits;
    if ((open_source(ptp, err) || (!waits && err->kind != SL_ERROR_USAGE)) &&
        sl_worker_start(&ptp->worker, "ptp", run, ptp, err) && (!waits || wait_for_lock(ptp, err)))
        return ptp;
    sl_error_prefix(err, "%s", sl_ptp_name(ptp));
    sl_ptp_close(ptp);
    return NULL;
}

sl_ptp *sl_ptp_open(const char *spec, const sl_log *log, sl_error *err)
{
    return begin(spec, log, true, err);
}

sl_ptp *sl_ptp_start(const char *spec, const sl_log *log, sl_error *err)
{
    return begin(spec, log, false, err);
}

void sl_ptp_close(sl_ptp *ptp)
{
    if (!ptp)
        return;
    sl_worker_stop(&ptp->worker);
    if (ptp->opened && ptp->source->close)
        ptp->source->close(ptp->state);
    pthread_mutex_destroy(&ptp->lock);
    sl_spec_free(&ptp->spec);
    free(ptp->state);
    free(ptp);
}
