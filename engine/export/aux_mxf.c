#include "engine/export/aux_mxf.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "formats/cinema/effects.h"
#include "formats/cinema/track_writer.h"
#include "formats/media/overwrite.h"
#include "formats/show/manifest_json.h"
#include "formats/show/track_state.h"
#include "formats/wire/klv.h"
#include "timeline/selection.h"

typedef struct {
    const sl_export_settings *settings;
    sl_selection selection;
    sl_manifest manifest; /* of the chosen tracks; it owns only the array of them */
    char *manifest_text;
    sl_track *stats; /* for the track states to count in */
    sl_track_state *track_states;
    sl_track_layout layout;
    int64_t first, unit;
    uint64_t *starts;
    sl_buffer content, bytes;
    sl_outfile file;
} wrapping;

static sl_samples start_of(const wrapping *self, int64_t unit)
{
    return sl_frame_start(unit, self->manifest.base.edit_rate, self->manifest.base.rate);
}

static bool flush(wrapping *self, sl_error *err)
{
    bool ok = self->bytes.failed
                  ? sl_out_of_memory(err)
                  : sl_outfile_write(&self->file, self->bytes.data, self->bytes.size, err);
    sl_buffer_clear(&self->bytes);
    return ok;
}

static bool begin_unit(wrapping *self, sl_error *err)
{
    sl_samples start = start_of(self, self->unit);
    sl_buffer_clear(&self->content);
    sl_effects_begin(&self->content, (uint32_t)self->unit, self->manifest_text);
    for (size_t track = 0; track < self->manifest.track_count; track++) {
        sl_event event;
        for (size_t next = 0;;) {
            if (!sl_track_state_restate(&self->track_states[track], start, &next, &event, err))
                return false;
            if (event.size == 0)
                break;
            event.track = (uint16_t)track;
            sl_effects_add(&self->content, &event, start);
        }
    }
    return true;
}

/* Writes every unit that ends by `position`. */
static bool advance(wrapping *self, sl_samples position, sl_error *err)
{
    while (start_of(self, self->unit + 1).n <= position.n) {
        if (self->unit >= self->first) {
            self->starts[self->unit - self->first] = self->layout.essence_size;
            if (!(self->content.failed
                      ? sl_out_of_memory(err)
                      : sl_effects_pack(&self->bytes, sl_buffer_cursor(&self->content), err)))
                return false;
            self->layout.essence_size += self->bytes.size;
        }
        self->unit++;
        if (!flush(self, err) || !begin_unit(self, err) ||
            !sl_progress(self->settings->log, "exporting",
                         (double)self->unit / (double)(self->first + self->layout.units), err))
            return false;
    }
    return true;
}

static bool take_event(void *context, const sl_event *event, sl_error *err)
{
    wrapping *self = context;
    sl_event own = *event;
    const sl_track *track = &self->settings->show->manifest.tracks[event->track];
    for (own.track = 0;
         own.track < self->selection.count && self->selection.tracks[own.track].track != track;)
        own.track++;
    if (own.track == self->selection.count)
        return true;
    if (!advance(self, own.position, err))
        return false;
    sl_effects_add(&self->content, &own, start_of(self, self->unit));
    return !sl_track_state_changes(&self->track_states[own.track], &own) ||
           sl_track_state_record(&self->track_states[own.track], &own, err);
}

static bool choose_tracks(wrapping *self, const sl_playlist *playlist, sl_error *err)
{
    const sl_manifest *show = &self->settings->show->manifest;
    unsigned kinds =
        SL_KIND_BIT(SL_KIND_LASER) | SL_KIND_BIT(SL_KIND_DMX) | SL_KIND_BIT(SL_KIND_TRANSFORM);
    if (!sl_selection_init(&self->selection, playlist, kinds, self->settings->tracks, err))
        return false;
    size_t count = self->selection.count;
    if (count == 0)
        return sl_misuse(err, "the show has no laser, DMX or transform track to wrap");
    self->manifest =
        (sl_manifest){.base = show->base, show->duration, sl_alloc(count, sizeof(sl_track), err)};
    if (!self->manifest.tracks || !(self->stats = sl_alloc(count, sizeof(sl_track), err)) ||
        !(self->track_states = sl_alloc(count, sizeof(sl_track_state), err)))
        return false;
    memcpy(self->manifest.uuid, show->uuid, sizeof show->uuid);
    memcpy(self->manifest.title, show->title, sizeof show->title);
    for (size_t i = 0; i < count; i++, self->manifest.track_count++) {
        self->manifest.tracks[i] = *self->selection.tracks[i].track;
        self->manifest.tracks[i].origin[0] = '\0';
        self->stats[i].kind = self->manifest.tracks[i].kind;
        self->track_states[i] = sl_track_state_for(show->base.rate);
        self->track_states[i].track = &self->stats[i];
    }
    json_t *json = sl_manifest_to_json(&self->manifest);
    self->manifest_text = json ? json_dumps(json, JSON_COMPACT) : NULL;
    json_decref(json);
    return self->manifest_text || sl_out_of_memory(err);
}

/* Servers keep assets by their IDs, so other content must have another. */
static bool name_asset(wrapping *self, sl_error *err)
{
    uuid_t before;
    uint8_t *id = self->layout.id;
    uuid_generate_sha1(id, self->layout.coding, self->manifest_text, strlen(self->manifest_text));
    for (size_t i = 0; i < self->settings->show->chunk_count; i++) {
        sl_chunk_store store = {0};
        bool ok = sl_show_fetch(self->settings->show, i, &store, err);
        sl_put_be(&store.packed, (uint64_t)(self->first << 32 | self->layout.units), 8);
        uuid_copy(before, id);
        uuid_generate_sha1(id, before, (const char *)store.packed.data, store.packed.size);
        sl_chunk_store_free(&store);
        if (!ok)
            return false;
    }
    return true;
}

static bool write_file(wrapping *self, const char *path, sl_error *err)
{
    sl_samples end = start_of(self, self->first + self->layout.units);
    sl_track_write_header(&self->bytes, &self->layout);
    if (!sl_outfile_open(&self->file, path, err) || !flush(self, err) || !begin_unit(self, err) ||
        !sl_show_walk(self->settings->show, SL_SAMPLES(0), end, take_event, self, err) ||
        !advance(self, end, err))
        return false;
    sl_track_write_footer(&self->bytes, &self->layout, self->starts);
    if (!flush(self, err))
        return false;
    sl_track_write_header(&self->bytes, &self->layout);
    return (fseek(self->file.stream, 0, SEEK_SET) == 0 ||
            sl_fail(err, "%s: cannot write: %s", path, strerror(errno))) &&
           flush(self, err) && sl_outfile_commit(&self->file, err);
}

/* The show's and not today's, so that exporting it again gives the same file under the same ID. */
static uint64_t date_of(const sl_show *show)
{
    struct stat about;
    struct tm utc;
    if (fstat(show->file.fd, &about) != 0 || !gmtime_r(&about.st_mtime, &utc))
        return 0;
    uint64_t date = (uint64_t)utc.tm_year + 1900;
    int parts[] = {utc.tm_mon + 1, utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec, 0};
    for (size_t i = 0; i < SL_COUNT(parts); i++)
        date = date << 8 | (uint64_t)parts[i];
    return date;
}

static void log_result(const wrapping *self, const char *path)
{
    char id[UUID_STR_LEN];
    char text[256];
    uuid_unparse_lower(self->layout.id, id);
    sl_format(text, sizeof text, "asset %s, %lld edit units at %s, coding %s", id,
              (long long)self->layout.units, sl_ratio_text(self->layout.edit_rate).text,
              sl_label_text(self->layout.coding).text);
    self->settings->wrote(self->settings->context, path, text);
}

bool sl_export_aux_mxf(const sl_export_settings *settings, const sl_playlist *playlist,
                       sl_samples from, sl_samples to, const char *path, sl_error *err)
{
    wrapping self = {settings, .first = sl_playlist_unit_at(playlist, from).index};
    self.layout.edit_rate = settings->show->manifest.base.edit_rate;
    self.layout.date = date_of(settings->show);
    if (self.layout.edit_rate.num % self.layout.edit_rate.den)
        sl_warn(settings->log,
                "%s: asdcplib, which many cinema tools use, refuses aux data at a fractional edit "
                "rate such as %s",
                path, sl_ratio_text(self.layout.edit_rate).text);
    self.layout.units = sl_playlist_unit_at(playlist, SL_SAMPLES(to.n - 1)).index + 1 - self.first;
    bool ok =
        sl_overwrite_check(path, SL_WRITES_AUX_MXF, &settings->show->inputs, settings->force,
                           err) &&
        (sl_parse_label(settings->coding ? settings->coding : SL_EFFECTS_CODING,
                        self.layout.coding) ||
         sl_misuse(err, "`coding`: it is not a universal label such as " SL_EFFECTS_CODING)) &&
        choose_tracks(&self, playlist, err) && name_asset(&self, err) &&
        (self.starts = sl_alloc((size_t)self.layout.units, sizeof *self.starts, err)) &&
        write_file(&self, path, err);
    if (ok)
        log_result(&self, path);
    for (size_t i = 0; i < self.manifest.track_count; i++)
        sl_track_state_free(&self.track_states[i]);
    free(self.track_states);
    free(self.stats);
    free(self.manifest.tracks);
    free(self.manifest_text);
    free(self.starts);
    sl_buffer_free(&self.content);
    sl_buffer_free(&self.bytes);
    sl_outfile_close(&self.file);
    sl_selection_free(&self.selection);
    return ok;
}
