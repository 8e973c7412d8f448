#include "outputs/laser/frame.h"

#include <stdlib.h>

enum { USUAL_SCAN = 30000 };

sl_laser_frame_limits sl_laser_frame_limits_of(const sl_selection *selection, int lane)
{
    sl_laser_frame_limits limits = {.slowest = SL_FASTEST_SCAN};
    for (size_t i = 0; i < selection->count; i++) {
        const sl_track *track = selection->tracks[i].track;
        if (track->kind != SL_KIND_LASER || selection->tracks[i].lane != lane || !track->fastest)
            continue;
        limits.points = sl_max_size(limits.points, (size_t)track->largest);
        limits.slowest = sl_clamp(track->slowest, SL_SLOWEST_SCAN, limits.slowest);
        limits.fastest = sl_clamp(track->fastest, limits.fastest, SL_FASTEST_SCAN);
    }
    if (limits.fastest < SL_SLOWEST_SCAN)
        limits.slowest = limits.fastest = USUAL_SCAN;
    return limits;
}

bool sl_laser_frame_init(sl_laser_frame *picture, size_t capacity, sl_error *err)
{
    *picture = (sl_laser_frame){.capacity = capacity, .rate = USUAL_SCAN};
    picture->beams = sl_alloc_resident(capacity, sizeof *picture->beams, err);
    return picture->beams != NULL;
}

void sl_laser_frame_free(sl_laser_frame *picture)
{
    free(picture->beams);
    picture->beams = NULL;
}

bool sl_laser_frame_load(sl_laser_frame *picture, const sl_event *event,
                         const sl_projector *projector)
{
    sl_laser_entry entry;
    sl_idn_layout layout;
    sl_laser_read(sl_cursor_over(event->data, event->size), &entry);
    if (entry.type == SL_LASER_EFFECTS)
        return false;
    picture->count = 0;
    picture->once = entry.once;
    picture->wave = entry.type == SL_LASER_WAVE;
    if (entry.type == SL_LASER_DARK ||
        !sl_idn_read_scanner(entry.config, (unsigned)projector->scanner - 1, &layout))
        return true;
    picture->rate = sl_laser_rate(&entry);
    size_t count = sl_min_size(entry.data.left / layout.size, picture->capacity);
    if (picture->wave) { /* it may have been cut short; its length is rounded to a sample */
        int64_t ticks = ((int64_t)event->length + 1) * projector->sample_ticks;
        count = sl_min_size(count, (size_t)sl_scale_ceil(ticks, picture->rate, SL_TICKS_A_SECOND));
    }
    picture->count = count;
    sl_idn_read_beams(&layout, &entry.data, picture->beams, count);
    sl_projector_apply(projector, picture->beams, picture->count);
    return true;
}

sl_beam sl_laser_frame_point(const sl_laser_frame *picture, int64_t index, int64_t count)
{
    int64_t own = (int64_t)picture->count;
    if (count == own)
        return picture->beams[index];
    /* Places along the frame, in 1/count of a point; the last point falls on the last. */
    int64_t place = sl_max((index + 1) * own - count, 0);
    int64_t next = (place + count - 1) / count;
    int64_t short_by = next * count - place;
    sl_beam beam = picture->beams[next];
    if (short_by) {
        sl_beam before = picture->beams[next - 1];
        beam.x = (int16_t)(beam.x + (before.x - beam.x) * short_by / count);
        beam.y = (int16_t)(beam.y + (before.y - beam.y) * short_by / count);
    }
    for (int64_t passed = index * own / count; passed < next; passed++)
        if (!sl_beam_lit(picture->beams[passed]))
            return sl_beam_dark(beam);
    return beam;
}

int64_t sl_laser_frame_count_at(const sl_laser_frame *picture, int64_t rate)
{
    int64_t count = sl_scale_round((int64_t)picture->count, rate, picture->rate);
    return picture->count ? sl_max(count, 1) : 0;
}
