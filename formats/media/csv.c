/* Tables of DMX levels or transforms. Rows may come in any order, so they are sorted first. */
#include <inttypes.h>

#include "base/sorter.h"
#include "base/table.h"
#include "base/text.h"
#include "formats/media/csv_reader.h"
#include "formats/media/key_rows.h"
#include "formats/media/source.h"
#include "formats/wire/otp.h"
#include "formats/wire/sacn.h"

/* The key is the row's sample and its line, so that the later of two rows for one moment wins. */
typedef struct {
    sl_sort_key key;
    int64_t universe, slot, value;
} dmx_row;

typedef sl_transform_row transform_row;

/* A universe or a point, as the rows so far have left it. */
typedef struct {
    uint64_t address;
    bool changed;
    union {
        uint8_t levels[SL_DMX_SLOTS];
        transform_row point;
    };
} target;

typedef struct {
    sl_sorter *rows;
    sl_table targets;
    int64_t offset; /* where this pass starts */
} table;

static bool add_dmx_row(sl_csv *csv, sl_sort_key key, sl_source *source, sl_error *err)
{
    dmx_row row = {.key = key};
    sl_named_channels *named = NULL;
    if (!sl_csv_whole(csv, SL_CSV_UNIVERSE, 0, SL_SACN_LAST_UNIVERSE, &row.universe, err) ||
        !sl_csv_whole(csv, SL_CSV_SLOT, 1, SL_DMX_SLOTS, &row.slot, err) ||
        !sl_csv_whole(csv, SL_CSV_VALUE, 0, UINT8_MAX, &row.value, err) ||
        !(named = sl_table_get(&source->named, (uint64_t)row.universe, err)))
        return false;
    sl_slot_set_add(&named->slots, (size_t)row.slot - 1);
    return sl_sorter_add(((table *)source->state)->rows, &row, err);
}

static bool add_transform_row(sl_csv *csv, sl_sort_key key, int64_t system, sl_sorter *rows,
                              sl_error *err)
{
    transform_row row = {.key = key, .pose.has_position = true};
    int64_t group = 0;
    int64_t point = 0;
    if ((*sl_csv_text(csv, SL_CSV_SYSTEM) &&
         !sl_csv_whole(csv, SL_CSV_SYSTEM, 1, SL_OTP_LAST_SYSTEM, &system, err)) ||
        !sl_csv_whole(csv, SL_CSV_GROUP, 1, SL_OTP_LAST_GROUP, &group, err) ||
        !sl_csv_whole(csv, SL_CSV_POINT, 1, SL_OTP_LAST_POINT, &point, err))
        return false;
    row.id = (sl_point_id){(uint8_t)system, (uint16_t)group, (uint32_t)point};
    for (unsigned axis = 0; axis < 3; axis++)
        row.pose.has_rotation |= *sl_csv_text(csv, SL_CSV_RX + axis) != '\0';
    for (unsigned axis = 0; axis < 3; axis++) {
        bool heartbeat = row.pose.has_rotation && csv->columns[SL_CSV_RX + axis].present;
        if (!sl_csv_measure(csv, SL_CSV_X + axis, &row.pose.position[axis], err) ||
            (heartbeat && !sl_csv_measure(csv, SL_CSV_RX + axis, &row.pose.rotation[axis], err)))
            return false;
    }
    const char *name = sl_csv_text(csv, SL_CSV_NAME);
    sl_copy_name(row.name, sizeof row.name,
                 name + (name[0] == '\'' && sl_looks_like_formula(name)));
    return sl_sorter_add(rows, &row, err);
}

static bool read_rows(sl_source *source, sl_csv *csv, sl_error *err)
{
    table *table = source->state;
    bool dmx = csv->columns[SL_CSV_UNIVERSE].present || csv->columns[SL_CSV_SLOT].present;
    source->kind = dmx ? SL_KIND_DMX : SL_KIND_TRANSFORM;
    source->uses = dmx ? 0 : SL_USES_SYSTEM;
    if (!sl_csv_require(csv, SL_CSV_TIME, dmx ? SL_CSV_VALUE : SL_CSV_TIME, err) ||
        (!dmx && !sl_csv_require(csv, SL_CSV_GROUP, SL_CSV_Z, err)))
        return false;
    table->rows = sl_sorter_open(dmx ? sizeof(dmx_row) : sizeof(transform_row), err);
    for (int64_t count = 0; table->rows && sl_csv_next(csv, err); count++) {
        sl_samples time;
        if (csv->cell_count == 0) {
            sl_format(source->mapping, sizeof source->mapping, "%" PRId64 " row%s", count,
                      sl_plural(count));
            return count > 0 || sl_fail(err, "line %" PRId64 ": the table has a header but no rows",
                                        csv->lines.number);
        }
        double done = (double)csv->lines.offset / (double)source->file.size;
        if ((count % 8192 == 0 && !sl_progress(source->log, "reading", done, err)) ||
            !sl_csv_time(csv, source->base, &time, err))
            return false;
        sl_sort_key key = {time.n, csv->lines.number};
        if (!(dmx ? add_dmx_row(csv, key, source, err)
                  : add_transform_row(csv, key, sl_max(source->settings.system, 1), table->rows,
                                      err)))
            return false;
    }
    return false;
}

/* The last row lasts as long as the one before it, so that an evenly spaced table loops evenly, but
 * no longer than 50 ms. */
static bool measure_length(sl_source *source, sl_error *err)
{
    table *table = source->state;
    int64_t last = -SL_NEVER;
    int64_t step = 0;
    if (!sl_sorter_rewind(table->rows, err))
        return false;
    for (const sl_sort_key *key; (key = sl_sorter_peek(table->rows));) {
        if (key->major != last)
            step = key->major - last;
        last = key->major;
        if (!sl_sorter_drop(table->rows, err))
            return false;
    }
    source->length.n = last + sl_min(step, source->base.rate / 20);
    return sl_sorter_rewind(table->rows, err);
}

static bool open_table(sl_source *source, sl_error *err)
{
    table *table = source->state;
    table->targets = SL_TABLE_OF(target);
    source->named = SL_TABLE_OF(sl_named_channels);
    sl_csv csv;
    bool ok = sl_csv_open(&csv, &source->file, source->path, source->log, err) &&
              read_rows(source, &csv, err);
    sl_csv_free(&csv);
    if (ok && source->kind == SL_KIND_TRANSFORM && source->settings.interpolate.num)
        ok = sl_interpolate_rows(&table->rows, source->settings.interpolate, source->base.rate,
                                 source->log, err);
    return ok && measure_length(source, err);
}

static bool apply_row(table *table, bool dmx, const void *row, sl_error *err)
{
    const dmx_row *level = row;
    const transform_row *move = row;
    target *target = sl_table_get(
        &table->targets, dmx ? (uint64_t)level->universe : sl_point_address(move->id), err);
    if (!target)
        return false;
    target->changed = true;
    if (dmx) {
        target->levels[level->slot - 1] = (uint8_t)level->value;
        return true;
    }
    /* A name and a rotation hold until a row gives another. */
    transform_row next = *move;
    if (!next.name[0])
        memcpy(next.name, target->point.name, sizeof next.name);
    if (!next.pose.has_rotation) {
        next.pose.has_rotation = target->point.pose.has_rotation;
        memcpy(next.pose.rotation, target->point.pose.rotation, sizeof next.pose.rotation);
    }
    target->point = next;
    return true;
}

static void write_target(sl_source *source, const target *target)
{
    if (source->kind == SL_KIND_DMX) {
        sl_dmx_write(&source->payload, &(sl_dmx_entry){.universe = (uint16_t)target->address,
                                                       .priority = SL_DEFAULT_PRIORITY,
                                                       .slots = SL_DMX_SLOTS,
                                                       .levels = target->levels});
        return;
    }
    uint8_t bytes[SL_POSE_BYTES];
    sl_buffer modules = sl_buffer_over(bytes, sizeof bytes);
    sl_otp_write_pose(&modules, &target->point.pose);
    sl_transform_entry entry = {.id = target->point.id,
                                .priority = SL_DEFAULT_PRIORITY,
                                .modules = sl_buffer_cursor(&modules)};
    memcpy(entry.name, target->point.name, sizeof entry.name);
    sl_transform_write(&source->payload, &entry);
}

static bool next_moment(sl_source *source, sl_event *event, sl_error *err)
{
    table *table = source->state;
    const sl_sort_key *key = sl_sorter_peek(table->rows);
    int64_t moment = key ? key->major : source->length.n;
    event->position.n = table->offset + moment;
    for (; key && key->major == moment; key = sl_sorter_peek(table->rows))
        if (!apply_row(table, source->kind == SL_KIND_DMX, key, err) ||
            !sl_sorter_drop(table->rows, err))
            return false;
    for (size_t i = 0; i < table->targets.count; i++) {
        target *target = sl_table_at(&table->targets, i);
        if (target->changed)
            write_target(source, target);
        target->changed = false;
    }
    return true;
}

static bool rewind_table(sl_source *source, sl_error *err)
{
    table *table = source->state;
    table->offset += source->length.n;
    sl_table_free(&table->targets);
    return sl_sorter_rewind(table->rows, err);
}

static void close_table(sl_source *source)
{
    table *table = source->state;
    sl_sorter_free(table->rows);
    sl_table_free(&table->targets);
}

const sl_importer sl_csv_importer = {sizeof(table), sl_looks_like_text, open_table,
                                     next_moment,   rewind_table,       close_table};
