#include "engine/export/cut.h"

#include "base/text.h"
#include "formats/build/edit.h"
#include "formats/build/open.h"
#include "formats/media/overwrite.h"
#include "timeline/selection.h"

/* With a NULL `own`, it gives all that are chosen. */
static sl_clip *add_clip(sl_show_source_track *track, const sl_show *show, const sl_track *own,
                         sl_samples from, sl_samples to, sl_error *err)
{
    sl_clip *clip = track ? sl_show_source_add_clip(track, NULL, err) : NULL;
    if (!clip)
        return NULL;
    clip->is_show = true;
    clip->show = sl_show_share((sl_show *)show);
    clip->track = own;
    clip->omits_cues = own != NULL;
    if (from.n)
        sl_format(clip->edit.from, sizeof clip->edit.from, "%lldsmp", (long long)from.n);
    sl_format(clip->edit.to, sizeof clip->edit.to, "%lldsmp", (long long)to.n);
    return clip;
}

static bool plan_part(sl_show_source *source, const sl_export_settings *settings, sl_samples from,
                      sl_samples to, sl_error *err)
{
    sl_clip *clip = add_clip(sl_show_source_add_track(source, NULL, "part", err), settings->show,
                             NULL, from, to, err);
    const char *names = settings->tracks ? settings->tracks : "";
    if (clip && strlen(names) >= sizeof clip->edit.tracks)
        return sl_misuse(err, "`tracks`: the list is too long");
    if (clip)
        sl_format(clip->edit.tracks, sizeof clip->edit.tracks, "%s", names);
    return clip != NULL;
}

static bool is_chosen(const sl_export_settings *settings, const char *name)
{
    /* A recording has an empty track for a projector that nobody sent to. */
    const sl_track *track = sl_manifest_track(&settings->take->manifest, name);
    return track && track->events &&
           (!settings->tracks ||
            sl_track_is_listed(&settings->take->manifest, settings->tracks, name));
}

static bool has_same_addresses(const sl_track *a, const sl_track *b)
{
    return a->address_count == b->address_count &&
           (!a->address_count ||
            memcmp(a->addresses, b->addresses, a->address_count * sizeof *a->addresses) == 0);
}

bool sl_check_track_of_take(const sl_show *show, const sl_track *track, const sl_log *log,
                            sl_error *err)
{
    const sl_manifest *manifest = &show->manifest;
    const sl_track *own = sl_manifest_track(manifest, track->name);
    if (own && own->kind != track->kind)
        return sl_misuse(err,
                         "track '%s' is %s in %s, and %s in the take; give the take's another name",
                         own->name, sl_kind_name(own->kind), show->name, sl_kind_name(track->kind));
    if (own && track->channels && own->channels != track->channels)
        return sl_misuse(err, "track '%s' has %d channel%s in %s, and %d in the take", own->name,
                         (int)own->channels, sl_plural(own->channels), show->name,
                         (int)track->channels);
    for (size_t i = 0; !own && i < manifest->track_count; i++) {
        if (manifest->tracks[i].kind != track->kind)
            continue;
        sl_warn(log, "%s has no track '%s', so that is added beside '%s' and does not replace it",
                show->name, track->name, manifest->tracks[i].name);
        break;
    }
    return true;
}

static bool check_take(const sl_export_settings *settings, sl_samples to, sl_error *err)
{
    const sl_show *take = settings->take;
    if (take->manifest.duration.n < to.n)
        return sl_fail(err, "%s ends at %s, before the range does", take->name,
                       sl_time_text(take->manifest.duration, take->manifest.base.rate).text);
    for (const sl_track *track = take->manifest.tracks;
         track < take->manifest.tracks + take->manifest.track_count; track++) {
        const sl_track *own = sl_manifest_track(&settings->show->manifest, track->name);
        if (own && is_chosen(settings, track->name) && !has_same_addresses(own, track))
            sl_warn(
                settings->log,
                "%s: track '%s' has other universes or points than in %s; those that only one of "
                "them has hold their last values while the other plays",
                take->name, track->name, settings->show->name);
    }
    return true;
}

static bool add_new_tracks(sl_show_source *source, const sl_export_settings *settings,
                           sl_samples from, sl_samples to, sl_error *err)
{
    const sl_manifest *take = &settings->take->manifest;
    for (const sl_track *own = take->tracks; own < take->tracks + take->track_count; own++) {
        if (!is_chosen(settings, own->name) ||
            sl_manifest_track(&settings->show->manifest, own->name))
            continue;
        sl_clip *clip = add_clip(sl_show_source_add_track(source, own->name, NULL, err),
                                 settings->take, own, from, to, err);
        if (!clip)
            return false;
        clip->has_start = true;
        clip->start = from;
    }
    return true;
}

/* Both count from the same start, as recordings against one timecode do. */
static bool plan_take(sl_show_source *source, const sl_export_settings *settings, sl_samples from,
                      sl_samples to, sl_error *err)
{
    const sl_show *show = settings->show;
    const sl_manifest *first = &show->manifest;
    bool ok =
        sl_edit_check_names(settings->take, settings->tracks, err) && check_take(settings, to, err);
    for (const sl_track *own = first->tracks; ok && own < first->tracks + first->track_count;
         own++) {
        const sl_track *again = is_chosen(settings, own->name)
                                    ? sl_manifest_track(&settings->take->manifest, own->name)
                                    : NULL;
        sl_show_source_track *track = sl_show_source_add_track(source, own->name, NULL, err);
        sl_samples until = again ? from : first->duration;
        ok =
            track && (until.n == 0 || add_clip(track, show, own, SL_SAMPLES(0), until, err)) &&
            (!again ||
             (add_clip(track, settings->take, again, from, to, err) &&
              (to.n == first->duration.n || add_clip(track, show, own, to, first->duration, err))));
        if (ok && own->kind == SL_KIND_AUDIO)
            track->channel = own->first_channel + 1;
    }
    for (const sl_cue *cue = first->cues; ok && cue < first->cues + first->cue_count; cue++) {
        sl_cue *copy = sl_manifest_add_cue(&source->manifest, cue->name, cue->at, err);
        if ((ok = copy != NULL))
            *copy = *cue;
    }
    return ok && add_new_tracks(source, settings, from, to, err);
}

static bool write_show(const sl_export_settings *settings, const char *title, sl_range range,
                       const char *path, sl_error *err)
{
    const sl_manifest *whole = &settings->show->manifest;
    sl_show_source source = {.manifest.base = whole->base};
    sl_outfile file = {0};
    char mapping[64];
    sl_copy_name(source.manifest.title, sizeof whole->title, title ? title : whole->title);
    bool ok =
        (settings->take ? plan_take : plan_part)(&source, settings, range.from, range.to, err) &&
        sl_outfile_open(&file, path, err) &&
        sl_show_source_build(&source, &file, settings->log, err) && sl_outfile_commit(&file, err);
    if (ok) {
        sl_format(mapping, sizeof mapping, "%zu track%s, %s", source.manifest.track_count,
                  sl_plural((int64_t)source.manifest.track_count),
                  sl_time_text(source.manifest.duration, whole->base.rate).text);
        settings->wrote(settings->context, path, mapping);
    }
    sl_outfile_close(&file);
    sl_show_source_free(&source);
    return ok;
}

bool sl_export_cut(const sl_export_settings *settings, sl_samples from, sl_samples to,
                   const char *path, sl_error *err)
{
    const sl_manifest *take = settings->take ? &settings->take->manifest : NULL;
    sl_file_set inputs = {0};
    if (settings->fps.num || settings->slots)
        return sl_misuse(err, "`fps` and `slots` do not apply to a show");
    if (take && (!settings->from || !settings->to))
        return sl_misuse(err, "say which range the take replaces, with `from` and `to`");
    for (size_t i = 0; take && i < take->track_count; i++)
        if (is_chosen(settings, take->tracks[i].name) &&
            !sl_check_track_of_take(settings->show, &take->tracks[i], settings->log, err))
            return false;
    bool ok = sl_file_set_join(&inputs, &settings->show->inputs, err) &&
              (!take || sl_file_set_join(&inputs, &settings->take->inputs, err)) &&
              sl_overwrite_check(path, SL_WRITES_SHOW, &inputs, settings->force, err) &&
              write_show(settings, NULL, (sl_range){from, to}, path, err);
    sl_file_set_free(&inputs);
    return ok;
}

bool sl_export_around_take(sl_export_settings settings, const char *title, sl_range range,
                           const char *path, sl_error *err)
{
    sl_show *take = sl_show_open(path, settings.log, err);
    settings.take = take;
    bool ok = take && write_show(&settings, title, range, path, err);
    sl_show_close(take);
    if (!ok)
        sl_append(err->text, sizeof err->text, "; %s holds the take alone", path);
    return ok;
}
