/* DMX as FSEQ version 2. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <zstd.h>

#include "base/text.h"
#include "engine/export/exporter.h"
#include "outputs/dmx/state.h"

/* Older players take no more blocks than this. */
enum {
    HEADER = 32,
    MOST_BLOCKS = 255,
    MOST_RANGES = 255,
    LARGEST_FIELD = 0xFFFFFF,
    FEWEST_FRAMES_A_BLOCK = 10,
    ZSTD = 1,
    USUAL_STEP_MS = 25
};

typedef struct {
    sl_dmx_state dmx;
    sl_channel_span
        ranges[MOST_RANGES]; /* of the state's universes, end to end, that are written */
    size_t range_count;
    size_t channels; /* in them all */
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

/* The channels of the widest track, where all are sequences that say so; or 0. */
static int64_t stated_channels(const sl_selection *selection)
{
    int64_t most = 0;
    for (size_t i = 0; i < selection->count; i++) {
        if (!selection->tracks[i].track->layout.channels)
            return 0;
        most = sl_max(most, selection->tracks[i].track->layout.channels);
    }
    return most;
}

static void warn_of_moved_channels(const sl_exporting *job, uint16_t first_universe)
{
    for (size_t i = 0; i < job->selection->count; i++) {
        const sl_track *track = job->selection->tracks[i].track;
        for (size_t a = 0; track->layout.slots && a < track->address_count; a++) {
            int64_t was = sl_track_channels(track, (uint16_t)track->addresses[a]).first;
            int64_t is = ((int64_t)track->addresses[a] - first_universe) * job->slots;
            if (was == is)
                continue;
            sl_warn(job->log,
                    "%s: channel %lld of '%s' becomes channel %lld, and others move too; `layout` "
                    "absolute or sparse keeps their numbers",
                    job->file.path, (long long)was + 1, track->name, (long long)is + 1);
            return;
        }
    }
}

/* Beyond the most ranges that a file can have, gaps are written too. */
static void choose_ranges(sl_exporting *job)
{
    fseq *self = job->state;
    sl_fseq_layout layout = job->fseq.layout;
    int64_t stated = layout == SL_FSEQ_COMPACT || !self->dmx.config.by_channel
                         ? 0
                         : stated_channels(job->selection);
    for (const sl_universe *at = self->dmx.first; at; at = at->next) {
        sl_channel_span span = {(at->number - 1) * job->slots, at->number * job->slots};
        sl_channel_span *last = self->range_count ? &self->ranges[self->range_count - 1] : NULL;
        span.end = stated ? sl_min(span.end, stated) : span.end;
        if (!last ||
            (layout == SL_FSEQ_SPARSE && last->end < span.first && self->range_count < MOST_RANGES))
            self->ranges[self->range_count++] =
                (sl_channel_span){layout == SL_FSEQ_ABSOLUTE ? 0 : span.first, span.end};
        else
            last->end = span.end;
    }
    for (size_t i = 0; i < self->range_count; i++)
        self->channels += (size_t)(self->ranges[i].end - self->ranges[i].first);
}

static bool choose_layout(sl_exporting *job, sl_error *err)
{
    fseq *self = job->state;
    const sl_universe *first = self->dmx.first;
    int64_t step =
        job->fps.num ? sl_scale_round(1000, job->fps.den, job->fps.num) : usual_step(job);
    if (step < 1 || step > UINT8_MAX)
        return sl_misuse(err, "`fps`: FSEQ takes from 4 to 1000 frames a second");
    if (!first)
        return sl_fail(err, "%s: the track has no levels", job->file.path);
    job->fps = (sl_ratio){1000, step};
    job->slots = job->slots ? job->slots : SL_DMX_SLOTS;
    if (job->fseq.layout != SL_FSEQ_COMPACT && first->number == 0)
        return sl_fail(err, "%s: universe 0 lies before channel 1", job->file.path);
    choose_ranges(job);
    if (job->fseq.layout == SL_FSEQ_SPARSE &&
        self->ranges[self->range_count - 1].end > LARGEST_FIELD)
        return sl_fail(err, "%s: a sparse file reaches only channel %d", job->file.path,
                       LARGEST_FIELD);
    if (job->fseq.layout == SL_FSEQ_COMPACT)
        warn_of_moved_channels(job, first->number);
    self->frames = sl_export_frames(job);
    self->frames_a_block =
        sl_max(sl_scale_ceil(self->frames, 1, MOST_BLOCKS), FEWEST_FRAMES_A_BLOCK);
    if (job->fseq.layout == SL_FSEQ_COMPACT)
        sl_format(job->mapping, sizeof job->mapping, "%zu channels from universe %d, %d in each",
                  self->channels, first->number, (int)job->slots);
    else
        sl_format(job->mapping, sizeof job->mapping, "%zu channels from channel %lld",
                  self->channels, (long long)self->ranges[0].first + 1);
    sl_append(job->mapping, sizeof job->mapping, ", every %d ms", (int)step);
    return true;
}

/* Players look for the song by its bare name. */
static void put_header(sl_exporting *job)
{
    fseq *self = job->state;
    sl_buffer *out = &job->bytes;
    const char *song =
        strrchr(job->fseq.song, '/') ? strrchr(job->fseq.song, '/') + 1 : job->fseq.song;
    size_t song_size =
        *song && strcmp(job->fseq.song, "off") != 0 ? strnlen(song, NAME_MAX) + 5 : 0;
    size_t ranges = job->fseq.layout == SL_FSEQ_SPARSE ? self->range_count : 0;
    uint64_t blocks = job->fseq.is_uncompressed
                          ? 0
                          : (uint64_t)sl_scale_ceil(self->frames, 1, self->frames_a_block);
    uint64_t tables_end = HEADER + 8 * blocks + 6 * ranges;
    self->block_start = (tables_end + song_size + 3) / 4 * 4;
    sl_put(out, "PSEQ", 4);
    sl_put_le(out, self->block_start, 2);
    sl_put(out, (uint8_t[]){0, 2}, 2); /* version 2.0 */
    sl_put_le(out, tables_end, 2);
    sl_put_le(out, self->channels, 4);
    sl_put_le(out, (uint64_t)self->frames, 4);
    sl_put(out,
           (uint8_t[]){(uint8_t)job->fps.den, 0, blocks ? ZSTD : 0, (uint8_t)blocks,
                       (uint8_t)ranges, 0},
           6);
    sl_put_zeros(out, 8 + 8 * blocks); /* no ID; the table is filled in last */
    for (size_t i = 0; i < ranges; i++) {
        sl_put_le(out, (uint64_t)self->ranges[i].first, 3);
        sl_put_le(out, (uint64_t)(self->ranges[i].end - self->ranges[i].first), 3);
    }
    if (song_size) {
        sl_put_le(out, song_size, 2);
        sl_put(out, "mf", 2);
        sl_put(out, song, song_size - 5);
    }
    sl_put_zeros(out, self->block_start - out->size);
}

/* With `slots`, the channels' numbers are those of the universes at so many each. */
static bool open_fseq(sl_exporting *job, sl_error *err)
{
    fseq *self = job->state;
    sl_dmx_state_config config = {.by_channel = job->fseq.layout != SL_FSEQ_COMPACT && !job->slots};
    if (!sl_dmx_state_init(&self->dmx, &config, job->selection, err) || !choose_layout(job, err))
        return false;
    put_header(job);
    return (self->levels = sl_alloc(self->channels, 1, err)) &&
           ((self->zstd = ZSTD_createCCtx()) || sl_out_of_memory(err));
}

static bool put_frame(sl_exporting *job, sl_error *err)
{
    fseq *self = job->state;
    int64_t first_of_block = self->frame - self->frame % self->frames_a_block;
    bool ends = ++self->frame == self->frames || self->frame % self->frames_a_block == 0;
    if (job->fseq.is_uncompressed)
        return sl_outfile_write(&job->file, self->levels, self->channels, err);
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
        int64_t channel = (universe->number - 1) * job->slots;
        uint8_t *levels = self->levels;
        const sl_channel_span *range = self->ranges;
        for (; range->end <= channel; range++)
            levels += range->end - range->first;
        memcpy(levels + (channel - range->first), universe->levels,
               (size_t)sl_min(job->slots, range->end - channel));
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
    return job->fseq.is_uncompressed ||
           ((fseeko(job->file.stream, HEADER, SEEK_SET) == 0 ||
             sl_fail(err, "%s: cannot write: %s", job->file.path, strerror(errno))) &&
            sl_outfile_write(&job->file, self->table.data, self->table.size, err));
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
