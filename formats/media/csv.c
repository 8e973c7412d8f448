/* Tables of DMX levels or transforms. Rows may come in any order, so they are sorted first. */
#include <stdlib.h>

#include "base/table.h"
#include "formats/media/csv_reader.h"
#include "formats/media/csv_rows.h"

/* A universe or a point, as the rows so far have left it. */
typedef struct {
    uint64_t address;
    bool changed;
    union {
        uint8_t levels[SL_DMX_SLOTS];
        sl_transform_row point;
    };
} target;

typedef struct {
    sl_sorter *rows;
    sl_table targets;
    uint64_t *changed; /* the addresses of those that this moment has changed */
    size_t changed_count;
    int64_t offset; /* where this pass starts */
} table;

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
    source->length.n = sl_max(source->length.n,
                              last + sl_min(step, source->base.rate / SL_CSV_LAST_ROWS_A_SECOND));
    return sl_sorter_rewind(table->rows, err);
}

static bool open_table(sl_source *source, sl_error *err)
{
    table *table = source->state;
    table->targets = SL_TABLE_OF(target);
    bool ok = sl_csv_read_rows(source, &table->rows, err);
    sl_infile_close(&source->file);
    if (ok && source->settings.interpolate.num)
        ok = (source->kind == SL_KIND_DMX ? sl_interpolate_levels : sl_interpolate_rows)(
            &table->rows, source->settings.interpolate, source->base.rate, source->log, err);
    return ok && measure_length(source, err);
}

static bool apply_row(table *table, bool dmx, const void *row, sl_error *err)
{
    const sl_dmx_row *level = row;
    const sl_transform_row *move = row;
    target *target = sl_table_get(
        &table->targets, dmx ? (uint64_t)level->universe : sl_point_address(move->id), err);
    if (!target)
        return false;
    if (!target->changed) {
        uint64_t *changed = sl_grow(table->changed, table->changed_count, sizeof *changed, err);
        if (!changed)
            return false;
        (table->changed = changed)[table->changed_count++] = target->address;
    }
    target->changed = true;
    if (dmx) {
        target->levels[level->slot - 1] = (uint8_t)level->value;
        return true;
    }
    /* A name and a rotation hold until a row gives another. */
    sl_transform_row next = *move;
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

static int compare_addresses(const void *a, const void *b)
{
    return sl_compare(*(const int64_t *)a, *(const int64_t *)b);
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
    if (table->changed_count)
        qsort(table->changed, table->changed_count, sizeof *table->changed, compare_addresses);
    for (size_t i = 0; i < table->changed_count; i++) {
        target *target = sl_table_find(&table->targets, table->changed[i]);
        write_target(source, target);
        target->changed = false;
    }
    table->changed_count = 0;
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
    free(table->changed);
    sl_table_free(&table->targets);
}

const sl_importer sl_csv_importer = {sizeof(table), sl_looks_like_text, open_table,
                                     next_moment,   rewind_table,       close_table};

/* It takes a folder, so it recognises no file. */
const sl_importer sl_drone_importer = {sizeof(table), NULL,         open_table,
                                       next_moment,   rewind_table, close_table};
