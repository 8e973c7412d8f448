#include "formats/media/csv_header.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "formats/show/payload.h"
#include "formats/wire/sacn.h"

static const char *const column_names[SL_CSV_COLUMNS] = {
    "time", "universe", "slot", "value", "group",  "point", "x",     "y",   "z",
    "rx",   "ry",       "rz",   "name",  "system", "red",   "green", "blue"};

/* Each counts only where the column is missing under its own name. */
static const struct {
    const char *name, *unit;
    sl_csv_column column;
} other_names[] = {{"frame", "frames", SL_CSV_TIME}, {"frames", "frames", SL_CSV_TIME},
                   {"timecode", "", SL_CSV_TIME},    {"channel", "", SL_CSV_SLOT},
                   {"address", "", SL_CSV_SLOT},     {"level", "", SL_CSV_VALUE},
                   {"percent", "%", SL_CSV_VALUE},   {"value %", "%", SL_CSV_VALUE},
                   {"level %", "%", SL_CSV_VALUE}};

static const sl_csv_unit units[] = {
    {SL_CSV_TIME, SL_CSV_TIME, " s sec seconds ", "", {1, 1}},
    {SL_CSV_TIME, SL_CSV_TIME, " ms msec milliseconds ", "ms", {1, 1}},
    {SL_CSV_TIME, SL_CSV_TIME, " smp samples ", "smp", {1, 1}},
    {SL_CSV_TIME, SL_CSV_TIME, " frames ", NULL, {1, 1}},
    {SL_CSV_VALUE, SL_CSV_VALUE, " 0-255 dmx ", "", {1, 1}},
    {SL_CSV_VALUE, SL_CSV_VALUE, " % percent 0-100 ", "%", {1, 1}},
    {SL_CSV_X, SL_CSV_Z, " m metres meters ", "", {1, 1}},
    {SL_CSV_X, SL_CSV_Z, " cm ", "", {1, 100}},
    {SL_CSV_X, SL_CSV_Z, " mm ", "", {1, 1000}},
    {SL_CSV_X, SL_CSV_Z, " ft feet ", "", {3048, 10000}},
    {SL_CSV_X, SL_CSV_Z, " in inches ", "", {254, 10000}},
    {SL_CSV_RX, SL_CSV_RZ, " deg degrees ° ", "", {1, 1}},
    {SL_CSV_RX, SL_CSV_RZ, " rad radians ", "", {57295779513082, 1000000000000}},
};

/* A header cell such as "X (mm)". */
typedef struct {
    char name[32], unit[32];
} label;

const char *sl_csv_column_name(sl_csv_column column)
{
    return column_names[column];
}

static label label_of(const char *cell, bool is_first)
{
    label found;
    char part[sizeof found.name];
    cell += is_first ? strspn(cell, "# ") : 0;
    size_t length = strcspn(cell, "([");
    const char *inner = cell + length + (cell[length] == '(' || cell[length] == '[');
    sl_format(part, sizeof part, "%.*s", (int)length, cell);
    sl_format(found.name, sizeof found.name, "%s", sl_trim(part));
    sl_format(part, sizeof part, "%.*s", (int)strcspn(inner, ")]"), inner);
    sl_format(found.unit, sizeof found.unit, "%s", sl_trim(part));
    return found;
}

/* Each is SL_CSV_COLUMNS if it names none. */
static sl_csv_column column_named(const label *cell)
{
    sl_csv_column column = SL_CSV_TIME;
    while (column < SL_CSV_COLUMNS && strcasecmp(cell->name, column_names[column]) != 0)
        column++;
    return column;
}

static sl_csv_column column_also_named(label *cell)
{
    for (size_t i = 0; i < SL_COUNT(other_names); i++) {
        if (strcasecmp(cell->name, other_names[i].name) != 0)
            continue;
        if (!cell->unit[0])
            sl_format(cell->unit, sizeof cell->unit, "%s", other_names[i].unit);
        return other_names[i].column;
    }
    return SL_CSV_COLUMNS;
}

/* As 7, Ch7, Channel 7 or 20/7. */
static bool is_channel(const label *cell, sl_csv_place *place)
{
    static const char *const words[] = {"channel", "chan", "ch", "slot", "dmx", ""};
    const char *const *word = words;
    while (strncasecmp(cell->name, *word, strlen(*word)) != 0)
        word++;
    const char *text = cell->name + strlen(*word);
    char *end = NULL;
    text += strspn(text, " _.");
    long universe = 0;
    long slot = isdigit((unsigned char)*text) ? strtol(text, &end, 10) : 0;
    if (slot && *end == '/') {
        universe = slot;
        slot = strtol(end + 1, &end, 10);
    }
    place->universe = (uint16_t)universe;
    place->slot = (uint16_t)slot;
    return slot >= 1 && slot <= SL_DMX_SLOTS && universe <= SL_SACN_LAST_UNIVERSE && !*end;
}

sl_csv_likeness sl_csv_likeness_of(char *const *cells, size_t count)
{
    size_t known = 0;
    size_t others = 0;
    bool has_time = false;
    for (size_t i = 0; i < count; i++) {
        label cell = label_of(cells[i], i == 0);
        sl_csv_column own = column_named(&cell);
        sl_csv_column other = column_also_named(&cell);
        has_time |= own == SL_CSV_TIME || other == SL_CSV_TIME;
        known += own < SL_CSV_RED;
        others += other != SL_CSV_COLUMNS || is_channel(&cell, &(sl_csv_place){0});
    }
    if (known >= 2)
        return SL_CSV_HEADER;
    return has_time && known + others >= 2 ? SL_CSV_MAYBE_HEADER : SL_CSV_NO_HEADER;
}

static bool set_unit(sl_csv_place *place, sl_csv_column column, const char *unit, sl_error *err)
{
    char word[40];
    char known[128] = "";
    sl_format(word, sizeof word, " %s ", unit);
    for (size_t i = 0; i < SL_COUNT(units); i++) {
        if (column < units[i].first || column > units[i].last)
            continue;
        if (!*unit || strcasestr(units[i].names, word)) {
            place->unit = &units[i];
            return true;
        }
        sl_append(known, sizeof known, "%.*s", (int)strcspn(units[i].names + 1, " ") + 1,
                  units[i].names);
    }
    return !*known || sl_fail(err, "column %s has the unit '%s'; it can be one of:%s",
                              column_names[column], unit, known);
}

static bool take_column(sl_csv_header *header, sl_csv_column column, const label *cell,
                        size_t index, sl_error *err)
{
    if (header->columns[column].present)
        return sl_fail(err, "there are two columns named %s", column_names[column]);
    header->columns[column] = (sl_csv_place){true, .cell = index};
    return set_unit(&header->columns[column], column < SL_CSV_RED ? column : SL_CSV_VALUE,
                    cell->unit, err);
}

static bool take_channel(sl_csv_header *header, sl_csv_place place, const label *cell,
                         sl_error *err)
{
    for (size_t i = 0; i < header->channel_count; i++)
        if (header->channels[i].universe == place.universe &&
            header->channels[i].slot == place.slot)
            return sl_fail(err, "there are two columns for %s", cell->name);
    sl_csv_place *all = sl_grow(header->channels, header->channel_count, sizeof *all, err);
    if (!all)
        return false;
    (header->channels = all)[header->channel_count] = place;
    sl_csv_place *added = &all[header->channel_count++];
    /* What is no unit there is a label, as in "Ch1 (Dimmer)". */
    return set_unit(added, SL_CSV_VALUE, cell->unit, &(sl_error){0}) ||
           set_unit(added, SL_CSV_VALUE, strchr(cell->unit, '%') ? "%" : "", err);
}

bool sl_csv_is_of_one_point(const sl_csv_header *header)
{
    const sl_csv_place *columns = header->columns;
    return columns[SL_CSV_X].present && !columns[SL_CSV_GROUP].present &&
           !columns[SL_CSV_POINT].present && !columns[SL_CSV_UNIVERSE].present &&
           !columns[SL_CSV_SLOT].present;
}

/* Takes a cell that is no column under its own name. `*is_used` is false if it is none at all. */
static bool take_other(sl_csv_header *header, label cell, size_t index, bool *is_used,
                       sl_error *err)
{
    const sl_csv_place *columns = header->columns;
    bool may_be_dmx = !columns[SL_CSV_X].present || columns[SL_CSV_UNIVERSE].present;
    sl_csv_place place = {true, .cell = index};
    sl_csv_column column = column_named(&cell);
    if (column != SL_CSV_COLUMNS) {
        *is_used = sl_csv_is_of_one_point(header);
        return !*is_used || take_column(header, column, &cell, index, err);
    }
    column = column_also_named(&cell);
    if (column != SL_CSV_COLUMNS) {
        *is_used = !columns[column].present && (column == SL_CSV_TIME || may_be_dmx);
        return !*is_used || take_column(header, column, &cell, index, err);
    }
    *is_used = may_be_dmx && !columns[SL_CSV_SLOT].present && !columns[SL_CSV_VALUE].present &&
               is_channel(&cell, &place);
    return !*is_used || take_channel(header, place, &cell, err);
}

bool sl_csv_header_read(sl_csv_header *header, char *const *cells, size_t count, const char *place,
                        const sl_log *log, sl_error *err)
{
    header->width = count;
    for (size_t i = 0; i < count; i++) {
        label cell = label_of(cells[i], i == 0);
        sl_csv_column column = column_named(&cell);
        header->starts_with_text |= i == 0 && column == SL_CSV_NAME;
        if (column < SL_CSV_RED && !take_column(header, column, &cell, i, err))
            return false;
    }
    for (size_t i = 0; i < count; i++) {
        label cell = label_of(cells[i], i == 0);
        char name[64];
        bool is_used = column_named(&cell) < SL_CSV_RED;
        if (!is_used && !take_other(header, cell, i, &is_used, err))
            return false;
        sl_copy_name(name, sizeof name, cells[i]);
        if (!is_used && *name)
            sl_warn(log, "%s: column '%s' is unknown, and ignored", place, name);
    }
    return true;
}

void sl_csv_header_free(sl_csv_header *header)
{
    free(header->channels);
    *header = (sl_csv_header){0};
}
