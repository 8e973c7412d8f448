/* DMX as FSEQ version 2, packed with zstd: every universe from the lowest to the highest, end to
 * end. */
#include <errno.h>
#include <stdlib.h>
#include <zstd.h>

#include "base/text.h"
#include "engine/export/exporter.h"
#include "outputs/dmx/state.h"

/* Older players take no more blocks than this. */
enum { HEADER = 32, MOST_BLOCKS = 255, FEWEST_FRAMES_A_BLOCK = 10, ZSTD = 1, USUAL_STEP_MS = 25 };

typedef struct {
    sl_dmx_state dmx;
    uint64_t first_universe;
    size_t channels;
    uint8_t *levels;
    int64_t frame, frames, frames_a_block;
    ZSTD_CCtx *zstd;
    uint64_t block_start;
    sl_buffer table;
    bool clipped; /* a level lay beyond the slots that are written */
} fseq;

/* The show's own step, if it has one. A recording's shortest is only jitter, and does not divide
 * the usual one. */
static int64_t usual_step(const sl_exporting *job)
{
    sl_steps steps = sl_selection_steps(job->selection, SL_KIND_DMX);
    int64_t millisecond = job->rate / 1000;
    bool regular = steps.shortest.n >= 10 * millisecond && steps.usual.n % steps.shortest.n == 0;
    int64_t millis = sl_scale_round(regular ? steps.shortest.n : steps.usual.n, 1, millisecond);
    return millis >= 10 && millis <= 50 ? millis : USUAL_STEP_MS;
}

static bool choose_layout(sl_exporting *job, sl_error *err)
{
    fseq *self = job->state;
    const sl_universe *last = self->dmx.first;
    int64_t step =
        job->fps.num ? sl_scale_round(1000, job->fps.den, job->fps.num) : usual_step(job);
    if (step < 1 || step > UINT8_MAX)
        return sl_misuse(err, "`fps`: FSEQ takes from 4 to 1000 frames a second");
    if (!last)
        return sl_fail(err, "%s: the track has no levels", job->file.path);
    job->fps = (sl_ratio){1000, step};
    job->slots = job->slots ? job->slots : SL_DMX_SLOTS;
    self->first_universe = last->number;
    while (last->next)
        last = last->next;
    self->channels = (last->number - self->first_universe + 1) * (size_t)job->slots;
    self->frames = sl_export_frames(job);
    self->frames_a_block =
        sl_max(sl_scale_ceil(self->frames, 1, MOST_BLOCKS), FEWEST_FRAMES_A_BLOCK);
    sl_format(job->mapping, sizeof job->mapping,
              "%zu channels from universe %d, %d in each, every %d ms", self->channels,
              (int)self->first_universe, (int)job->slots, (int)step);
    return true;
}

static bool open_fseq(sl_exporting *job, sl_error *err)
{
    fseq *self = job->state;
    if (!sl_dmx_state_init(&self->dmx, NULL, job->selection, err) || !choose_layout(job, err))
        return false;
    uint64_t blocks = (uint64_t)sl_scale_ceil(self->frames, 1, self->frames_a_block);
    self->block_start = HEADER + 8 * blocks;
    sl_buffer *out = &job->bytes;
    sl_put(out, "PSEQ", 4);
    sl_put_le(out, self->block_start, 2);
    sl_put(out, (uint8_t[]){0, 2}, 2); /* version 2.0 */
    sl_put_le(out, self->block_start, 2);
    sl_put_le(out, self->channels, 4);
    sl_put_le(out, (uint64_t)self->frames, 4);
    sl_put(out, (uint8_t[]){(uint8_t)job->fps.den, 0, ZSTD, (uint8_t)blocks, 0, 0}, 6);
    sl_put_zeros(out, 8 + 8 * blocks); /* no ID; the table is filled in last */
    return (self->levels = sl_alloc(self->channels, 1, err)) &&
           ((self->zstd = ZSTD_createCCtx()) || sl_out_of_memory(err));
}

static bool put_frame(sl_exporting *job, sl_error *err)
{
    fseq *self = job->state;
    int64_t first_of_block = self->frame - self->frame % self->frames_a_block;
    bool ends = ++self->frame == self->frames || self->frame % self->frames_a_block == 0;
    ZSTD_inBuffer in = {self->levels, self->channels, 0};
    for (size_t unwritten = 1; in.pos < in.size || (ends && unwritten);) {
        if (!sl_buffer_reserve(&job->bytes, ZSTD_CStreamOutSize()))
            return sl_out_of_memory(err);
        ZSTD_outBuffer out = {job->bytes.data, job->bytes.capacity, job->bytes.size};
        unwritten =
            ZSTD_compressStream2(self->zstd, &out, &in, ends ? ZSTD_e_end : ZSTD_e_continue);
        job->bytes.size = out.pos;
        if (ZSTD_isError(unwritten))
            return sl_fail(err, "cannot compress: %s", ZSTD_getErrorName(unwritten));
    }
    uint64_t end = job->file.size + job->bytes.size;
    if (ends) {
        sl_put_le(&self->table, (uint64_t)first_of_block, 4);
        sl_put_le(&self->table, end - self->block_start, 4);
        self->block_start = end;
    }
    return true;
}

static bool put_frames_before(sl_exporting *job, sl_samples until, sl_error *err)
{
    const fseq *self = job->state;
    while (self->frame < self->frames && sl_export_middle(job, self->frame) < until.n)
        if (!put_frame(job, err))
            return false;
    return true;
}

static void take_changes(sl_exporting *job)
{
    fseq *self = job->state;
    for (const sl_universe *universe = self->dmx.touched; universe;
         universe = universe->next_touched) {
        uint8_t *levels =
            self->levels + (universe->number - self->first_universe) * (size_t)job->slots;
        memset(levels, 0, (size_t)job->slots);
        memcpy(levels, universe->levels, (size_t)sl_min(universe->slots, job->slots));
        for (int64_t slot = job->slots; slot < universe->slots; slot++)
            self->clipped |= universe->levels[slot] != 0;
    }
}

static bool process(sl_exporting *job, const sl_cycle *cycle, sl_error *err)
{
    fseq *self = job->state;
    sl_dmx_walk walk = sl_dmx_walk_of(&self->dmx, cycle);
    for (sl_samples at; sl_dmx_state_peek(&walk, &at); take_changes(job)) {
        if (!put_frames_before(job, at, err))
            return false;
        sl_dmx_state_step(&self->dmx, &walk);
    }
    return put_frames_before(job, cycle->end, err);
}

static bool finish(sl_exporting *job, sl_error *err)
{
    const fseq *self = job->state;
    if (self->clipped)
        sl_warn(job->log, "%s: levels beyond slot %d are left out", job->file.path,
                (int)job->slots);
    if (self->table.failed)
        return sl_out_of_memory(err);
    return (fseeko(job->file.stream, HEADER, SEEK_SET) == 0 ||
            sl_fail(err, "%s: cannot write: %s", job->file.path, strerror(errno))) &&
           sl_outfile_write(&job->file, self->table.data, self->table.size, err);
}

static void close_fseq(sl_exporting *job)
{
    fseq *self = job->state;
    sl_dmx_state_free(&self->dmx);
    sl_buffer_free(&self->table);
    ZSTD_freeCCtx(self->zstd);
    free(self->levels);
}

const sl_exporter sl_fseq_exporter = {".fseq",      SL_WRITES_FSEQ, SL_KIND_BIT(SL_KIND_DMX),
                                      sizeof(fseq), open_fseq,      process,
                                      finish,       close_fseq};
