#include "service/library.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <time.h>

#include "base/text.h"
#include "system/identity.h"

#define EXTENSION ".show"

enum { MOST_SHOWS = 500, SETTLING_SECONDS = 2, USUAL_RATE = 48000 };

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

/* Returns when the file last changed. */
static time_t take_stamp(const listing *list, int index, uint8_t stamp[16])
{
    const char *name = list->entries[index]->d_name;
    char text[PATH_MAX];
    struct stat status = {0};
    if (resolve(list, name, text, &(sl_error){0}))
        stat(text, &status);
    sl_format(text, sizeof text, "%s/%llu/%lld/%lld.%ld/%o/%u/%u", name,
              (unsigned long long)status.st_ino, (long long)status.st_size,
              (long long)status.st_mtim.tv_sec, status.st_mtim.tv_nsec, status.st_mode,
              status.st_uid, status.st_gid);
    sl_identity_mix(stamp, text);
    return status.st_ctime;
}

static void take_fingerprint(const listing *list, const sl_rules *rules, uint8_t fingerprint[16])
{
    memset(fingerprint, 0, 16);
    for (int i = 0; i < list->count; i++)
        take_stamp(list, i, fingerprint);
    for (size_t i = 0; i < rules->playlist_count; i++) {
        sl_identity_mix(fingerprint, "/");
        sl_identity_mix(fingerprint, rules->playlists[i].name.text);
        for (size_t k = 0; k < rules->playlists[i].count; k++)
            sl_identity_mix(fingerprint, rules->playlists[i].shows[k].text);
    }
}

bool sl_library_is_current(const sl_library *library, const char *folder, const sl_rules *rules)
{
    listing list = {0};
    uint8_t fingerprint[16];
    bool listed = list_folder(&list, folder, &(sl_error){0});
    take_fingerprint(&list, rules, fingerprint);
    free_listing(&list);
    bool all_open = true;
    for (const sl_entry *entry = library->entries; entry < library->entries + library->count;
         entry++)
        all_open &= entry->is_playlist || (entry->show && library->all);
    return !listed ||
           (all_open && memcmp(fingerprint, library->fingerprint, sizeof fingerprint) == 0);
}

static const sl_entry *earlier_entry(const sl_library *previous, const sl_entry *entry)
{
    for (size_t i = 0; previous && i < previous->count; i++)
        if (previous->entries[i].is_playlist == entry->is_playlist &&
            strcmp(previous->entries[i].name, entry->name) == 0)
            return &previous->entries[i];
    return NULL;
}

/* A file that is as it was is not opened again. */
static void open_show(sl_entry *entry, const listing *list, int index,
                      const sl_library_config *config)
{
    const char *name = list->entries[index]->d_name;
    char path[PATH_MAX];
    sl_infile file;
    sl_error why = {0};
    sl_copy_name(entry->name, sizeof entry->name, name);
    time_t changed = take_stamp(list, index, entry->stamp);
    const sl_entry *earlier = earlier_entry(config->previous, entry);
    if (earlier && earlier->show && memcmp(earlier->stamp, entry->stamp, sizeof entry->stamp) == 0)
        entry->show = sl_show_share(earlier->show);
    else if ((index < MOST_SHOWS || sl_fail(&why, "the folder has over %d shows", MOST_SHOWS)) &&
             resolve(list, name, path, &why) && sl_infile_open(&file, path, &why))
        entry->show = sl_show_read(file, entry->name, config->log, &why);
    else
        sl_error_prefix(&why, "%s", entry->name);
    if (entry->show)
        return;
    sl_copy_name(entry->fault, sizeof entry->fault, why.text);
    entry->is_settling = config->previous && llabs(time(NULL) - changed) < SETTLING_SECONDS;
}

static int vote(const sl_library *self, const char *name)
{
    const sl_entry *entry = sl_library_find(self, name, &(sl_error){0});
    if (!entry)
        return 0;
    return entry->show->manifest.base.rate == USUAL_RATE ? 4 * MOST_SHOWS : -4 * MOST_SHOWS;
}

/* The outputs stay open, so they have one rate: that of most shows that the venue file names, or
 * else the one that they have while any show has it too, or else that of most shows. */
static void keep_one_rate(sl_library *self, const sl_library_config *config)
{
    const sl_rules *rules = config->rules;
    int64_t balance = 0;
    for (size_t i = 0; i < rules->zone_count; i++)
        balance += vote(self, rules->zones[i].idle.text);
    int64_t incumbent = 0;
    for (size_t i = 0; i < rules->schedule.count; i++)
        balance += vote(self, rules->schedule.entries[i].name);
    for (size_t i = 0; i < rules->playlist_count; i++)
        balance += vote(self, rules->playlists[i].shows[0].text);
    self->rate = config->previous ? config->previous->rate : USUAL_RATE;
    for (const sl_entry *entry = self->entries; entry < self->entries + self->count; entry++) {
        int rate = entry->show ? entry->show->manifest.base.rate : 0;
        int side = rate == USUAL_RATE ? 1 : -1;
        balance += rate ? side : 0;
        incumbent = config->previous && rate == self->rate ? side * 2 * MOST_SHOWS : incumbent;
    }
    bool stays = config->is_rescan && (incumbent || config->is_playing);
    if (!stays && (balance + incumbent != 0 || !config->previous))
        self->rate = balance + incumbent >= 0 ? USUAL_RATE : 2 * USUAL_RATE;
    for (sl_entry *entry = self->entries; entry < self->entries + self->count; entry++)
        if (entry->show && entry->show->manifest.base.rate != self->rate)
            sl_format(entry->fault, sizeof entry->fault,
                      "%s: it runs at %d Hz, unlike the other shows; make it again at their rate",
                      entry->name, entry->show->manifest.base.rate);
}

static bool has_shows(const sl_program *program, sl_show *const *shows, size_t count,
                      bool whole_units)
{
    bool same =
        program && program->playlist.count == count && program->playlist.whole_units == whole_units;
    for (size_t i = 0; same && i < count; i++)
        same = program->playlist.items[i].file == shows[i];
    return same;
}

static bool make_program(sl_entry *entry, sl_show *const *shows, size_t count,
                         const sl_library_config *config, sl_error *err)
{
    const sl_entry *earlier = earlier_entry(config->previous, entry);
    if (earlier && has_shows(earlier->program, shows, count, config->whole_units))
        entry->program = sl_program_share(earlier->program);
    else if ((entry->program =
                  sl_program_make(entry->name, shows, count, config->whole_units, err)))
        entry->program->is_playlist = entry->is_playlist;
    return entry->program != NULL;
}

static bool add_playlist(sl_library *self, size_t show_count, const sl_show_list *list,
                         const sl_library_config *config, sl_error *err)
{
    sl_library files = {self->entries, .count = show_count};
    sl_entry *entry = &self->entries[self->count++];
    sl_show **shows = sl_alloc(list->count, sizeof(sl_show *), err);
    entry->is_playlist = true;
    sl_copy_name(entry->name, sizeof entry->name, list->name.text);
    for (size_t i = 0; shows && i < list->count && !entry->fault[0]; i++) {
        sl_error why;
        const sl_entry *member = sl_library_find(&files, list->shows[i].text, &why);
        if (member) {
            shows[i] = member->show;
        } else {
            sl_error_prefix(&why, "%s", entry->name);
            sl_copy_name(entry->fault, sizeof entry->fault, why.text);
        }
    }
    bool ok = shows && (entry->fault[0] || make_program(entry, shows, list->count, config, err));
    free(shows);
    return ok;
}

static bool make_programs(sl_library *self, const sl_library_config *config, sl_error *err)
{
    size_t show_count = self->count;
    size_t playable = 0;
    sl_show **shows = sl_alloc(show_count, sizeof(sl_show *), err);
    bool ok = shows != NULL;
    keep_one_rate(self, config);
    for (sl_entry *entry = self->entries; ok && entry < self->entries + show_count; entry++) {
        if (entry->fault[0])
            continue;
        shows[playable++] = entry->show;
        ok = make_program(entry, &entry->show, 1, config, err);
    }
    for (size_t i = 0; ok && i < config->rules->playlist_count; i++)
        ok = add_playlist(self, show_count, &config->rules->playlists[i], config, err);
    ok = ok && (!playable || (self->all = sl_program_make("", shows, playable, false, err)));
    free(shows);
    return ok;
}

sl_library *sl_library_open(const sl_library_config *config, sl_error *err)
{
    listing list = {0};
    sl_library *self = sl_alloc(1, sizeof *self, err);
    bool ok = self && list_folder(&list, config->folder, err) &&
              (self->entries = sl_alloc((size_t)list.count + config->rules->playlist_count,
                                        sizeof(sl_entry), err));
    if (ok) {
        take_fingerprint(&list, config->rules, self->fingerprint);
        self->count = (size_t)list.count;
        self->whole_units = config->whole_units;
    }
    for (int i = 0; ok && i < list.count; i++)
        open_show(&self->entries[i], &list, i, config);
    free_listing(&list);
    if (ok && make_programs(self, config, err))
        return self;
    sl_library_close(self);
    return NULL;
}

void sl_library_close(sl_library *library)
{
    if (!library)
        return;
    for (size_t i = 0; library->entries && i < library->count; i++) {
        sl_program_release(library->entries[i].program);
        sl_show_close(library->entries[i].show);
    }
    sl_program_release(library->all);
    free(library->entries);
    free(library);
}

bool sl_library_equal(const sl_library *a, const sl_library *b)
{
    bool same = a->count == b->count && a->rate == b->rate;
    for (size_t i = 0; same && i < a->count; i++) {
        const sl_entry *ours = &a->entries[i];
        const sl_entry *theirs = &b->entries[i];
        same = strcmp(ours->name, theirs->name) == 0 && ours->program == theirs->program &&
               ours->is_settling == theirs->is_settling &&
               (ours->is_settling || strcmp(ours->fault, theirs->fault) == 0);
    }
    return same;
}

const sl_entry *sl_library_find(const sl_library *library, const char *name, sl_error *err)
{
    char longer[SL_SHOW_NAME_SIZE + sizeof EXTENSION];
    sl_format(longer, sizeof longer, "%s" EXTENSION, name);
    sl_hint hint = sl_hint_for(strchr(name, '.') ? name : longer);
    for (int round = 0; round < 4; round++) {
        for (size_t i = 0; i < library->count; i++) {
            const sl_entry *entry = &library->entries[i];
            const char *wanted = round % 2 ? longer : name;
            if (round < 2 ? strcmp(entry->name, wanted) != 0
                          : !sl_names_are_alike(entry->name, wanted))
                continue;
            if (entry->fault[0])
                sl_fail(err, "%s", entry->fault);
            return entry->fault[0] ? NULL : entry;
        }
    }
    size_t word = strcspn(name, " \t");
    for (size_t i = 0; i < library->count; i++) {
        const char *known = library->entries[i].name;
        sl_hint_offer(&hint, known);
        if (name[word] && strncasecmp(known, name, word) == 0 &&
            (!known[word] || strcmp(known + word, EXTENSION) == 0)) {
            sl_misuse(err,
                      "there is no show '%s'; '%.*s' is one, but only 'fade TIME' can follow it",
                      name, (int)word, name);
            return NULL;
        }
    }
    sl_misuse(err, "there is no show '%s'; %s", name,
              library->count ? sl_hint_advice(&hint) : "the folder has no .show files");
    return NULL;
}

void sl_library_resolve_fade(const sl_library *library, sl_request *request)
{
    char whole[SL_SHOW_NAME_SIZE];
    sl_format(whole, sizeof whole, "%s%sfade %s", request->subject, request->subject[0] ? " " : "",
              request->fade_text);
    if (request->verb != SL_VERB_PLAY || !request->fade_text[0] ||
        !sl_library_find(library, whole, &(sl_error){0}))
        return;
    memcpy(request->subject, whole, sizeof whole);
    request->fade_text[0] = '\0';
    request->fade.ns = 0;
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

static void check_request(audit *self, const sl_request *request, int line)
{
    sl_request own = *request;
    sl_library_resolve_fade(self->library, &own);
    check_name(self, own.subject, line);
}

/* Shows are shared between venues, so what their cues name is only warned of. */
static void check_cues(const audit *self, const sl_rules *rules, const sl_entry *entry)
{
    const sl_manifest *show = &entry->show->manifest;
    for (const sl_cue *cue = show->cues; cue < show->cues + show->cue_count; cue++) {
        sl_request request;
        sl_error why;
        if (cue->action != SL_CUE_COMMANDS)
            continue;
        bool ok = sl_request_from_cue(&request, cue->target, &why) &&
                  sl_rules_zone(rules, request.zone, &why);
        if (ok && sl_request_is(&request, SL_VERB_TAKES_SHOW) && request.subject[0]) {
            sl_library_resolve_fade(self->library, &request);
            ok = sl_library_find(self->library, request.subject, &why) != NULL;
        }
        if (!ok)
            sl_warn(self->log, "%s: the cue '%s' will be refused: %s", entry->name, cue->name,
                    why.text);
    }
}

bool sl_library_check(const sl_library *library, const sl_rules *rules, const char *path,
                      const sl_log *log, sl_error *err)
{
    audit self = {library, path, log, .first = err};
    const sl_remote_access *remote = &rules->access.remote;
    for (size_t i = 0; i < rules->playlist_count; i++)
        for (size_t k = 0; k < rules->playlists[i].count; k++)
            check_name(&self, rules->playlists[i].shows[k].text, rules->playlists[i].shows[k].line);
    for (const sl_zone_rules *zone = rules->zones; zone < rules->zones + rules->zone_count;
         zone++) {
        check_name(&self, zone->idle.text, zone->idle.line);
        for (size_t i = 0; zone->chase && i < zone->chase->show_count; i++)
            check_name(&self, zone->chase->shows[i].name.text, zone->chase->shows[i].name.line);
    }
    for (size_t i = 0; i < rules->schedule.count; i++)
        check_name(&self, rules->schedule.entries[i].name, rules->schedule.entries[i].line);
    for (size_t i = 0; i < rules->schedule.command_count; i++) {
        const sl_schedule_entry *entry = &rules->schedule.commands[i];
        sl_request request;
        if (sl_request_from_line(&request, entry->name, &(sl_error){0}) &&
            sl_request_is(&request, SL_VERB_TAKES_SHOW))
            check_request(&self, &request, entry->line);
    }
    for (size_t i = 0; i < remote->trigger_count; i++)
        if (sl_request_is(&remote->triggers[i].request, SL_VERB_TAKES_SHOW))
            check_request(&self, &remote->triggers[i].request, remote->triggers[i].line);
    for (size_t i = 0; i < library->count; i++)
        if (library->entries[i].show && library->entries[i].program)
            check_cues(&self, rules, &library->entries[i]);
    return !self.failed;
}
