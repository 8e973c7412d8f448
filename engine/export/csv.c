/* DMX or transforms as the tables that the importer reads: a row for each change, exact to the
 * sample. */
#include <stdlib.h>

#include "base/text.h"
#include "engine/export/exporter.h"
#include "formats/media/csv_reader.h"
#include "formats/wire/otp_modules.h"
#include "outputs/dmx/state.h"

typedef struct {
    bool begun;
    uint8_t levels[SL_DMX_SLOTS];
} written;

typedef struct {
    sl_dmx_state dmx;
    bool has_systems; /* other than the first */
    int64_t rows;
    sl_samples last, step; /* of the last row, and from the one before */
    size_t cells;          /* where that row's go on in the job's bytes, after its time */
    sl_buffer last_cells;
} csv;

static void put_text(sl_exporting *job, const char *text)
{
    sl_put(&job->bytes, text, strlen(text));
}

static void put_whole(sl_exporting *job, uint64_t number)
{
    char text[24];
    sl_format(text, sizeof text, ",%llu", (unsigned long long)number);
    put_text(job, text);
}

static void put_millionths(sl_exporting *job, int64_t value)
{
    char text[32];
    sl_format(text, sizeof text, "%s%lld.%06lld", value < 0 ? "-" : "", llabs(value) / 1000000,
              llabs(value) % 1000000);
    size_t length = strlen(text);
    while (text[length - 1] == '0')
        length--;
    sl_put(&job->bytes, text, length - (text[length - 1] == '.'));
}

static void begin_row(sl_exporting *job, sl_samples at)
{
    csv *self = job->state;
    if (self->rows++ == 0 || at.n != self->last.n)
        self->step.n = self->rows > 1 ? at.n - self->last.n : SL_NEVER;
    self->last = at;
    put_millionths(job, sl_scale_round(at.n - job->from.n, 1000000, job->rate));
    self->cells = job->bytes.size;
}

static void end_row(sl_exporting *job)
{
    csv *self = job->state;
    put_text(job, "\n");
    sl_buffer_clear(&self->last_cells);
    if (!job->bytes.failed)
        sl_put(&self->last_cells, job->bytes.data + self->cells, job->bytes.size - self->cells);
}

/* An apostrophe keeps a spreadsheet from taking a name for a formula. */
static void put_name(sl_exporting *job, const char *raw)
{
    char name[SL_POINT_NAME_SIZE + 1];
    sl_copy_name(name, sizeof name, raw);
    if (!name[0])
        return;
    put_text(job, sl_looks_like_formula(name) ? "\"'" : "\"");
    for (const char *at = name; *at; at++)
        sl_put(&job->bytes, *at == '"' ? "\"\"" : at, *at == '"' ? 2 : 1);
    put_text(job, "\"");
}

static void put_point(sl_exporting *job, sl_samples at, const sl_transform_entry *entry)
{
    const csv *self = job->state;
    sl_pose pose = sl_otp_read_pose(entry->modules);
    if (!pose.has_position && !pose.has_rotation)
        return;
    begin_row(job, at);
    put_whole(job, entry->id.group);
    put_whole(job, entry->id.point);
    for (size_t i = 0; i < 6; i++) {
        put_text(job, ",");
        if (i < 3 ? pose.has_position : pose.has_rotation)
            put_millionths(job, i < 3 ? pose.position[i] : pose.rotation[i - 3]);
    }
    put_text(job, ",");
    put_name(job, entry->name);
    if (self->has_systems)
        put_whole(job, entry->id.system);
    end_row(job);
}

/* A universe's first row is written even if it is 0, so that it is there from the same moment. */
static void put_universe(sl_exporting *job, sl_samples at, const sl_universe *universe)
{
    written *before = universe->own;
    for (size_t slot = 0; universe->present && slot < SL_DMX_SLOTS; slot++) {
        uint8_t level = slot < universe->slots ? universe->levels[slot] : 0;
        if (before->begun && level == before->levels[slot])
            continue;
        before->begun = true;
        before->levels[slot] = level;
        begin_row(job, at);
        put_whole(job, universe->number);
        put_whole(job, slot + 1);
        put_whole(job, level);
        end_row(job);
    }
}

static bool open_csv(sl_exporting *job, sl_error *err)
{
    csv *self = job->state;
    if (job->kind == SL_KIND_DMX) {
        put_text(job, "time,universe,slot,value\n");
        return sl_dmx_state_init(&self->dmx, &(sl_dmx_state_config){.own_size = sizeof(written)},
                                 job->selection, err);
    }
    for (size_t t = 0; t < job->selection->count; t++) {
        const sl_track *track = job->selection->tracks[t].track;
        for (size_t i = 0; i < track->address_count; i++)
            self->has_systems |= sl_point_at(track->addresses[i]).system != 1;
    }
    put_text(job, self->has_systems ? "time,group,point,x,y,z,rx,ry,rz,name,system\n"
                                    : "time,group,point,x,y,z,rx,ry,rz,name\n");
    if (!self->has_systems)
        sl_format(job->mapping, sizeof job->mapping, "system 1, ");
    return true;
}

static bool process(sl_exporting *job, const sl_cycle *cycle, sl_error *err)
{
    csv *self = job->state;
    sl_transform_entry entry;
    if (job->kind == SL_KIND_TRANSFORM) {
        for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);)
            for (sl_cursor in = sl_cursor_over(due.event->data, due.event->size);
                 sl_transform_read(&in, &entry);)
                put_point(job, due.at, &entry);
        return true;
    }
    sl_dmx_walk walk = sl_dmx_walk_of(&self->dmx, cycle);
    for (sl_samples at; sl_dmx_state_peek(&walk, &at);) {
        sl_dmx_state_step(&self->dmx, &walk);
        for (const sl_universe *universe = self->dmx.touched; universe;
             universe = universe->next_touched)
            put_universe(job, at, universe);
    }
    return true;
}

/* A table ends a step after its last row, so a still ending needs that row once more. */
static bool finish(sl_exporting *job, sl_error *err)
{
    const csv *self = job->state;
    int64_t longest = job->rate / SL_CSV_LAST_ROWS_A_SECOND;
    int64_t rest = job->to.n - self->last.n;
    if (self->rows && rest > sl_max(sl_min(self->step.n, longest), 1)) {
        begin_row(job, SL_SAMPLES(job->to.n - sl_min(rest / 2, longest)));
        sl_put(&job->bytes, self->last_cells.data, self->last_cells.size);
        job->bytes.failed |= self->last_cells.failed;
    }
    sl_append(job->mapping, sizeof job->mapping, "%lld row%s", (long long)self->rows,
              sl_plural(self->rows));
    return true;
}

static void close_csv(sl_exporting *job)
{
    csv *self = job->state;
    sl_dmx_state_free(&self->dmx);
    sl_buffer_free(&self->last_cells);
}

const sl_exporter sl_csv_exporter = {
    ".csv",      SL_WRITES_CSV, SL_KIND_BIT(SL_KIND_DMX) | SL_KIND_BIT(SL_KIND_TRANSFORM),
    sizeof(csv), open_csv,      process,
    finish,      close_csv};
