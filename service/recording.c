#include "service/recording.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#include "base/text.h"

#define UNFINISHED ".show.part"
#define TICK (100 * SL_MILLISECOND)
#define CLOCK_STEP (20 * SL_MILLISECOND) /* only another player's clock differs by this much */

enum { RESERVE_MB = 200 }; /* of the disk, for the service's own state and log */

struct sl_recording_job {
    sl_spec *inputs;
    size_t count;
    int rate;
    char reference[256], title[48], path[PATH_MAX], draft[PATH_MAX];
    sl_recorder *recorder;
    sl_clock_map count_map, positions;
};

static void free_job(sl_recording_job *job)
{
    for (size_t i = 0; job && job->inputs && i < job->count; i++)
        sl_spec_free(&job->inputs[i]);
    if (job)
        free(job->inputs);
    free(job);
}

void sl_service_recording_look_back(const sl_service_recording *self)
{
    DIR *folder = opendir(self->folder);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const char *ending = strstr(entry->d_name, UNFINISHED);
        if (ending && strcmp(ending, UNFINISHED) == 0)
            sl_warn(self->log, "%s is a recording that was cut off; showlock recover saves it",
                    entry->d_name);
    }
    if (folder)
        closedir(folder);
}

static bool has_room(const char *folder, sl_error *err)
{
    struct statvfs disk;
    return statvfs(folder, &disk) != 0 ||
           (uint64_t)disk.f_bavail * disk.f_frsize > (uint64_t)RESERVE_MB * 1000000 ||
           sl_fail(err, "the disk has less than %d MB free", RESERVE_MB);
}

/* After the time of day, which may come twice. */
static void name_job(sl_recording_job *job, const char *folder)
{
    char stamp[32];
    struct tm local;
    time_t now = (time_t)(sl_wall_now().ns / SL_SECOND);
    (void)strftime(stamp, sizeof stamp, "%Y%m%d-%H%M%S", localtime_r(&now, &local));
    int number = 1;
    do {
        sl_format(job->title, sizeof job->title, number > 1 ? "recording-%s-%d" : "recording-%s",
                  stamp, number);
        sl_format(job->path, sizeof job->path, "%s/%s.show", folder, job->title);
        sl_format(job->draft, sizeof job->draft, "%s/%s" UNFINISHED, folder, job->title);
        number++;
    } while (access(job->path, F_OK) == 0 || access(job->draft, F_OK) == 0);
}

/* Positions run at the rate of the player's count, and on through a reload that gives it a new one.
 */
static void follow_clock(const sl_service_recording *self, sl_recording_job *job)
{
    sl_nanos now = sl_monotonic_now();
    sl_clock_map before = job->count_map;
    sl_clock_read(&self->clock, &job->count_map);
    int64_t correction =
        sl_clock_running(&job->count_map, now).ns - sl_clock_running(&before, now).ns;
    if (!job->positions.monotonic.ns)
        job->positions.monotonic = now;
    job->positions = sl_clock_steered(&job->positions, now, job->count_map.skew);
    if (before.monotonic.ns && llabs(correction) < CLOCK_STEP)
        job->positions.running.ns += correction;
    sl_recorder_follow(job->recorder, job->positions);
}

static bool note_position(sl_service_recording *self, const sl_recording_job *job)
{
    sl_record_status status = sl_recorder_status(job->recorder);
    pthread_mutex_lock(&self->lock);
    self->status.position = status.position;
    bool goes_on = !self->must_end && !status.finished;
    pthread_mutex_unlock(&self->lock);
    return goes_on;
}

static bool finish(const sl_service_recording *self, const sl_recording_job *job, sl_error *err)
{
    sl_input_report report;
    bool ok = sl_recorder_finish(job->recorder, err);
    sl_record_status status = sl_recorder_status(job->recorder);
    for (size_t i = 0; sl_recorder_report(job->recorder, i, &report); i++)
        if (report.faults[0] || report.packets == 0)
            sl_warn(self->log, "recording: %s: %s", report.name,
                    report.packets ? report.faults : "nothing was heard");
    if (status.unstored)
        sl_warn(self->log, "recording: %lld event%s could not be stored in time",
                (long long)status.unstored, sl_plural(status.unstored));
    if (ok && rename(job->draft, job->path) != 0)
        return sl_fail(err, "%s: cannot rename it: %s", job->draft, strerror(errno));
    if (ok)
        sl_note(self->log, "%s.show is recorded: %s", job->title,
                sl_time_text(status.position, job->rate).text);
    return ok;
}

static bool record(sl_service_recording *self, sl_recording_job *job, sl_error *err)
{
    sl_record_settings settings = {.inputs = job->inputs,
                                   .input_count = job->count,
                                   .path = job->draft,
                                   .log = self->log,
                                   .base = sl_timebase_at(job->rate),
                                   .title = job->title,
                                   .reference = job->reference[0] ? job->reference : NULL,
                                   .ports = self->ports,
                                   .follows_clock = true};
    name_job(job, self->folder);
    pthread_mutex_lock(&self->lock);
    sl_format(self->status.name, sizeof self->status.name, "%s.show", job->title);
    pthread_mutex_unlock(&self->lock);
    if (!(job->recorder = sl_recorder_open(&settings, err)))
        return false;
    sl_note(self->log, "recording to %s.show", job->title);
    bool ok = true;
    do
        follow_clock(self, job);
    while (note_position(self, job) && (ok = has_room(self->folder, err)) &&
           sl_worker_wait(&self->worker, SL_NANOS(TICK)));
    follow_clock(self, job);
    ok = finish(self, job, err) && (ok || sl_fail_at(err, "it has ended early"));
    sl_recorder_close(job->recorder);
    return ok;
}

static void *run(void *context)
{
    sl_service_recording *self = context;
    for (bool going = true; going;) {
        sl_error why = {0};
        pthread_mutex_lock(&self->lock);
        sl_recording_job *job = self->next;
        self->next = NULL;
        self->must_end = false;
        pthread_mutex_unlock(&self->lock);
        if (!job) {
            going = sl_worker_wait(&self->worker, SL_NANOS(10 * SL_SECOND));
            continue;
        }
        bool ok = record(self, job, &why);
        sl_error_name_keys(&why);
        if (!ok)
            sl_warn(self->log, "recording: %s", why.text);
        free_job(job);
        pthread_mutex_lock(&self->lock);
        sl_copy_name(self->status.fault, sizeof self->status.fault,
                     ok || self->next ? "" : why.text);
        self->status.is_on = self->next != NULL;
        pthread_mutex_unlock(&self->lock);
        going = !self->worker.stopping;
    }
    return NULL;
}

bool sl_service_recording_start(sl_service_recording *self, const sl_spec *inputs, size_t count,
                                int rate, const char *reference, sl_error *err)
{
    if (count == 0)
        return sl_fail(
            err, "the venue file names no inputs; add some, as in 'record: [sacn:iface=eth1]'");
    if (sl_service_recording_status(self).is_on)
        return true;
    sl_recording_job *job = has_room(self->folder, err) ? sl_alloc(1, sizeof *job, err) : NULL;
    bool ok = job && (job->inputs = sl_alloc(count, sizeof *inputs, err)) &&
              (self->worker.running || sl_worker_start(&self->worker, "recording", run, self, err));
    for (; ok && job->count < count; job->count++)
        ok = sl_spec_copy(&job->inputs[job->count], &inputs[job->count], err);
    if (!ok) {
        free_job(job);
        return false;
    }
    job->rate = rate;
    sl_copy_name(job->reference, sizeof job->reference, reference ? reference : "");
    pthread_mutex_lock(&self->lock);
    self->next = job;
    self->status = (sl_recording_status){.is_on = true};
    pthread_mutex_unlock(&self->lock);
    sl_worker_wake(&self->worker);
    return true;
}

void sl_service_recording_stop(sl_service_recording *self)
{
    pthread_mutex_lock(&self->lock);
    bool was_waiting = self->next != NULL;
    free_job(self->next);
    self->next = NULL;
    self->must_end = true;
    self->status.is_on = false;
    self->status.fault[0] = '\0';
    pthread_mutex_unlock(&self->lock);
    if (was_waiting)
        sl_warn(self->log, "recording: it was ended before it had begun");
    if (self->worker.running)
        sl_worker_wake(&self->worker);
}

sl_recording_status sl_service_recording_status(sl_service_recording *self)
{
    pthread_mutex_lock(&self->lock);
    sl_recording_status status = self->status;
    pthread_mutex_unlock(&self->lock);
    return status;
}

void sl_service_recording_close(sl_service_recording *self)
{
    sl_service_recording_stop(self);
    sl_worker_stop(&self->worker);
}
