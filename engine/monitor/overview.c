#include "engine/monitor/overview.h"

#include <math.h>
#include <stdlib.h>

#include "formats/show/payload.h"
#include "formats/wire/idn_tags.h"
#include "system/thread.h"

enum { MOST_BYTES = 400 << 20, FEWEST_CHUNKS = 32, FAINT = 16, PRESENT = 150, SPOTS = 64 };

static sl_overview_row *row_of(const sl_overview *overview, const sl_track *track)
{
    for (sl_overview_row *row = overview->rows; row < overview->rows + overview->count; row++)
        if (row->track->kind == track->kind && strcmp(row->track->name, track->name) == 0)
            return row;
    return NULL;
}

static uint8_t share_of(int64_t sum, int64_t count)
{
    return (uint8_t)((double)FAINT +
                     (255 - FAINT) * sqrt((double)sum / (double)sl_max(count * 255, 1)));
}

static uint8_t laser_level(sl_cursor in)
{
    sl_laser_entry entry;
    sl_idn_layout layout;
    sl_laser_read(in, &entry);
    if (entry.type == SL_LASER_DARK || !sl_idn_read_tags(entry.config, &layout))
        return 0;
    size_t skip = entry.data.left / layout.size / SPOTS * layout.size;
    int64_t sum = 0;
    int64_t count = 0;
    for (; entry.data.left; count++, sl_take(&entry.data, skip)) {
        sl_beam beam = sl_idn_read_beam(&layout, &entry.data);
        sum += sl_beam_intensity(beam) >> 8;
    }
    return share_of(sum, count);
}

static uint8_t level_of(sl_kind kind, sl_cursor in)
{
    int64_t sum = 0;
    int64_t count = 0;
    if (kind == SL_KIND_LASER)
        return laser_level(in);
    while (kind == SL_KIND_AUDIO && in.left)
        sum = sl_max(sum, abs(sl_pcm_read(&in)));
    if (kind == SL_KIND_AUDIO)
        return (uint8_t)sl_clamp(sum >> 15, 1, 255);
    for (sl_dmx_entry entry; kind == SL_KIND_DMX && sl_dmx_read(&in, &entry);)
        for (size_t slot = 0; slot < entry.slots; slot += 7, count++)
            sum += entry.levels[slot];
    return kind == SL_KIND_DMX ? share_of(sum, count) : PRESENT;
}

static void raise_to(sl_overview_row *row, size_t from, size_t to, uint8_t level)
{
    for (size_t column = from; column < to && column < SL_OVERVIEW_COLUMNS; column++)
        if (level > row->levels[column])
            row->levels[column] = level;
}

/* Maps a chunk's own time onto the columns that it stands for. */
typedef struct {
    const sl_playlist *playlist;
    int64_t start, chunk_start, chunk_length, stretch;
} placing;

static size_t column_at(const placing *place, int64_t position)
{
    int64_t along = sl_scale_floor(sl_min(position - place->chunk_start, place->chunk_length),
                                   place->stretch, place->chunk_length);
    return (size_t)sl_scale_floor(place->start + along, SL_OVERVIEW_COLUMNS,
                                  place->playlist->length.n);
}

static void take_chunk(const sl_overview *overview, const sl_manifest *show, const sl_chunk *chunk,
                       const placing *place)
{
    int64_t unit = sl_frame_start(1, show->base.edit_rate, show->base.rate).n;
    for (const sl_event *event = chunk->events; event < chunk->events + chunk->count; event++) {
        const sl_track *track = &show->tracks[event->track];
        sl_overview_row *row = row_of(overview, track);
        size_t column = column_at(place, event->position.n);
        uint8_t level = level_of(track->kind, sl_cursor_over(event->data, event->size));
        int64_t length = track->kind == SL_KIND_AUX ? unit : (int64_t)event->length - event->age;
        raise_to(row, row->held_from, column, row->held);
        raise_to(row, column, sl_max_size(column_at(place, event->position.n + length), column + 1),
                 level);
        row->held = length ? 0 : level;
        row->held_from = column;
    }
}

static void take_item(sl_overview *overview, size_t index, size_t stride, sl_chunk_store *store)
{
    const sl_playlist_item *item = &overview->playlist->items[index];
    const sl_show *show = overview->shows[index];
    sl_error ignored; /* playing reports a damaged chunk */
    for (size_t chunk = 0; chunk < show->chunk_count && !overview->worker.stopping;
         chunk += stride) {
        int64_t start = show->chunks[chunk].start.n;
        int64_t end = sl_min(sl_show_chunk_end(show, chunk).n, item->length.n);
        int64_t next = chunk + stride < show->chunk_count ? show->chunks[chunk + stride].start.n
                                                          : item->length.n;
        placing place = {overview->playlist, item->start.n + start, start, end - start,
                         next - start};
        if (end > start && sl_show_load(show, chunk, store, &ignored))
            take_chunk(overview, item->show, &store->chunk, &place);
    }
    size_t end = (size_t)sl_scale_floor(item->start.n + item->length.n, SL_OVERVIEW_COLUMNS,
                                        overview->playlist->length.n);
    for (sl_overview_row *row = overview->rows; row < overview->rows + overview->count; row++) {
        raise_to(row, row->held_from, end, row->held);
        row->held = 0;
    }
}

static void *fill_in(void *context)
{
    sl_overview *overview = context;
    uint64_t bytes = 0;
    size_t chunks = 0;
    for (size_t i = 0; i < overview->playlist->count; i++)
        for (size_t chunk = 0; chunk < overview->shows[i]->chunk_count; chunk++, chunks++)
            bytes += overview->shows[i]->chunks[chunk].unpacked_size;
    size_t stride = sl_min_size(bytes / MOST_BYTES, chunks / FEWEST_CHUNKS) + 1;
    sl_chunk_store store = {0};
    for (size_t i = 0; i < overview->playlist->count; i++)
        take_item(overview, i, stride, &store);
    sl_chunk_store_free(&store);
    return NULL;
}

bool sl_overview_open(sl_overview *overview, sl_show *const *shows, const sl_playlist *playlist,
                      bool wait, sl_error *err)
{
    *overview = (sl_overview){.shows = shows, .playlist = playlist};
    for (size_t i = 0; i < playlist->count; i++) {
        const sl_manifest *show = playlist->items[i].show;
        for (const sl_track *track = show->tracks; track < show->tracks + show->track_count;
             track++) {
            if (track->kind == SL_KIND_UNKNOWN || row_of(overview, track))
                continue;
            sl_overview_row *rows = sl_grow(overview->rows, overview->count, sizeof *rows, err);
            if (!rows)
                return false;
            overview->rows = rows;
            rows[overview->count++].track = track;
        }
    }
    if (wait)
        fill_in(overview);
    else
        sl_worker_start(&overview->worker, "overview", fill_in, overview, err);
    return wait || overview->worker.running;
}

void sl_overview_close(sl_overview *overview)
{
    sl_worker_stop(&overview->worker);
    free(overview->rows);
    *overview = (sl_overview){0};
}
