/* Makes a show from a show source, by merging the events of its tracks in time order. */
#include <stdlib.h>

#include "base/text.h"
#include "formats/build/sequencer.h"
#include "formats/show/writer.h"

static bool add_track(sl_show_source *show_source, sl_sequencer *sequencer, const char *origin,
                      sl_error *err)
{
    sl_manifest *manifest = &show_source->manifest;
    int64_t free_channel = 0;
    for (size_t i = 0; i < manifest->track_count; i++)
        free_channel =
            sl_max(free_channel, manifest->tracks[i].first_channel + manifest->tracks[i].channels);
    const sl_show_source_track *plan = sequencer->plan;
    sl_track *track = sl_manifest_add_track(manifest, plan->name, sequencer->kind, err);
    if (!track)
        return false;
    sl_copy_name(track->origin, sizeof track->origin, origin);
    track->named = sequencer->named;
    sequencer->named = SL_TABLE_OF(sl_named_channels);
    if (track->kind != SL_KIND_AUDIO)
        return true;
    track->channels = sequencer->channels;
    track->first_channel = plan->channel ? plan->channel - 1 : free_channel;
    if (track->first_channel + track->channels <= SL_MOST_CHANNELS)
        return true;
    sl_fail(err, "it would reach beyond channel %d, the last of a show", SL_MOST_CHANNELS);
    return sl_show_source_clip_failed(show_source, &plan->clips[0], err);
}

static bool open_tracks(sl_show_source *show_source, sl_sequencer *sequencers, const sl_log *log,
                        sl_samples *estimate, sl_error *err)
{
    for (size_t i = 0; i < show_source->track_count; i++) {
        char origin[sizeof((sl_track *)NULL)->origin] = "";
        if (!sl_sequencer_open(&sequencers[i], show_source, &show_source->tracks[i], log, origin,
                               sizeof origin, err) ||
            !add_track(show_source, &sequencers[i], origin, err))
            return false;
        estimate->n = sl_max(estimate->n, sequencers[i].estimate.n);
    }
    if (show_source->manifest.duration.n)
        *estimate = show_source->manifest.duration;
    for (size_t i = 0; i < show_source->track_count; i++) {
        sequencers[i].loops_end = *estimate;
        if (!sl_sequencer_advance(&sequencers[i], err))
            return false;
    }
    return true;
}

static bool merge(const sl_show_source *show_source, sl_sequencer *sequencers, sl_writer *writer,
                  sl_samples estimate, const sl_log *log, sl_error *err)
{
    for (;;) {
        sl_sequencer *first = NULL;
        for (size_t i = 0; i < show_source->track_count; i++)
            if (sequencers[i].event.size &&
                (!first || sequencers[i].event.position.n < first->event.position.n))
                first = &sequencers[i];
        if (!first)
            return true;
        first->event.track = (uint16_t)(first - sequencers);
        double done = (double)first->event.position.n / (double)sl_max(estimate.n, 1);
        if (!sl_progress(log, "making the show", done, err) ||
            !sl_writer_add(writer, &first->event, err) || !sl_sequencer_advance(first, err))
            return false;
    }
}

static bool resolve_duration(sl_show_source *show_source, const sl_sequencer *sequencers,
                             sl_error *err)
{
    sl_manifest *manifest = &show_source->manifest;
    int rate = manifest->base.rate;
    const char *name = show_source->path ? show_source->path : manifest->title;
    for (size_t i = 0; i < show_source->track_count; i++)
        manifest->duration.n = sl_max(manifest->duration.n, sequencers[i].end.n);
    if (manifest->duration.n == 0 || manifest->duration.n > SL_LONGEST_SHOW * rate)
        return sl_fail(err, "%s: the show would last %s; it must be from one sample to ten days",
                       name, sl_time_text(manifest->duration, rate).text);
    const sl_cue *last = manifest->cue_count ? &manifest->cues[manifest->cue_count - 1] : NULL;
    if (last && last->at.n > manifest->duration.n)
        return sl_fail(err,
                       "%s: cue '%s' is at %s, after the show ends at %s; move it, or set "
                       "'duration'",
                       name, last->name, sl_time_text(last->at, rate).text,
                       sl_time_text(manifest->duration, rate).text);
    return true;
}

static bool share_an_address(const sl_track *a, const sl_track *b, uint64_t *address)
{
    for (size_t i = 0, j = 0; a->kind == b->kind && i < a->address_count && j < b->address_count;) {
        *address = a->addresses[i];
        if (*address == b->addresses[j])
            return true;
        if (*address < b->addresses[j])
            i++;
        else
            j++;
    }
    return false;
}

static void warn_of_surprises(const sl_manifest *manifest, const sl_log *log)
{
    for (size_t i = 0; i < manifest->track_count; i++) {
        const sl_track *track = &manifest->tracks[i];
        uint64_t address = 0;
        size_t other = 0;
        while (other < i && !share_an_address(&manifest->tracks[other], track, &address))
            other++;
        sl_point_id id = sl_point_at(address);
        if (track->events == 0)
            sl_warn(log, "track '%s' has nothing before the show ends", track->name);
        else if (other < i && track->kind == SL_KIND_DMX)
            sl_warn(log, "tracks '%s' and '%s' both drive universe %u; the highest level wins",
                    manifest->tracks[other].name, track->name, id.point);
        else if (other < i)
            sl_warn(log, "tracks '%s' and '%s' both move point %u/%u/%u; the later track wins",
                    manifest->tracks[other].name, track->name, id.system, id.group, id.point);
    }
}

static void warn_of_flashes(const sl_manifest *manifest, const sl_sequencer *sequencers,
                            const sl_log *log)
{
    int rate = manifest->base.rate;
    for (size_t i = 0; manifest->duration.n > rate && i < manifest->track_count; i++) {
        const sl_clip *clip = sequencers[i].plan->clips;
        sl_samples length = {sequencers[i].end.n - clip->start.n};
        if (clip->importer == &sl_ild_importer && !clip->loop && manifest->tracks[i].events > 0 &&
            manifest->tracks[i].events <= 2 && length.n <= rate / 10)
            sl_warn(log,
                    "track '%s' is one picture, lit for only %s; in a show source, 'loop: true' "
                    "holds it",
                    manifest->tracks[i].name, sl_duration_text(sl_nanos_of(length, rate)).text);
    }
}

bool sl_show_source_build(sl_show_source *show_source, sl_outfile *file, const sl_log *log,
                          sl_error *err)
{
    sl_sequencer *sequencers = sl_alloc(show_source->track_count, sizeof *sequencers, err);
    if (!sequencers)
        return false;
    sl_samples estimate = {0};
    sl_writer *writer = NULL;
    bool ok = open_tracks(show_source, sequencers, log, &estimate, err) &&
              (writer = sl_writer_open(file, &show_source->manifest, err)) &&
              merge(show_source, sequencers, writer, estimate, log, err) &&
              resolve_duration(show_source, sequencers, err) && sl_writer_finish(writer, err);
    if (ok) {
        warn_of_surprises(&show_source->manifest, log);
        warn_of_flashes(&show_source->manifest, sequencers, log);
    }
    sl_writer_free(writer);
    for (size_t i = 0; i < show_source->track_count; i++)
        sl_sequencer_close(&sequencers[i]);
    free(sequencers);
    return ok;
}
