#include "formats/build/sequencer.h"

#include "base/text.h"

static bool check_clip(sl_sequencer *sequencer, const sl_source *source, sl_error *err)
{
    sl_ratio edit_rate = sequencer->show_source->manifest.base.edit_rate;
    if (source->kind != sequencer->kind)
        return sl_fail(err, "this is %s, but the clips before it are %s; give it its own track",
                       sl_kind_name(source->kind), sl_kind_name(sequencer->kind));
    if (source->channels != sequencer->channels)
        return sl_fail(err,
                       "this has %d channels, but the clips before it have %d; give it its own "
                       "track",
                       (int)source->channels, (int)sequencer->channels);
    if (source->kind == SL_KIND_AUX && !sl_ratio_equal(source->edit_rate, edit_rate))
        return sl_fail(err, "its edit rate is %s and the show's is %s; they must be the same",
                       sl_ratio_text(source->edit_rate).text, sl_ratio_text(edit_rate).text);
    if (sequencer->plan->channel && source->kind != SL_KIND_AUDIO)
        return sl_fail(err, "channel applies to sound only");
    return true;
}

static void describe(const sl_source *source, char *origin, size_t size)
{
    const char *slash = source->path ? strrchr(source->path, '/') : NULL;
    char text[1024];
    sl_format(text, sizeof text, "%s%s", origin, *origin ? "; " : "");
    if (source->path)
        sl_append(text, sizeof text, "%s%s", slash ? slash + 1 : source->path,
                  source->mapping[0] ? ", " : "");
    sl_append(text, sizeof text, "%s", source->mapping);
    sl_copy_name(origin, size, text);
}

static bool add_named(sl_sequencer *sequencer, const sl_source *source, sl_error *err)
{
    sequencer->drives_all |= source->named.count == 0;
    for (size_t i = 0; i < source->named.count; i++) {
        const sl_named_channels *own = sl_table_at(&source->named, i);
        sl_named_channels *all = sl_table_get(&sequencer->named, own->universe, err);
        if (!all)
            return false;
        sl_slot_set_join(&all->slots, &own->slots, SL_DMX_SLOTS);
    }
    if (sequencer->drives_all)
        sl_table_free(&sequencer->named);
    return true;
}

static bool measure_clip(sl_sequencer *sequencer, const sl_clip *clip, const sl_source *source,
                         sl_error *err)
{
    if (!check_clip(sequencer, source, err))
        return sl_show_source_clip_failed(sequencer->show_source, clip, err);
    int64_t start = clip->has_start ? clip->start.n : sequencer->estimate.n;
    sequencer->estimate.n = start + (clip->length.n ? clip->length.n : source->length.n);
    if (!sequencer->show_source->manifest.duration.n &&
        !sequencer->show_source->duration_track[0] &&
        sequencer->estimate.n > SL_LONGEST_SHOW * source->base.rate) {
        sl_fail(err, "it would end after ten days, which is the longest show");
        return sl_show_source_clip_failed(sequencer->show_source, clip, err);
    }
    sl_channel_layout_join(&sequencer->layout, source->layout, clip == sequencer->plan->clips);
    return add_named(sequencer, source, err);
}

bool sl_sequencer_open(sl_sequencer *sequencer, const sl_show_source *show_source,
                       const sl_show_source_track *plan, const sl_log *log, char *origin,
                       size_t origin_size, sl_error *err)
{
    *sequencer = (sl_sequencer){.show_source = show_source,
                                .plan = plan,
                                .log = log,
                                .named = SL_TABLE_OF(sl_named_channels),
                                .loops_end = {SL_NEVER}};
    if (!sl_show_source_open_clip(show_source, &plan->clips[0], log, &sequencer->source, err))
        return false;
    sequencer->kind = sequencer->source.kind;
    sequencer->channels = sequencer->source.channels;
    describe(&sequencer->source, origin, origin_size);
    bool ok = measure_clip(sequencer, &plan->clips[0], &sequencer->source, err);
    /* Later clips are opened again when their turn comes, and say what they have to say then. */
    sl_log quiet = {.context = log->context, .progress = log->progress};
    for (size_t i = 1; ok && i < plan->clip_count; i++) {
        sl_source source;
        ok = sl_show_source_open_clip(show_source, &plan->clips[i], &quiet, &source, err) &&
             measure_clip(sequencer, &plan->clips[i], &source, err);
        describe(&source, origin, origin_size);
        sl_source_close(&source);
    }
    return ok;
}

static bool begin_clip(sl_sequencer *sequencer, sl_error *err)
{
    const sl_show_source *show_source = sequencer->show_source;
    const sl_clip *clip = &sequencer->plan->clips[sequencer->clip];
    const sl_clip *next = sequencer->clip + 1 < sequencer->plan->clip_count ? clip + 1 : NULL;
    sl_timebase base = show_source->manifest.base;
    if (!sequencer->source.importer &&
        !sl_show_source_open_clip(show_source, clip, sequencer->log, &sequencer->source, err))
        return false;
    sequencer->start = clip->has_start ? clip->start : sequencer->end;
    sequencer->limit.n = clip->length.n ? sequencer->start.n + clip->length.n : SL_NEVER;
    if (clip->loop && !clip->length.n && next)
        sequencer->limit = next->start;
    if (sequencer->start.n < sequencer->end.n)
        sl_fail(err,
                "it starts at %s, before the clip ahead of it ends at %s; move it, or shorten "
                "that clip with 'length'",
                sl_time_text(sequencer->start, base.rate).text,
                sl_time_text(sequencer->end, base.rate).text);
    else if (sequencer->limit.n <= sequencer->start.n)
        sl_fail(err, "it loops without end; give it a 'length', or the next clip a later 'start'");
    else
        return true;
    return sl_show_source_clip_failed(show_source, clip, err);
}

/* An aux item belongs to an edit unit, so its place is counted in those. */
static sl_samples place(const sl_sequencer *sequencer, sl_samples in_clip)
{
    sl_timebase base = sequencer->show_source->manifest.base;
    if (sequencer->kind != SL_KIND_AUX)
        return SL_SAMPLES(sequencer->start.n + in_clip.n);
    int64_t first = sl_frame_at(SL_SAMPLES(sequencer->start.n - 1), base.edit_rate, base.rate) + 1;
    return sl_frame_start(first + sl_frame_at(in_clip, base.edit_rate, base.rate), base.edit_rate,
                          base.rate);
}

/* Reads the open clip's next event, going round if it loops. */
static bool read_event(sl_sequencer *sequencer, const sl_clip *clip, int64_t limit, sl_error *err)
{
    sl_source *source = &sequencer->source;
    sl_event *event = &sequencer->event;
    if (!sl_source_next(source, event, err))
        return false;
    if (event->size == 0 && clip->loop && place(sequencer, event->position).n < limit &&
        !(source->importer->rewind(source, err) && sl_source_next(source, event, err)))
        return false;
    event->position = place(sequencer, event->position);
    return true;
}

static void end_clip(sl_sequencer *sequencer, sl_samples end)
{
    sl_source_close(&sequencer->source);
    sequencer->end = end;
    sequencer->clip++;
    sequencer->event = (sl_event){.position = end};

    /* Levels and positions hold when a clip ends; a laser must not. */
    if (sequencer->kind == SL_KIND_LASER && sequencer->begun) {
        sl_buffer dark = sl_buffer_over(sequencer->dark, sizeof sequencer->dark);
        sl_laser_write(&dark, &(sl_laser_entry){.type = SL_LASER_DARK, .once = true});
        sequencer->event.data = dark.data;
        sequencer->event.size = dark.size;
    }
    sequencer->begun = false;
}

bool sl_sequencer_advance(sl_sequencer *sequencer, sl_error *err)
{
    sl_event *event = &sequencer->event;
    sl_samples duration = sequencer->show_source->manifest.duration;
    event->size = 0;
    while (event->size == 0 && sequencer->clip < sequencer->plan->clip_count) {
        const sl_clip *clip = &sequencer->plan->clips[sequencer->clip];
        if (!sequencer->begun && !begin_clip(sequencer, err))
            return false;
        int64_t limit = sl_min(sequencer->limit.n, duration.n ? duration.n : SL_NEVER);
        if (clip->loop && limit == SL_NEVER)
            limit = sequencer->loops_end.n;
        if (!read_event(sequencer, clip, limit, err))
            return sl_show_source_clip_failed(sequencer->show_source, clip, err);
        if (event->size == 0 || event->position.n >= limit) {
            bool ran_out = event->size == 0 && !clip->length.n;
            end_clip(sequencer, SL_SAMPLES(ran_out ? sl_min(event->position.n, limit) : limit));
            continue;
        }
        if (event->position.n + event->length > limit)
            sl_payload_shorten(sequencer->kind, event, (uint32_t)(limit - event->position.n));
        event->flags |= sequencer->begun ? 0 : SL_EVENT_CLIP_START;
        sequencer->begun = true;
    }
    return true;
}

void sl_sequencer_close(sl_sequencer *sequencer)
{
    sl_table_free(&sequencer->named);
    sl_source_close(&sequencer->source);
}
