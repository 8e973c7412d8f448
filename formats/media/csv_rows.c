#include "formats/media/csv_rows.h"

#include <dirent.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "formats/media/csv_reader.h"
#include "formats/wire/otp.h"
#include "formats/wire/sacn.h"

enum { DRONES_A_UNIVERSE = SL_DMX_SLOTS / 3 };

typedef struct {
    sl_source *source;
    sl_sorter **rows;
    const sl_log *log;
    sl_csv csv;
    sl_sort_key
        key; /* the row's sample and its count, so that the later of two for one moment wins */
    int64_t drone; /* whose file it is, from 0 */
    char drone_name[SL_NAME_SIZE];
    bool is_folder, takes_colours, has_cut_a_name;
} reader;

static int64_t first_universe(const reader *self)
{
    return sl_max(self->source->settings.universe, 1);
}

static bool add_level(reader *self, int64_t universe, int64_t slot, const sl_csv_place *place,
                      sl_error *err)
{
    sl_dmx_row row = {self->key, universe, .slot = slot};
    sl_named_channels *named = NULL;
    if (universe > SL_SACN_LAST_UNIVERSE)
        return sl_fail(err, "it would reach universe %" PRId64 ", and the last is %d", universe,
                       SL_SACN_LAST_UNIVERSE);
    if (!sl_csv_level(&self->csv, place, &row.value, err) ||
        !(named = sl_table_get(&self->source->named, (uint64_t)universe, err)))
        return false;
    sl_slot_set_add(&named->slots, (size_t)slot - 1);
    return sl_sorter_add(*self->rows, &row, err);
}

static bool add_colours(reader *self, sl_error *err)
{
    for (unsigned i = 0; i < 3; i++)
        if (!add_level(self, first_universe(self) + self->drone / DRONES_A_UNIVERSE,
                       self->drone % DRONES_A_UNIVERSE * 3 + i + 1,
                       &self->csv.header.columns[SL_CSV_RED + i], err))
            return false;
    return true;
}

/* Where each channel has a column, an empty cell changes nothing. */
static bool add_levels(reader *self, sl_error *err)
{
    sl_csv *csv = &self->csv;
    const sl_csv_header *header = &csv->header;
    int64_t universe = first_universe(self);
    int64_t slot = 0;
    if (header->columns[SL_CSV_UNIVERSE].present &&
        !sl_csv_whole(csv, SL_CSV_UNIVERSE, 0, SL_SACN_LAST_UNIVERSE, &universe, err))
        return false;
    if (!header->channel_count)
        return sl_csv_whole(csv, SL_CSV_SLOT, 1, SL_DMX_SLOTS, &slot, err) &&
               add_level(self, universe, slot, &header->columns[SL_CSV_VALUE], err);
    for (const sl_csv_place *at = header->channels; at < header->channels + header->channel_count;
         at++)
        if (*sl_csv_cell(csv, at) &&
            !add_level(self, at->universe ? at->universe : universe, at->slot, at, err))
            return false;
    return true;
}

static void take_name(reader *self, sl_transform_row *row)
{
    const char *name = sl_csv_text(&self->csv, SL_CSV_NAME);
    name = *name ? name + (name[0] == '\'' && sl_looks_like_formula(name)) : self->drone_name;
    sl_copy_name(row->name, sizeof row->name, name);
    if (strlen(name) <= SL_POINT_NAME_SIZE || self->has_cut_a_name)
        return;
    self->has_cut_a_name = true;
    sl_warn(self->source->log,
            "%s: OTP has room for names of %d bytes, so longer ones are cut, as to '%s'",
            self->csv.place, SL_POINT_NAME_SIZE, row->name);
}

static bool add_pose(reader *self, sl_error *err)
{
    sl_csv *csv = &self->csv;
    sl_transform_row row = {.key = self->key, .pose.has_position = true};
    int64_t system = sl_max(self->source->settings.system, 1);
    int64_t group = 1;
    int64_t point = self->drone + 1;
    if ((*sl_csv_text(csv, SL_CSV_SYSTEM) &&
         !sl_csv_whole(csv, SL_CSV_SYSTEM, 1, SL_OTP_LAST_SYSTEM, &system, err)) ||
        (!sl_csv_is_of_one_point(&csv->header) &&
         (!sl_csv_whole(csv, SL_CSV_GROUP, 1, SL_OTP_LAST_GROUP, &group, err) ||
          !sl_csv_whole(csv, SL_CSV_POINT, 1, SL_OTP_LAST_POINT, &point, err))))
        return false;
    row.id = (sl_point_id){(uint8_t)system, (uint16_t)group, (uint32_t)point};
    for (unsigned axis = 0; axis < 3; axis++)
        row.pose.has_rotation |= *sl_csv_text(csv, SL_CSV_RX + axis) != '\0';
    for (unsigned axis = 0; axis < 3; axis++) {
        bool turns = row.pose.has_rotation && csv->header.columns[SL_CSV_RX + axis].present;
        if (!sl_csv_measure(csv, SL_CSV_X + axis, &row.pose.position[axis], err) ||
            (turns && !sl_csv_measure(csv, SL_CSV_RX + axis, &row.pose.rotation[axis], err)))
            return false;
    }
    take_name(self, &row);
    return sl_sorter_add(*self->rows, &row, err);
}

static bool check_columns(const reader *self, bool is_dmx, sl_error *err)
{
    const sl_csv *csv = &self->csv;
    bool is_drone = sl_csv_is_of_one_point(&csv->header);
    if (!is_drone && (self->takes_colours || self->is_folder))
        return sl_fail(err,
                       "a drone's table has the columns time,x,y,z,red,green,blue, and no point "
                       "numbers");
    if (!sl_csv_require(csv, SL_CSV_TIME, SL_CSV_TIME, err))
        return false;
    if (self->takes_colours)
        return sl_csv_require(csv, SL_CSV_RED, SL_CSV_BLUE, err);
    if (is_dmx)
        return csv->header.channel_count || sl_csv_require(csv, SL_CSV_SLOT, SL_CSV_VALUE, err);
    return sl_csv_require(csv, is_drone ? SL_CSV_X : SL_CSV_GROUP, SL_CSV_Z, err);
}

static bool begin(reader *self, sl_error *err)
{
    sl_source *source = self->source;
    const sl_csv_header *header = &self->csv.header;
    bool has_universes = header->columns[SL_CSV_UNIVERSE].present;
    bool is_dmx = has_universes || header->columns[SL_CSV_SLOT].present || header->channel_count ||
                  self->takes_colours;
    if (!check_columns(self, is_dmx, err))
        return false;
    bool counts_frames = !header->columns[SL_CSV_TIME].unit->suffix;
    if (counts_frames && !source->settings.fps.num)
        sl_warn(self->log, "%s: its frames are taken at %s a second; `fps` gives another rate",
                self->csv.place, sl_ratio_text(source->base.edit_rate).text);
    source->kind = is_dmx ? SL_KIND_DMX : SL_KIND_TRANSFORM;
    source->uses = SL_USES_INTERPOLATE | (counts_frames ? SL_USES_FPS : 0) |
                   (self->takes_colours ? SL_USES_STREAM : 0) |
                   (!is_dmx         ? SL_USES_SYSTEM
                    : has_universes ? 0
                                    : SL_USES_UNIVERSES);
    return *self->rows || (*self->rows = sl_sorter_open(
                               is_dmx ? sizeof(sl_dmx_row) : sizeof(sl_transform_row), err));
}

static bool read_rows(reader *self, const sl_infile *file, sl_error *err)
{
    sl_csv *csv = &self->csv;
    const sl_source *source = self->source;
    sl_ratio fps = source->settings.fps.num ? source->settings.fps : source->base.edit_rate;
    bool (*add)(reader *, sl_error *) = self->takes_colours           ? add_colours
                                        : source->kind == SL_KIND_DMX ? add_levels
                                                                      : add_pose;
    for (int64_t count = 0; sl_csv_next(csv, err); count++) {
        sl_samples time;
        if (csv->cell_count == 0)
            return count > 0 ? sl_csv_finish(csv, err)
                             : sl_fail(err, "line %" PRId64 ": the table has a header but no rows",
                                       csv->lines.number);
        double done = (double)csv->lines.offset / (double)file->size;
        if ((count % 8192 == 0 && !sl_progress(source->log, "reading", done, err)) ||
            !sl_csv_time(csv, source->base, fps, &time, err))
            return false;
        self->source->length.n = sl_max(source->length.n, time.n); /* its cells may all be empty */
        self->key = (sl_sort_key){time.n, self->key.minor + 1};
        if (!add(self, err))
            return false;
    }
    return false;
}

static bool read_file(reader *self, const sl_infile *file, const char *path, sl_error *err)
{
    bool ok = sl_csv_open(&self->csv, file, path, self->log, err) && begin(self, err) &&
              read_rows(self, file, err);
    sl_csv_free(&self->csv);
    return ok;
}

static int is_table(const struct dirent *entry)
{
    const char *dot = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && dot && strcasecmp(dot, ".csv") == 0;
}

/* The tables of a folder, in order of their names and with numbers by their values. */
typedef struct {
    struct dirent **entries;
    int count;
} listing;

static listing list_folder(const char *folder, int (*is_wanted)(const struct dirent *))
{
    listing found = {0};
    found.count = (int)sl_max(scandir(folder, &found.entries, is_wanted, versionsort), 0);
    return found;
}

static void free_listing(listing found)
{
    for (int i = 0; i < found.count; i++)
        free(found.entries[i]);
    free(found.entries);
}

static bool read_folder(reader *self, sl_error *err)
{
    const sl_log quiet = {0};
    listing tables = list_folder(self->source->path, is_table);
    bool ok = tables.count > 0 || sl_fail(err, "the folder has no tables");
    for (; ok && self->drone < tables.count; self->drone++) {
        const char *name = tables.entries[self->drone]->d_name;
        char path[PATH_MAX];
        sl_infile file;
        sl_format(path, sizeof path, "%s/%s", self->source->path, name);
        sl_path_stem(self->drone_name, sizeof self->drone_name, name);
        ok = (sl_infile_open(&file, path, err) && read_file(self, &file, path, err)) ||
             sl_fail_at(err, "%s", name);
        sl_infile_close(&file);
        self->log = &quiet; /* the others would say the same */
    }
    free_listing(tables);
    self->log = self->source->log;
    return ok;
}

bool sl_csv_read_rows(sl_source *source, sl_sorter **rows, sl_error *err)
{
    const char *stream = source->settings.stream;
    reader self = {source, rows, .log = source->log,
                   .takes_colours = strcasecmp(stream, SL_DRONE_COLOURS) == 0 ||
                                    strcasecmp(stream, "colors") == 0};
    bool is_folder = self.is_folder = !source->importer->recognises;
    source->named = SL_TABLE_OF(sl_named_channels);
    if (!(is_folder ? read_folder(&self, err) : read_file(&self, &source->file, source->path, err)))
        return false;
    if (is_folder)
        sl_format(source->mapping, sizeof source->mapping, "%" PRId64 " drone%s, ", self.drone,
                  sl_plural(self.drone));
    sl_append(source->mapping, sizeof source->mapping, "%" PRId64 " row%s%s", self.key.minor,
              sl_plural(self.key.minor), self.takes_colours ? " of colours" : "");
    return source->kind != SL_KIND_DMX || source->named.count ||
           sl_fail(err, "none of its rows has a level");
}

static int is_asset_map(const struct dirent *entry)
{
    return strncasecmp(entry->d_name, "ASSETMAP", strlen("ASSETMAP")) == 0;
}

bool sl_is_drone_folder(const char *path)
{
    listing tables = list_folder(path, is_table);
    listing maps = list_folder(path, is_asset_map);
    free_listing(tables);
    free_listing(maps);
    return tables.count > 0 && maps.count == 0;
}

bool sl_drones_have_colours(const char *path)
{
    char first[PATH_MAX];
    listing tables = list_folder(path, is_table);
    sl_format(first, sizeof first, "%s%s%s", path, tables.count ? "/" : "",
              tables.count ? tables.entries[0]->d_name : "");
    free_listing(tables);
    sl_infile file;
    sl_csv csv = {0};
    sl_error ignored;
    const sl_log quiet = {0};
    bool has = sl_infile_open(&file, first, &ignored) &&
               sl_csv_open(&csv, &file, first, &quiet, &ignored) &&
               csv.header.columns[SL_CSV_RED].present;
    sl_csv_free(&csv);
    sl_infile_close(&file);
    return has;
}

bool sl_drones_list_files(const char *folder, sl_file_set *files, sl_error *err)
{
    listing tables = list_folder(folder, is_table);
    bool ok = true;
    for (int i = 0; ok && i < tables.count; i++) {
        char path[PATH_MAX];
        sl_format(path, sizeof path, "%s/%s", folder, tables.entries[i]->d_name);
        ok = sl_file_set_add(files, path, err);
    }
    free_listing(tables);
    return ok;
}
