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

static void take_fingerprint(const listing *list, const sl_house *house, uint8_t fingerprint[16])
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
    for (size_t i = 0; i < house->playlist_count; i++) {
        sl_identity_mix(fingerprint, "/");
        sl_identity_mix(fingerprint, house->playlists[i].name.text);
        for (size_t k = 0; k < house->playlists[i].count; k++)
            sl_identity_mix(fingerprint, house->playlists[i].shows[k].text);
    }
}

bool sl_repertoire_fingerprint(const char *folder, const sl_house *house, uint8_t fingerprint[16],
                               sl_error *err)
{
    listing list = {0};
    bool ok = list_folder(&list, folder, err);
    take_fingerprint(&list, house, fingerprint);
    free_listing(&list);
    return ok;
}

static void open_show(sl_piece *piece, const listing *list, int index, const sl_log *log)
{
    const char *name = list->entries[index]->d_name;
    char path[PATH_MAX];
    sl_infile file;
    sl_error why = {0};
    sl_copy_name(piece->name, sizeof piece->name, name);
    if ((index < MOST_SHOWS || sl_fail(&why, "the folder has over %d shows", MOST_SHOWS)) &&
        resolve(list, name, path, &why) && sl_infile_open(&file, path, &why))
        piece->show = sl_show_read(file, piece->name, log, &why);
    else
        sl_error_prefix(&why, "%s", piece->name);
    struct stat status = {0};
    if (piece->show)
        fstat(piece->show->file.fd, &status);
    else
        sl_copy_name(piece->trouble, sizeof piece->trouble, why.text);
    piece->written = status.st_mtim;
}

bool sl_piece_is_stale(const sl_piece *piece)
{
    struct stat status;
    return piece->show && fstat(piece->show->file.fd, &status) == 0 &&
           (status.st_nlink == 0 || status.st_mtim.tv_sec != piece->written.tv_sec ||
            status.st_mtim.tv_nsec != piece->written.tv_nsec);
}

static int vote(const sl_repertoire *self, const char *name)
{
    const sl_piece *piece = sl_repertoire_find(self, name, &(sl_error){0});
    if (!piece)
        return 0;
    return piece->show->manifest.base.rate == USUAL_RATE ? MOST_SHOWS : -MOST_SHOWS;
}

/* The outputs stay open, so they have one rate: that of most shows that the venue file names, or
 * else of most shows. */
static void keep_one_rate(sl_repertoire *self, const sl_house *house)
{
    int64_t balance = vote(self, house->idle.text);
    for (size_t i = 0; i < house->schedule.count; i++)
        balance += vote(self, house->schedule.bookings[i].name);
    for (size_t i = 0; i < house->playlist_count; i++)
        balance += vote(self, house->playlists[i].shows[0].text);
    for (const sl_piece *piece = self->pieces; piece < self->pieces + self->count; piece++)
        if (piece->show)
            balance += piece->show->manifest.base.rate == USUAL_RATE ? 1 : -1;
    for (sl_piece *piece = self->pieces; piece < self->pieces + self->count; piece++)
        if (piece->show && (piece->show->manifest.base.rate == USUAL_RATE) != (balance >= 0))
            sl_format(piece->trouble, sizeof piece->trouble,
                      "%s: it runs at %d Hz, unlike the other shows; make it again at their rate",
                      piece->name, piece->show->manifest.base.rate);
}

static bool add_item(sl_repertoire *self, sl_show *show, sl_error *err)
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

static bool add_playlist(sl_repertoire *self, size_t show_count, const sl_show_list *list,
                         sl_error *err)
{
    sl_repertoire shows = {self->pieces, .count = show_count};
    sl_piece *piece = &self->pieces[self->count++];
    *piece = (sl_piece){.is_playlist = true, .first = self->timeline_count, list->count};
    sl_copy_name(piece->name, sizeof piece->name, list->name.text);
    for (size_t i = 0; i < list->count; i++) {
        sl_error why;
        const sl_piece *member = sl_repertoire_find(&shows, list->shows[i].text, &why);
        if (!member) {
            sl_error_prefix(&why, "%s", piece->name);
            sl_copy_name(piece->trouble, sizeof piece->trouble, why.text);
            self->timeline_count = piece->first;
            piece->count = 0;
            return true;
        }
        if (!add_item(self, member->show, err))
            return false;
    }
    return true;
}

static bool add_blank(sl_repertoire *self, sl_error *err)
{
    sl_show *show = self->blank = sl_alloc(1, sizeof *show, err);
    if (!show)
        return false;
    *show = (sl_show){sl_duplicate("no show", err),
                      {.fd = -1},
                      {.base = {USUAL_RATE, {24, 1}}, .duration = {USUAL_RATE}},
                      sl_alloc(1, sizeof(sl_chunk_place), err),
                      .chunk_count = 1};
    return show->name && show->chunks && add_item(self, show, err);
}

static bool lay_out(sl_repertoire *self, const sl_house *house, sl_error *err)
{
    size_t show_count = self->count;
    keep_one_rate(self, house);
    for (sl_piece *piece = self->pieces; piece < self->pieces + show_count; piece++) {
        piece->first = self->timeline_count;
        piece->count = !piece->trouble[0];
        if (piece->count && !add_item(self, piece->show, err))
            return false;
    }
    for (size_t i = 0; i < house->playlist_count; i++)
        if (!add_playlist(self, show_count, &house->playlists[i], err))
            return false;
    return self->timeline_count || add_blank(self, err);
}

sl_repertoire *sl_repertoire_open(const char *folder, const sl_house *house, const sl_log *log,
                                  sl_error *err)
{
    listing list = {0};
    sl_repertoire *self = sl_alloc(1, sizeof *self, err);
    bool ok = self && list_folder(&list, folder, err) &&
              (self->pieces =
                   sl_alloc((size_t)list.count + house->playlist_count, sizeof(sl_piece), err));
    if (ok) {
        take_fingerprint(&list, house, self->fingerprint);
        self->count = (size_t)list.count;
    }
    for (int i = 0; ok && i < list.count; i++)
        open_show(&self->pieces[i], &list, i, log);
    free_listing(&list);
    if (ok && lay_out(self, house, err))
        return self;
    sl_repertoire_close(self);
    return NULL;
}

void sl_repertoire_close(sl_repertoire *repertoire)
{
    if (!repertoire)
        return;
    for (size_t i = 0; repertoire->pieces && i < repertoire->count; i++)
        sl_show_close(repertoire->pieces[i].show);
    sl_show_close(repertoire->blank);
    free(repertoire->pieces);
    free(repertoire->timeline);
    free(repertoire);
}

void sl_repertoire_place(sl_repertoire *repertoire, const sl_playlist *playlist)
{
    for (size_t i = 0; i < repertoire->count; i++) {
        sl_piece *piece = &repertoire->pieces[i];
        if (!piece->count)
            continue;
        const sl_playlist_item *last = &playlist->items[piece->first + piece->count - 1];
        piece->part =
            (sl_part){playlist->items[piece->first].start, {last->start.n + last->length.n}};
    }
}

const sl_piece *sl_repertoire_find(const sl_repertoire *repertoire, const char *name, sl_error *err)
{
    char longer[SL_PIECE_NAME_SIZE + sizeof EXTENSION];
    sl_format(longer, sizeof longer, "%s" EXTENSION, name);
    sl_hint hint = sl_hint_for(strchr(name, '.') ? name : longer);
    for (int round = 0; round < 4; round++) {
        for (size_t i = 0; i < repertoire->count; i++) {
            const sl_piece *piece = &repertoire->pieces[i];
            if ((round < 2 ? strcmp : strcasecmp)(piece->name, round % 2 ? longer : name) != 0)
                continue;
            if (piece->trouble[0])
                sl_fail(err, "%s", piece->trouble);
            return piece->trouble[0] ? NULL : piece;
        }
    }
    for (size_t i = 0; i < repertoire->count; i++)
        sl_hint_offer(&hint, repertoire->pieces[i].name);
    sl_misuse(err, "there is no show '%s'; %s", name,
              repertoire->count ? sl_hint_advice(&hint) : "the folder has no .show files");
    return NULL;
}

const sl_piece *sl_repertoire_playing(const sl_repertoire *repertoire, const sl_move *move)
{
    for (size_t i = 0; i < repertoire->count; i++)
        if (repertoire->pieces[i].count && repertoire->pieces[i].part.to.n == move->part.to.n)
            return &repertoire->pieces[i];
    return NULL;
}

typedef struct {
    const sl_repertoire *repertoire;
    const char *path;
    const sl_log *log;
    sl_error *first;
    bool failed;
} audit;

static void check_name(audit *self, const char *name, int line)
{
    sl_error why;
    if (!*name || sl_repertoire_find(self->repertoire, name, &why))
        return;
    sl_warn(self->log, "%s: line %d: %s", self->path, line, why.text);
    if (!self->failed)
        sl_fail(self->first, "%s: line %d: %s", self->path, line, why.text);
    self->failed = true;
}

bool sl_repertoire_check(const sl_repertoire *repertoire, const sl_house *house, const char *path,
                         const sl_log *log, sl_error *err)
{
    audit self = {repertoire, path, log, .first = err};
    const sl_remote_access *remote = &house->access.remote;
    for (size_t i = 0; i < house->playlist_count; i++)
        for (size_t k = 0; k < house->playlists[i].count; k++)
            check_name(&self, house->playlists[i].shows[k].text, house->playlists[i].shows[k].line);
    check_name(&self, house->idle.text, house->idle.line);
    for (size_t i = 0; i < house->schedule.count; i++)
        check_name(&self, house->schedule.bookings[i].name, house->schedule.bookings[i].line);
    for (size_t i = 0; i < remote->trigger_count; i++)
        if (remote->triggers[i].order.verb <= SL_DO_LOAD)
            check_name(&self, remote->triggers[i].order.values[0], remote->triggers[i].line);
    return !self.failed;
}
