/* Makes a show from a show source, by merging the events of its tracks in time order. */
#include <stdlib.h>

#include "base/text.h"
#include "formats/build/edit.h"
#include "formats/build/edited_track.h"
#include "formats/build/sequencer.h"
#include "formats/media/csv_reader.h"
#include "formats/show/writer.h"

/* One track on its way into the show. It is played by one of the two. */
typedef struct {
    bool is_edited;
    sl_sequencer sequencer;
    sl_edited_track edited;
    sl_event event;        /* where its size is 0, there is none before its position */
    sl_samples end;        /* counting a loop with no length as one pass, until that is known */
    int64_t first_channel; /* that it counts its own from */
} feed;

typedef struct {
    sl_show_source *show_source;
    const sl_log *log;
    feed *feeds;
    sl_chunk_pool pool;
    sl_samples estimate; /* of the duration */
} build;

/* Takes over the named channels. */
static bool add_track(build *self, size_t index, sl_track *described, sl_error *err)
{
    sl_manifest *manifest = &self->show_source->manifest;
    const sl_show_source_track *plan = &self->show_source->tracks[index];
    int64_t *first = &self->feeds[index].first_channel;
    for (size_t i = 0; i < manifest->track_count; i++)
        *first = sl_max(*first, manifest->tracks[i].first_channel + manifest->tracks[i].channels);
    *first = plan->siblings  ? self->feeds[index - 1].first_channel
             : plan->channel ? plan->channel - 1
                             : *first;
    sl_track *track = sl_manifest_add_track(manifest, plan->name, described->kind, err);
    if (!track)
        return false;
    sl_copy_name(track->origin, sizeof track->origin, described->origin);
    track->layout = described->layout;
    track->named = described->named;
    described->named = SL_TABLE_OF(sl_named_channels);
    if (track->kind != SL_KIND_AUDIO)
        return true;
    track->channels = described->channels;
    track->first_channel = *first + plan->channel_offset;
    if (track->first_channel + track->channels <= SL_MOST_CHANNELS)
        return true;
    sl_fail(err, "it would reach beyond channel %d, the last of a show", SL_MOST_CHANNELS);
    return sl_show_source_clip_failed(self->show_source, &plan->clips[0], err);
}

static bool open_feed(build *self, size_t index, sl_error *err)
{
    sl_show_source_track *plan = &self->show_source->tracks[index];
    feed *own = &self->feeds[index];
    sl_sequencer *sequencer = &own->sequencer;
    sl_track described = {0};
    bool ok = false;
    if ((own->is_edited = plan->clips->show != NULL)) {
        ok = sl_edit_describe(self->show_source, plan, &described, self->log, err) &&
             sl_edit_place(self->show_source, plan, SL_SAMPLES(SL_NEVER), &own->end, err);
        own->edited = (sl_edited_track){plan, &self->pool, described.kind, described.channels,
                                        .has_fades = sl_track_has_fades(plan)};
    } else {
        ok = sl_sequencer_open(sequencer, self->show_source, plan, self->log, described.origin,
                               sizeof described.origin, err);
        described.kind = sequencer->kind;
        described.channels = sequencer->channels;
        described.layout = sequencer->layout;
        described.named = sequencer->named;
        sequencer->named = SL_TABLE_OF(sl_named_channels);
        own->end = sequencer->estimate;
    }
    ok = ok && add_track(self, index, &described, err);
    sl_table_free(&described.named);
    return ok;
}

static bool advance(feed *own, sl_error *err)
{
    if (own->is_edited)
        return sl_edited_track_next(&own->edited, &own->event, err);
    if (!sl_sequencer_advance(&own->sequencer, err))
        return false;
    own->event = own->sequencer.event;
    if (own->event.size == 0) {
        own->event.position.n = SL_NEVER;
        own->end = own->sequencer.end;
    }
    return true;
}

static bool loops_on(const sl_show_source_track *plan)
{
    const sl_clip *last = &plan->clips[plan->clip_count - 1];
    return last->loop && !last->length.n;
}

static const char *name_of(const sl_show_source *show_source)
{
    return show_source->path ? show_source->path : show_source->manifest.title;
}

static bool take_duration_from_track(build *self, sl_error *err)
{
    sl_show_source *show_source = self->show_source;
    sl_hint hint = sl_hint_for(show_source->duration_track);
    for (size_t i = 0; i < show_source->track_count; i++) {
        sl_hint_offer(&hint, show_source->tracks[i].name);
        if (strcmp(show_source->tracks[i].name, show_source->duration_track) != 0)
            continue;
        show_source->manifest.duration = self->feeds[i].end;
        return true;
    }
    return sl_fail(err, "%s: duration: '%s' is neither a time nor a track; %s",
                   name_of(show_source), show_source->duration_track, sl_hint_advice(&hint));
}

/* Where no duration is given, a loop's one pass or a table's last row can make the show longer than
 * its sound. */
static void warn_of_overhang(const build *self)
{
    const sl_show_source *show_source = self->show_source;
    const sl_manifest *manifest = &show_source->manifest;
    size_t longest = 0;
    size_t firm = SIZE_MAX; /* the longest that ends by itself, and is no table */
    for (size_t i = 0; i < show_source->track_count; i++) {
        const sl_show_source_track *plan = &show_source->tracks[i];
        longest = self->feeds[i].end.n > self->feeds[longest].end.n ? i : longest;
        if (!loops_on(plan) && plan->clips->importer != &sl_csv_importer &&
            (firm == SIZE_MAX || self->feeds[i].end.n > self->feeds[firm].end.n))
            firm = i;
    }
    sl_samples over = {firm == SIZE_MAX ? 0 : self->feeds[longest].end.n - self->feeds[firm].end.n};
    bool loops = loops_on(&show_source->tracks[longest]);
    if (over.n > 0 && (loops || (manifest->tracks[firm].kind == SL_KIND_AUDIO &&
                                 over.n <= manifest->base.rate / SL_CSV_LAST_ROWS_A_SECOND)))
        sl_warn(self->log,
                "%s of track '%s' makes the show %s longer than track '%s'; in a show source, "
                "'duration: %s' ends it with that",
                loops ? "one pass of the loop" : "the last row", manifest->tracks[longest].name,
                sl_duration_text(sl_nanos_of(over, manifest->base.rate)).text,
                manifest->tracks[firm].name, manifest->tracks[firm].name);
}

static bool open_feeds(build *self, sl_error *err)
{
    sl_show_source *show_source = self->show_source;
    const sl_samples *duration = &show_source->manifest.duration;
    for (size_t i = 0; i < show_source->track_count; i++) {
        if (!open_feed(self, i, err))
            return false;
        self->estimate.n = sl_max(self->estimate.n, self->feeds[i].end.n);
    }
    if (show_source->duration_track[0] && !take_duration_from_track(self, err))
        return false;
    if (duration->n)
        self->estimate = *duration;
    else if (show_source->track_count)
        warn_of_overhang(self);
    for (size_t i = 0; i < show_source->track_count; i++) {
        feed *own = &self->feeds[i];
        own->sequencer.loops_end = own->edited.show_end = self->estimate;
        own->edited.limit.n = duration->n ? duration->n : SL_NEVER;
        if ((own->is_edited && !sl_edit_place(show_source, &show_source->tracks[i], self->estimate,
                                              &own->end, err)) ||
            !advance(own, err))
            return false;
        own->end.n = sl_min(own->end.n, own->edited.limit.n);
    }
    return sl_edit_add_cues(show_source, self->estimate, self->log, err);
}

static bool merge(const build *self, sl_writer *writer, sl_error *err)
{
    for (;;) {
        feed *first = self->feeds;
        for (size_t i = 1; i < self->show_source->track_count; i++)
            if (self->feeds[i].event.position.n < first->event.position.n)
                first = &self->feeds[i];
        if (self->show_source->track_count == 0 || first->event.position.n == SL_NEVER)
            return true;
        first->event.track = (uint16_t)(first - self->feeds);
        double done = (double)first->event.position.n / (double)sl_max(self->estimate.n, 1);
        if (!sl_progress(self->log, "making the show", done, err) ||
            (first->event.size && !sl_writer_add(writer, &first->event, err)) ||
            !advance(first, err))
            return false;
    }
}

static bool resolve_duration(const build *self, sl_error *err)
{
    sl_manifest *manifest = &self->show_source->manifest;
    int rate = manifest->base.rate;
    const char *name = name_of(self->show_source);
    for (size_t i = 0; i < manifest->track_count; i++)
        manifest->duration.n = sl_max(manifest->duration.n, self->feeds[i].end.n);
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

static void warn_of_losses(const build *self)
{
    const sl_manifest *manifest = &self->show_source->manifest;
    const sl_log *log = self->log;
    int rate = manifest->base.rate;
    for (size_t i = 0; i < manifest->track_count; i++) {
        const sl_clip *clip = self->show_source->tracks[i].clips;
        sl_samples length = {self->feeds[i].end.n - clip->start.n};
        int64_t clipped = self->feeds[i].edited.clipped;
        if (clipped)
            sl_warn(log, "track '%s': %lld sample%s beyond full scale clipped; lower its gain",
                    manifest->tracks[i].name, (long long)clipped, sl_plural(clipped));
        if (manifest->duration.n > rate && clip->importer == &sl_ild_importer && !clip->loop &&
            manifest->tracks[i].events > 0 && manifest->tracks[i].events <= 2 &&
            length.n <= rate / 10)
            sl_warn(log,
                    "track '%s' is one picture, lit for only %s; in a show source, 'loop: true' "
                    "holds it",
                    manifest->tracks[i].name, sl_duration_text(sl_nanos_of(length, rate)).text);
    }
}

static bool write_show(sl_show_source *show_source, sl_outfile *file, const sl_log *log,
                       sl_error *err)
{
    build self = {show_source, log, .feeds = sl_alloc(show_source->track_count, sizeof(feed), err)};
    if (!self.feeds)
        return false;
    sl_writer *writer = NULL;
    bool ok =
        open_feeds(&self, err) && (writer = sl_writer_open(file, &show_source->manifest, err)) &&
        merge(&self, writer, err) && resolve_duration(&self, err) && sl_writer_finish(writer, err);
    if (ok) {
        warn_of_surprises(&show_source->manifest, log);
        warn_of_losses(&self);
    }
    sl_writer_free(writer);
    for (size_t i = 0; i < show_source->track_count; i++) {
        sl_sequencer_close(&self.feeds[i].sequencer);
        sl_edited_track_close(&self.feeds[i].edited);
    }
    sl_chunk_pool_free(&self.pool);
    free(self.feeds);
    return ok;
}

/* Editing has to seek, so a file that is edited becomes a show in a scratch file first. */
static bool make_show_of(const sl_show_source *whole, sl_clip *clip, const sl_log *log,
                         sl_error *err)
{
    sl_clip plain = {clip->path, clip->importer, clip->line, clip->settings,
                     .loop = clip->loop && !clip->edit.from[0] && !clip->edit.to[0]};
    sl_show_source_track track = {"clip", .clips = &plain, .clip_count = 1};
    sl_show_source own = {whole->path,
                          .manifest.base = whole->manifest.base,
                          .lenient = whole->lenient,
                          .keys = whole->keys,
                          .tracks = &track,
                          .track_count = 1};
    sl_outfile scratch;
    sl_infile file;
    bool ok = sl_outfile_open(&scratch, NULL, err) && write_show(&own, &scratch, log, err) &&
              sl_outfile_reopen(&scratch, &file, err);
    sl_outfile_close(&scratch);
    sl_manifest_free(&own.manifest);
    return ok && (clip->show = sl_show_read(file, clip->path, log, err));
}

bool sl_show_source_build(sl_show_source *show_source, sl_outfile *file, const sl_log *log,
                          sl_error *err)
{
    for (size_t t = 0; t < show_source->track_count; t++) {
        sl_show_source_track *track = &show_source->tracks[t];
        size_t count = sl_track_is_edited(track) ? track->clip_count : 0;
        for (sl_clip *clip = track->clips; clip < track->clips + count; clip++)
            if (!clip->show && !make_show_of(show_source, clip, log, err))
                return false;
    }
    return sl_edit_spread(show_source, err) && write_show(show_source, file, log, err);
}
