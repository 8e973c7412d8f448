#include "service/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/venue/calendar.h"
#include "system/thread.h"

enum { KEPT_ENTRIES = 1000, LARGEST_LOG = 4 << 20, LONGEST_TEXT = 600 };

typedef struct {
    sl_label time;
    sl_log_level level;
    char text[LONGEST_TEXT];
} entry;

struct sl_journal {
    sl_log log;
    const sl_log *onward;
    char log_path[PATH_MAX], old_log_path[PATH_MAX];
    int folder; /* held locked; -1 if nothing is kept */
    bool failing;
    pthread_t thread;

    pthread_mutex_t lock; /* for all that follows */
    pthread_cond_t changed;
    entry entries[KEPT_ENTRIES]; /* by ID, which counts from 1 */
    int64_t last, written, warnings;
    bool closing;
};

static void add(sl_journal *self, const char *time, sl_log_level level, const char *text)
{
    entry *added = &self->entries[++self->last % KEPT_ENTRIES];
    added->level = level;
    sl_copy_name(added->time.text, sizeof added->time.text, time);
    sl_copy_name(added->text, sizeof added->text, text);
}

static void take_message(void *context, sl_log_level level, const char *text)
{
    sl_journal *self = context;
    sl_label time = sl_local_text(sl_wall_now());
    pthread_mutex_lock(&self->lock);
    add(self, time.text, level, text);
    self->warnings += level == SL_LOG_WARNING;
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
}

static bool pass_on_progress(void *context, const char *task, double done)
{
    return sl_progress(((const sl_journal *)context)->onward, task, done, &(sl_error){0});
}

static json_t *entry_to_json(const entry *at)
{
    return json_pack("{ss ss ss}", "time", at->time.text, "level",
                     at->level == SL_LOG_WARNING ? "warning" : "note", "text", at->text);
}

static void write_entry(sl_journal *self, const entry *at)
{
    if (self->onward->message)
        self->onward->message(self->onward->context, at->level, at->text);
    if (self->folder < 0)
        return;
    json_t *json = entry_to_json(at);
    FILE *file = fopen(self->log_path, "ae");
    bool ok = file && json_dumpf(json, file, 0) == 0 && fputc('\n', file) != EOF;
    if (ok && ftell(file) > LARGEST_LOG)
        (void)rename(self->log_path, self->old_log_path);
    ok &= file && fclose(file) == 0;
    if (!ok && !self->failing)
        sl_warn(&self->log, "%s: cannot write: %s; the show plays on", self->log_path,
                strerror(errno));
    self->failing = !ok;
    json_decref(json);
}

static void *write_behind(void *context)
{
    sl_journal *self = context;
    pthread_mutex_lock(&self->lock);
    while (!self->closing || self->written < self->last) {
        if (self->written == self->last) {
            pthread_cond_wait(&self->changed, &self->lock);
            continue;
        }
        self->written = sl_max(self->written, self->last - KEPT_ENTRIES) + 1;
        entry copy = self->entries[self->written % KEPT_ENTRIES];
        pthread_mutex_unlock(&self->lock);
        write_entry(self, &copy);
        pthread_mutex_lock(&self->lock);
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

/* A line that a power cut has left broken is passed over. */
static void read_log(sl_journal *self, const char *path)
{
    FILE *file = fopen(path, "re");
    char line[8 * LONGEST_TEXT];
    while (file && fgets(line, sizeof line, file)) {
        json_t *json = json_loads(line, 0, NULL);
        const char *time = NULL;
        const char *level = NULL;
        const char *text = NULL;
        if (json_unpack(json, "{ss ss ss}", "time", &time, "level", &level, "text", &text) == 0)
            add(self, time, strcmp(level, "warning") == 0 ? SL_LOG_WARNING : SL_LOG_NOTE, text);
        json_decref(json);
    }
    if (file)
        (void)fclose(file);
    self->written = self->last;
}

static void take_folder(sl_journal *self, const char *folder)
{
    sl_format(self->log_path, PATH_MAX, "%s/log.jsonl", folder);
    sl_format(self->old_log_path, PATH_MAX, "%s/log.1.jsonl", folder);
    bool exists = mkdir(folder, 0755) == 0 || errno == EEXIST;
    self->folder = exists ? open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (self->folder >= 0 && access(folder, W_OK) == 0 &&
        flock(self->folder, LOCK_EX | LOCK_NB) == 0) {
        read_log(self, self->old_log_path);
        read_log(self, self->log_path);
        return;
    }
    sl_warn(&self->log, "%s: %s, so no log or state is kept; name another folder with `state`",
            folder, errno == EWOULDBLOCK ? "another showlock uses it" : strerror(errno));
    if (self->folder >= 0)
        close(self->folder);
    self->folder = -1;
}

static void free_journal(sl_journal *self)
{
    if (self->folder >= 0)
        close(self->folder);
    pthread_cond_destroy(&self->changed);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

sl_journal *sl_journal_open(const char *folder, const sl_log *onward, sl_error *err)
{
    sl_journal *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->log = (sl_log){self, take_message, pass_on_progress};
    self->onward = onward;
    pthread_mutex_init(&self->lock, NULL);
    sl_condition_init(&self->changed);
    take_folder(self, folder);
    if (sl_thread_start(&self->thread, "journal", 0, write_behind, self, NULL, err))
        return self;
    free_journal(self);
    return NULL;
}

void sl_journal_close(sl_journal *journal)
{
    if (!journal)
        return;
    pthread_mutex_lock(&journal->lock);
    journal->closing = true;
    pthread_cond_broadcast(&journal->changed);
    pthread_mutex_unlock(&journal->lock);
    pthread_join(journal->thread, NULL);
    free_journal(journal);
}

const sl_log *sl_journal_log(const sl_journal *journal)
{
    return &journal->log;
}

json_t *sl_journal_entries(sl_journal *journal, int64_t after)
{
    json_t *entries = json_array();
    pthread_mutex_lock(&journal->lock);
    for (int64_t id = sl_max(sl_max(after, 0), journal->last - KEPT_ENTRIES) + 1;
         id <= journal->last; id++) {
        json_t *json = entry_to_json(&journal->entries[id % KEPT_ENTRIES]);
        json_object_set_new(json, "id", json_integer(id));
        json_array_append_new(entries, json);
    }
    pthread_mutex_unlock(&journal->lock);
    return entries;
}

int64_t sl_journal_last_id(sl_journal *journal)
{
    pthread_mutex_lock(&journal->lock);
    int64_t last = journal->last;
    pthread_mutex_unlock(&journal->lock);
    return last;
}

int64_t sl_journal_warnings(sl_journal *journal)
{
    pthread_mutex_lock(&journal->lock);
    int64_t warnings = journal->warnings;
    pthread_mutex_unlock(&journal->lock);
    return warnings;
}

bool sl_journal_has_folder(const sl_journal *journal)
{
    return journal->folder >= 0;
}
