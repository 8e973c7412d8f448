#include "service/state_file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "system/thread.h"

#define REST (100 * SL_MILLISECOND) /* so that a fader does not wear the disk out */
#define ARMING_POLL (250 * SL_MILLISECOND)
#define RETRY (2 * SL_SECOND)
#define BLACKOUT_TIMEOUT SL_SECOND

enum { VERSION = 1 };

struct sl_state_file {
    const sl_arming *arming;
    const sl_log *log;
    char path[PATH_MAX], stale_path[PATH_MAX], stopped_path[PATH_MAX];
    json_t *recalled;
    bool trusted, running;
    pthread_t thread;
    json_t *current; /* the thread's own */

    pthread_mutex_t lock; /* for what follows; never held while writing */
    pthread_cond_t changed;
    json_t *next;
    int64_t given, written, awaited; /* counts of requests to write */
    sl_arming_state saved;           /* as last written */
    bool writing, failing, closing;
};

static bool is_absent(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

/* A stale state keeps its levels and mutes. Its show may have been stopped since. */
static void read_last_run(sl_state_file *self)
{
    bool is_stopped = is_absent(self->path) && !is_absent(self->stopped_path);
    bool is_stale = is_stopped || (is_absent(self->path) && !is_absent(self->stale_path));
    const char *stale = is_stopped ? self->stopped_path : self->stale_path;
    self->recalled = json_load_file(is_stale ? stale : self->path, 0, NULL);
    self->trusted = !is_stale && (json_is_boolean(json_object_get(self->recalled, "disarmed")) ||
                                  is_absent(self->path));
    self->saved.disarmed =
        !self->trusted || json_is_true(json_object_get(self->recalled, "disarmed"));
    self->saved.all_stop =
        is_stale ? is_stopped : json_is_true(json_object_get(self->recalled, "all_stop"));
    if (is_stale)
        json_object_del(self->recalled, "loaded");
}

/* Neither renaming a file nor emptying one needs a free block. Its new name says whether an
 * all-stop holds. */
static bool mark_stale(const sl_state_file *self, bool all_stop)
{
    const char *mark = all_stop ? self->stopped_path : self->stale_path;
    const char *other = all_stop ? self->stale_path : self->stopped_path;
    (void)rename(other, mark);
    if (rename(self->path, mark) == 0 || (errno == ENOENT && !is_absent(mark))) {
        sl_sync_folder_of(self->path);
        return true;
    }
    int fd = open(self->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (fd < 0)
        return false;
    fsync(fd);
    close(fd);
    if (all_stop && rename(self->path, mark) == 0)
        sl_sync_folder_of(self->path);
    return true;
}

static bool differs(sl_arming_state a, sl_arming_state b)
{
    return a.disarmed != b.disarmed || a.all_stop != b.all_stop;
}

static bool write_current(sl_state_file *self, sl_arming_state arming, sl_error *err)
{
    sl_outfile file = {0};
    bool is_whole =
        json_object_set_new(self->current, "version", json_integer(VERSION)) == 0 &&
        json_object_set_new(self->current, "disarmed", json_boolean(arming.disarmed)) == 0 &&
        json_object_set_new(self->current, "all_stop", json_boolean(arming.all_stop)) == 0;
    char *text = is_whole ? json_dumps(self->current, JSON_INDENT(2)) : NULL;
    bool ok = (text || sl_out_of_memory(err)) && sl_outfile_open(&file, self->path, err) &&
              sl_outfile_write(&file, text, strlen(text), err) && sl_outfile_commit(&file, err);
    sl_outfile_close(&file);
    free(text);
    if (ok) {
        unlink(self->stale_path);
        unlink(self->stopped_path);
    }
    return ok;
}

/* With the lock held, which it gives up meanwhile. */
static void write_once(sl_state_file *self)
{
    int64_t given = self->given;
    sl_arming_state arming = sl_arming_read(self->arming);
    bool was_failing = self->failing;
    if (self->next) {
        json_decref(self->current);
        self->current = self->next;
        self->next = NULL;
    }
    self->writing = true;
    pthread_mutex_unlock(&self->lock);
    sl_error why;
    bool ok = write_current(self, arming, &why);
    bool is_marked = !ok && mark_stale(self, arming.all_stop);
    if (!ok && !was_failing)
        sl_warn(self->log, "%s; the show plays on, but %s", why.text,
                is_marked ? "a restart leaves lasers dark" : "a restart may undo a blackout");
    pthread_mutex_lock(&self->lock);
    self->writing = false;
    self->failing = !ok;
    self->saved = arming;
    self->written = given;
    pthread_cond_broadcast(&self->changed);
}

static void *write_behind(void *context)
{
    sl_state_file *self = context;
    pthread_mutex_lock(&self->lock);
    for (int64_t wrote_at = -SL_NEVER;;) {
        int64_t now = sl_monotonic_now().ns;
        bool has_update =
            self->written < self->given || differs(self->saved, sl_arming_read(self->arming));
        bool is_urgent = self->closing || self->written < self->awaited;
        if ((has_update && (is_urgent || now >= wrote_at + REST)) ||
            (self->failing && !self->closing && now >= wrote_at + RETRY)) {
            write_once(self);
            wrote_at = sl_monotonic_now().ns;
        } else if (self->closing) {
            break;
        } else {
            sl_condition_wait(&self->changed, &self->lock,
                              SL_NANOS(has_update ? wrote_at + REST : now + ARMING_POLL));
        }
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

sl_state_file *sl_state_file_open(const char *folder, sl_arming *arming, const sl_log *log,
                                  sl_error *err)
{
    sl_state_file *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->arming = arming;
    self->log = log;
    pthread_mutex_init(&self->lock, NULL);
    sl_condition_init(&self->changed);
    if (folder) {
        sl_format(self->path, sizeof self->path, "%s/state.json", folder);
        sl_format(self->stale_path, sizeof self->stale_path, "%s/state.stale.json", folder);
        sl_format(self->stopped_path, sizeof self->stopped_path, "%s/state.all-stop.json", folder);
        read_last_run(self);
    }
    self->saved.disarmed |= !self->trusted;
    if (self->saved.all_stop)
        sl_arming_all_stop(arming);
    else if (self->saved.disarmed)
        sl_arming_blackout(arming);
    self->current = json_is_object(self->recalled) ? json_deep_copy(self->recalled) : json_object();
    if (!folder ||
        (self->running = sl_thread_start(&self->thread, "state", 0, write_behind, self, NULL, err)))
        return self;
    sl_state_file_close(self);
    return NULL;
}

void sl_state_file_close(sl_state_file *file)
{
    if (!file)
        return;
    pthread_mutex_lock(&file->lock);
    file->closing = true;
    pthread_cond_broadcast(&file->changed);
    pthread_mutex_unlock(&file->lock);
    if (file->running)
        pthread_join(file->thread, NULL);
    json_decref(file->recalled);
    json_decref(file->current);
    json_decref(file->next);
    pthread_cond_destroy(&file->changed);
    pthread_mutex_destroy(&file->lock);
    free(file);
}

json_t *sl_state_file_recall(sl_state_file *file, bool *trusted)
{
    json_t *state = file->recalled;
    file->recalled = NULL;
    *trusted = file->trusted;
    return state;
}

void sl_state_file_store(sl_state_file *file, json_t *state)
{
    pthread_mutex_lock(&file->lock);
    json_decref(file->next);
    file->next = state;
    file->given++;
    pthread_cond_broadcast(&file->changed);
    pthread_mutex_unlock(&file->lock);
}

bool sl_state_file_flush(sl_state_file *file, sl_nanos timeout)
{
    sl_nanos limit = {sl_monotonic_now().ns + timeout.ns};
    pthread_mutex_lock(&file->lock);
    int64_t awaited = file->awaited = ++file->given;
    pthread_cond_broadcast(&file->changed);
    while (file->running && file->written < awaited && sl_monotonic_now().ns < limit.ns)
        sl_condition_wait(&file->changed, &file->lock, limit);
    bool is_on_disk = file->written >= awaited && !file->failing;
    pthread_mutex_unlock(&file->lock);
    return is_on_disk;
}

void sl_state_file_flush_blackout(sl_state_file *file)
{
    pthread_mutex_lock(&file->lock);
    bool is_on_disk = !differs(file->saved, sl_arming_read(file->arming)) && !file->writing;
    pthread_mutex_unlock(&file->lock);
    if (!is_on_disk)
        sl_state_file_flush(file, SL_NANOS(BLACKOUT_TIMEOUT));
}
