/* A laser track as ILDA frames in true colour. A wave is cut into frames, each of the samples in
 * its time. */
#include "base/text.h"
#include "engine/export/exporter.h"
#include "formats/show/payload.h"
#include "formats/wire/idn_tags.h"

enum { USUAL_FPS = 30, FORMAT_3D = 4, FORMAT_2D = 5, LAST_POINT = 0x80, BLANKED = 0x40 };

typedef struct {
    sl_beam beam;
    int16_t z;
} point;

typedef struct {
    int64_t frame, frames; /* the one being made, and how many there will be */
    sl_buffer held, drawn; /* of points: the frame that holds, and what this file frame gets */
    bool once, sampled;
    int64_t crowded; /* frames with more points than the format takes */
} ild;

static void put_header(sl_exporting *job, unsigned format, size_t points)
{
    const ild *self = job->state;
    sl_put(&job->bytes, "ILDA", 4);
    sl_put_be(&job->bytes, format, 4);
    sl_put(&job->bytes, "        showlock", 16);
    sl_put_be(&job->bytes, points, 2);
    sl_put_be(&job->bytes, (uint64_t)self->frame, 2);
    sl_put_be(&job->bytes, (uint64_t)sl_min(self->frames, UINT16_MAX), 2);
    sl_put_zeros(&job->bytes, 2);
}

/* A frame with no points would end the file, so a dark one gets a blanked point. */
static void put_frame(sl_exporting *job)
{
    ild *self = job->state;
    const point *points =
        self->drawn.size ? (const void *)self->drawn.data : &(const point){{0}, 0};
    size_t count = sl_max_size(self->drawn.size / sizeof *points, 1);
    bool deep = false;
    self->crowded += count > UINT16_MAX;
    count = sl_min_size(count, UINT16_MAX);
    for (size_t i = 0; i < count; i++)
        deep |= points[i].z != 0;
    put_header(job, deep ? FORMAT_3D : FORMAT_2D, count);
    for (size_t i = 0; i < count; i++) {
        sl_beam beam = points[i].beam;
        sl_put_be(&job->bytes, (uint16_t)beam.x, 2);
        sl_put_be(&job->bytes, (uint16_t)beam.y, 2);
        sl_put_be(&job->bytes, (uint16_t)points[i].z, deep ? 2 : 0);
        sl_put_u8(&job->bytes,
                  (i + 1 == count ? LAST_POINT : 0) | (sl_beam_lit(beam) ? 0 : BLANKED));
        sl_put(&job->bytes,
               (uint8_t[]){(uint8_t)(beam.blue >> 8), (uint8_t)(beam.green >> 8),
                           (uint8_t)(beam.red >> 8)},
               3);
    }
    job->bytes.failed |= self->drawn.failed || self->held.failed;
    sl_buffer_clear(&self->drawn);
    self->sampled = false;
    self->frame++;
}

/* Does all that falls before a sample. */
static void advance(sl_exporting *job, int64_t until)
{
    ild *self = job->state;
    while (self->frame < self->frames && sl_export_middle(job, self->frame) < until) {
        if (!self->sampled)
            sl_put(&self->drawn, self->held.data, self->held.size);
        if (!self->sampled && self->once)
            self->held.size = 0;
        self->sampled = true;
        if (sl_min(job->from.n + sl_frame_start(self->frame + 1, job->fps, job->rate).n,
                   job->to.n) > until)
            return;
        put_frame(job);
    }
}

static point next_point(const sl_idn_layout *layout, sl_cursor *samples)
{
    int16_t z = sl_idn_read_depth(layout, *samples);
    return (point){sl_idn_read_beam(layout, samples), z};
}

static void take(sl_exporting *job, const sl_cycle_event *due, sl_laser_entry entry)
{
    ild *self = job->state;
    sl_idn_layout layout;
    advance(job, due->at.n);
    self->held.size = 0;
    self->once = entry.once;
    if (entry.type == SL_LASER_DARK || !sl_idn_read_tags(entry.config, &layout))
        return;
    int64_t count = (int64_t)(entry.data.left / layout.size);
    for (int64_t i = 0; i < count; i++) {
        point next = next_point(&layout, &entry.data);
        int64_t at = due->at.n + i * due->event->length / count;
        if (entry.type == SL_LASER_FRAME) {
            sl_put(&self->held, &next, sizeof next);
        } else if (at >= job->from.n && at < job->to.n) {
            advance(job, at);
            sl_put(&self->drawn, &next, sizeof next);
        }
    }
}

static bool open_ild(sl_exporting *job, sl_error *err)
{
    ild *self = job->state;
    job->fps = job->fps.num ? job->fps : (sl_ratio){USUAL_FPS, 1};
    self->frames = sl_export_frames(job);
    sl_format(job->mapping, sizeof job->mapping, "%lld frame%s, to be played at %s fps",
              (long long)self->frames, sl_plural(self->frames), sl_ratio_text(job->fps).text);
    if (job->selection->tracks[0].track->effects)
        sl_warn(job->log, "%s: .ild has no place for laser effects data, so that is left out",
                job->file.path);
    return true;
}

static bool process(sl_exporting *job, const sl_cycle *cycle, sl_error *err)
{
    sl_laser_entry entry;
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);)
        if ((due.at.n >= cycle->start.n || cycle->jump) &&
            sl_laser_read(sl_cursor_over(due.event->data, due.event->size), &entry) &&
            entry.type != SL_LASER_EFFECTS)
            take(job, &due, entry);
    advance(job, cycle->end.n);
    return true;
}

static bool finish(sl_exporting *job, sl_error *err)
{
    const ild *self = job->state;
    put_header(job, FORMAT_2D, 0);
    if (self->crowded)
        sl_warn(job->log, "%s: %lld frames were cut at 65535 points; a higher `fps` avoids that",
                job->file.path, (long long)self->crowded);
    return true;
}

static void close_ild(sl_exporting *job)
{
    ild *self = job->state;
    sl_buffer_free(&self->held);
    sl_buffer_free(&self->drawn);
}

const sl_exporter sl_ild_exporter = {".ild",      SL_WRITES_ILD, SL_KIND_BIT(SL_KIND_LASER),
                                     sizeof(ild), open_ild,      process,
                                     finish,      close_ild};
