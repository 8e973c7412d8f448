#include "service/library.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/text.h"
#include "system/identity.h"

#define EXTENSION ".show"

enum { MOST_SHOWS = 500, MOST_ITEMS = 2000, USUAL_RATE = 48000 };

typedef struct {
    char folder[PATH_MAX];
    struct dirent **entries;
    int count;
} listing;

static int is_show_name(const struct dirent *entry)
{
    const char *dot = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && dot && strcasecmp(dot, EXTENSION) == 0;
}

static bool list_folder(listing *list, const char *folder, sl_error *err)
{
    list->count = realpath(folder, list->folder)
                      ? scandir(folder, &list->entries, is_show_name, alphasort)
                      : -1;
    return list->count >= 0 ||
           sl_fail(err, "%s: cannot list the shows: %s", folder, strerror(errno));
}

static void free_listing(listing *list)
{
    for (int i = 0; i < list->count; i++)
        free(list->entries[i]);
    free(list->entries);
}

static bool resolve(const listing *list, const char *name, char real[PATH_MAX], sl_error *err)
{
    char path[PATH_MAX];
    size_t length = strlen(list->folder);
    sl_format(path, sizeof path, "%s/%s", list->folder, name);
    if (!realpath(path, real))
        return sl_fail(err, "%s", strerror(errno));
    return (strncmp(real, list->folder, length) == 0 && (real[length] == '/' || length == 1)) ||
           sl_fail(err, "it is a link that leads out of the shows folder");
}

static void take_fingerprint(const listing *list, const sl_rules *rules, uint8_t fingerprint[16])
{
    memset(fingerprint, 0, 16);
    for (int i = 0; i < list->count; i++) {
        char text[PATH_MAX];
        struct stat status = {0};
        if (resolve(list, list->entries[i]->d_name, text, &(sl_error){0}))
            stat(text, &status);
        sl_format(text, sizeof text, "%s/%llu/%lld/%lld.%ld/%o/%u/%u", list->entries[i]->d_name,
                  (unsigned long long)status.st_ino, (long long)status.st_size,
                  (long long)status.st_mtim.tv_sec, status.st_mtim.tv_nsec, status.st_mode,
                  status.st_uid, status.st_gid);
        sl_identity_mix(fingerprint, text);
    }
    for (size_t i = 0; i < rules->playlist_count; i++) {
        sl_identity_mix(fingerprint, "/");
        sl_identity_mix(fingerprint, rules->playlists[i].name.text);
        for (size_t k = 0; k < rules->playlists[i].count; k++)
            sl_identity_mix(fingerprint, rules->playlists[i].shows[k].text);
    }
}

bool sl_library_fingerprint(const char *folder, const sl_rules *rules, uint8_t fingerprint[16],
                            sl_error *err)
{
    listing list = {0};
    bool ok = list_folder(&list, folder, err);
    take_fingerprint(&list, rules, fingerprint);
    free_listing(&list);
    return ok;
}

static void open_show(sl_entry *entry, const listing *list, int index, const sl_log *log)
{
    const char *name = list->entries[index]->d_name;
    char path[PATH_MAX];
    sl_infile file;
    sl_error why = {0};
    sl_copy_name(entry->name, sizeof entry->name, name);
    if ((index < MOST_SHOWS || sl_fail(&why, "the folder has over %d shows", MOST_SHOWS)) &&
        resolve(list, name, path, &why) && sl_infile_open(&file, path, &why))
        entry->show = sl_show_read(file, entry->name, log, &why);
    else
        sl_error_prefix(&why, "%s", entry->name);
    struct stat status = {0};
    if (entry->show)
        fstat(entry->show->file.fd, &status);
    else
        sl_copy_name(entry->fault, sizeof entry->fault, why.text);
    entry->written = status.st_mtim;
}

bool sl_entry_is_stale(const sl_entry *entry)
{
    struct stat status;
    return entry->show && fstat(entry->show->file.fd, &status) == 0 &&
           (status.st_nlink == 0 || status.st_mtim.tv_sec != entry->written.tv_sec ||
            status.st_mtim.tv_nsec != entry->written.tv_nsec);
}

static int vote(const sl_library *self, const char *name)
{
    const sl_entry *entry = sl_library_find(self, name, &(sl_error){0});
    if (!entry)
        return 0;
    return entry->show->manifest.base.rate == USUAL_RATE ? MOST_SHOWS : -MOST_SHOWS;
}

/* The outputs stay open, so they have one rate: that of most shows that the venue file names, or
 * else of most shows. */
static void keep_one_rate(sl_library *self, const sl_rules *rules)
{
    int64_t balance = vote(self, rules->idle.text);
    for (size_t i = 0; i < rules->schedule.count; i++)
        balance += vote(self, rules->schedule.entries[i].name);
    for (size_t i = 0; i < rules->playlist_count; i++)
        balance += vote(self, rules->playlists[i].shows[0].text);
    for (const sl_entry *entry = self->entries; entry < self->entries + self->count; entry++)
        if (entry->show)
            balance += entry->show->manifest.base.rate == USUAL_RATE ? 1 : -1;
    for (sl_entry *entry = self->entries; entry < self->entries + self->count; entry++)
        if (entry->show && (entry->show->manifest.base.rate == USUAL_RATE) != (balance >= 0))
            sl_format(entry->fault, sizeof entry->fault,
                      "%s: it runs at %d Hz, unlike the other shows; make it again at their rate",
                      entry->name, entry->show->manifest.base.rate);
}

static bool add_item(sl_library *self, sl_show *show, sl_error *err)
{
    if (self->timeline_count == MOST_ITEMS)
        return sl_fail(err, "the shows and playlists have over %d entries in all", MOST_ITEMS);
    sl_show **timeline = sl_grow(self->timeline, self->timeline_count, sizeof(sl_show *), err);
    if (!timeline)
        return false;
    self->timeline = timeline;
    timeline[self->timeline_count++] = show;
    return true;
}

static bool add_playlist(sl_library *self, size_t show_count, const sl_show_list *list,
                         sl_error *err)
{
    sl_library shows = {self->entries, .count = show_count};
    sl_entry *entry = &self->entries[self->count++];
    *entry = (sl_entry){.is_playlist = true, .first = self->timeline_count, list->count};
    sl_copy_name(entry->name, sizeof entry->name, list->name.text);
    for (size_t i = 0; i < list->count; i++) {
        sl_error why;
        const sl_entry *member = sl_library_find(&shows, list->shows[i].text, &why);
        if (!member) {
            sl_error_prefix(&why, "%s", entry->name);
            sl_copy_name(entry->fault, sizeof entry->fault, why.text);
            self->timeline_count = entry->first;
            entry->count = 0;
            return true;
        }
        if (!add_item(self, member->show, err))
            return false;
    }
    return true;
}

static bool add_blank(sl_library *self, sl_error *err)
{
    sl_show *show = self->blank = sl_alloc(1, sizeof *show, err);
    if (!show)
        return false;
    *show = (sl_show){sl_duplicate("no show", err),
                      {.fd = -1},
                      {.base = sl_timebase_at(USUAL_RATE), .duration = {USUAL_RATE}},
                      sl_alloc(1, sizeof(sl_chunk_place), err),
                      .chunk_count = 1};
    return show->name && show->chunks && add_item(self, show, err);
}

static bool lay_out(sl_library *self, const sl_rules *rules, sl_error *err)
{
    size_t show_count = self->count;
    keep_one_rate(self, rules);
    for (sl_entry *entry = self->entries; entry < self->entries + show_count; entry++) {
        entry->first = self->timeline_count;
        entry->count = !entry->fault[0];
        if (entry->count && !add_item(self, entry->show, err))
            return false;
    }
    for (size_t i = 0; i < rules->playlist_count; i++)
        if (!add_playlist(self, show_count, &rules->playlists[i], err))
            return false;
    return self->timeline_count || add_blank(self, err);
}

sl_library *sl_library_open(const char *folder, const sl_rules *rules, const sl_log *log,
                            sl_error *err)
{
    listing list = {0};
    sl_library *self = sl_alloc(1, sizeof *self, err);
    bool ok = self && list_folder(&list, folder, err) &&
              (self->entries =
                   sl_alloc((size_t)list.count + rules->playlist_count, sizeof(sl_entry), err));
    if (ok) {
        take_fingerprint(&list, rules, self->fingerprint);
        self->count = (size_t)list.count;
    }
    for (int i = 0; ok && i < list.count; i++)
        open_show(&self->entries[i], &list, i, log);
    free_listing(&list);
    if (ok && lay_out(self, rules, err))
        return self;
    sl_library_close(self);
    return NULL;
}

void sl_library_close(sl_library *library)
{
    if (!library)
        return;
    for (size_t i = 0; library->entries && i < library->count; i++)
        sl_show_close(library->entries[i].show);
    sl_show_close(library->blank);
    free(library->entries);
    free(library->timeline);
    free(library);
}

void sl_library_place(sl_library *library, const sl_playlist *playlist)
{
    for (size_t i = 0; i < library->count; i++) {
        sl_entry *entry = &library->entries[i];
        if (!entry->count)
            continue;
        const sl_playlist_item *last = &playlist->items[entry->first + entry->count - 1];
        entry->range =
            (sl_range){playlist->items[entry->first].start, {last->start.n + last->length.n}};
    }
}

const sl_entry *sl_library_find(const sl_library *library, const char *name, sl_error *err)
{
    char longer[SL_SHOW_NAME_SIZE + sizeof EXTENSION];
    sl_format(longer, sizeof longer, "%s" EXTENSION, name);
    sl_hint hint = sl_hint_for(strchr(name, '.') ? name : longer);
    for (int round = 0; round < 4; round++) {
        for (size_t i = 0; i < library->count; i++) {
            const sl_entry *entry = &library->entries[i];
            if ((round < 2 ? strcmp : strcasecmp)(entry->name, round % 2 ? longer : name) != 0)
                continue;
            if (entry->fault[0])
                sl_fail(err, "%s", entry->fault);
            return entry->fault[0] ? NULL : entry;
        }
    }
    for (size_t i = 0; i < library->count; i++)
        sl_hint_offer(&hint, library->entries[i].name);
    sl_misuse(err, "there is no show '%s'; %s", name,
              library->count ? sl_hint_advice(&hint) : "the folder has no .show files");
    return NULL;
}

const sl_entry *sl_library_playing(const sl_library *library, const sl_move *move)
{
    for (size_t i = 0; i < library->count; i++)
        if (library->entries[i].count && library->entries[i].range.to.n == move->range.to.n)
            return &library->entries[i];
    return NULL;
}

typedef struct {
    const sl_library *library;
    const char *path;
    const sl_log *log;
    sl_error *first;
    bool failed;
} audit;

static void check_name(audit *self, const char *name, int line)
{
    sl_error why;
    if (!*name || sl_library_find(self->library, name, &why))
        return;
    sl_warn(self->log, "%s: line %d: %s", self->path, line, why.text);
    if (!self->failed)
        sl_fail(self->first, "%s: line %d: %s", self->path, line, why.text);
    self->failed = true;
}

bool sl_library_check(const sl_library *library, const sl_rules *rules, const char *path,
                      const sl_log *log, sl_error *err)
{
    audit self = {library, path, log, .first = err};
    const sl_remote_access *remote = &rules->access.remote;
    for (size_t i = 0; i < rules->playlist_count; i++)
        for (size_t k = 0; k < rules->playlists[i].count; k++)
            check_name(&self, rules->playlists[i].shows[k].text, rules->playlists[i].shows[k].line);
    check_name(&self, rules->idle.text, rules->idle.line);
    for (size_t i = 0; i < rules->schedule.count; i++)
        check_name(&self, rules->schedule.entries[i].name, rules->schedule.entries[i].line);
    for (size_t i = 0; i < remote->trigger_count; i++)
        if (sl_request_is(&remote->triggers[i].request, SL_VERB_TAKES_SHOW))
            check_name(&self, remote->triggers[i].request.subject, remote->triggers[i].line);
    return !self.failed;
}
