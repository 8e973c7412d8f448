#include "formats/build/edit.h"

#include <stdlib.h>

#include "base/text.h"
#include "timeline/cue_action.h"
#include "timeline/selection.h"

bool sl_track_is_edited(const sl_show_source_track *track)
{
    for (const sl_clip *clip = track->clips; clip < track->clips + track->clip_count; clip++) {
        const sl_clip_edit *edit = &clip->edit;
        if (clip->is_show || edit->from[0] || edit->to[0] || edit->fade_in.n || edit->fade_out.n ||
            edit->decibels != 0 || edit->channel_count)
            return true;
    }
    return false;
}

bool sl_track_has_fades(const sl_show_source_track *track)
{
    for (const sl_clip *clip = track->clips; clip < track->clips + track->clip_count; clip++)
        if (clip->edit.fade_in.n || clip->edit.fade_out.n)
            return true;
    return false;
}

static bool is_chosen(const sl_clip *clip, const sl_track *track)
{
    const char *names = clip->edit.tracks;
    return track->kind != SL_KIND_UNKNOWN &&
           (!*names || sl_track_is_listed(&clip->show->manifest, names, track->name));
}

bool sl_edit_check_names(const sl_show *show, const char *names, sl_error *err)
{
    sl_playlist playlist = {0};
    sl_selection selection = {0};
    bool ok = !names || !*names ||
              (sl_playlist_add(&playlist, &show->manifest, (sl_show *)show, err) &&
               sl_selection_init(&selection, &playlist, ~0U, names, err));
    sl_selection_free(&selection);
    sl_playlist_free(&playlist);
    return ok;
}

/* Whether every clip gives one track. Those then follow each other, whatever they are called. */
static bool is_single(const sl_show_source_track *plan)
{
    for (const sl_clip *clip = plan->clips; clip < plan->clips + plan->clip_count; clip++) {
        size_t count = 0;
        for (size_t t = 0; t < clip->show->manifest.track_count; t++)
            count += is_chosen(clip, &clip->show->manifest.tracks[t]);
        if (count != 1)
            return false;
    }
    return true;
}

/* With a NULL name, the first that is chosen. */
static const sl_track *chosen_track(const sl_clip *clip, const char *name)
{
    const sl_manifest *show = &clip->show->manifest;
    for (const sl_track *track = show->tracks; track < show->tracks + show->track_count; track++)
        if ((!name || strcmp(track->name, name) == 0) && is_chosen(clip, track))
            return track;
    return NULL;
}

static bool add_spread(sl_show_source *into, const sl_show_source_track *plan,
                       const sl_track *model, size_t first, sl_error *err)
{
    char name[2 * SL_NAME_SIZE];
    bool single = is_single(plan);
    bool keeps_name = single && (plan->is_named || !plan->clips->is_show);
    bool is_taken = sl_show_source_has_track(into, model->name);
    if (keeps_name)
        sl_format(name, sizeof name, "%s", plan->name);
    else if (plan->is_named || is_taken)
        sl_format(name, sizeof name, "%s-%s", plan->name, model->name);
    else
        sl_format(name, sizeof name, "%s", model->name);
    sl_show_source_track *track = sl_show_source_add_track(into, name, NULL, err);
    if (!track || !(track->clips = sl_alloc(plan->clip_count, sizeof *track->clips, err)))
        return false;
    track->channel = plan->channel;
    track->channel_offset = model->first_channel;
    track->siblings = into->track_count - 1 - first;
    for (const sl_clip *clip = plan->clips; clip < plan->clips + plan->clip_count; clip++) {
        sl_clip *copy = &track->clips[track->clip_count++];
        *copy = *clip;
        copy->path = NULL;
        copy->show = sl_show_share(clip->show);
        copy->track = chosen_track(clip, single ? NULL : model->name);
        if (clip->path && !(copy->path = sl_duplicate(clip->path, err)))
            return false;
    }
    return true;
}

static bool has_earlier(const sl_show_source_track *plan, const sl_clip *clip, const char *name)
{
    for (const sl_clip *other = plan->clips; other < clip; other++)
        if (is_single(plan) || chosen_track(other, name))
            return true;
    return false;
}

static bool spread_track(sl_show_source *into, const sl_show_source_track *plan, sl_error *err)
{
    size_t first = into->track_count;
    int64_t lowest = SL_MOST_CHANNELS;
    for (const sl_clip *clip = plan->clips; clip < plan->clips + plan->clip_count; clip++) {
        const sl_manifest *show = &clip->show->manifest;
        bool ok =
            sl_edit_check_names(clip->show, clip->edit.tracks, err) &&
            (clip->is_show || is_single(plan) ||
             sl_fail(err, "it is one track, and a show beside it has more; choose with 'tracks'"));
        for (const sl_track *at = show->tracks; ok && at < show->tracks + show->track_count; at++) {
            if (!is_chosen(clip, at) || has_earlier(plan, clip, at->name))
                continue;
            lowest = at->kind == SL_KIND_AUDIO ? sl_min(lowest, at->first_channel) : lowest;
            ok = add_spread(into, plan, at, first, err);
        }
        if (!ok && into->path)
            sl_error_name_keys(err);
        if (!ok || (into->track_count == first && !sl_fail(err, "it has no tracks")))
            return sl_show_source_clip_failed(into, clip, err);
    }
    for (size_t i = first; plan->channel && i < into->track_count; i++)
        into->tracks[i].channel_offset -= lowest;
    return true;
}

static bool keep_track(sl_show_source *into, sl_show_source_track *plan, sl_error *err)
{
    sl_show_source_track *track = sl_show_source_add_track(into, plan->name, NULL, err);
    if (track) {
        *track = *plan;
        *plan = (sl_show_source_track){0};
    }
    return track || sl_show_source_clip_failed(into, plan->clips, err);
}

bool sl_edit_spread(sl_show_source *show_source, sl_error *err)
{
    sl_show_source before = {.tracks = show_source->tracks,
                             .track_count = show_source->track_count};
    bool ok = true;
    show_source->tracks = NULL;
    show_source->track_count = 0;
    for (size_t i = 0; ok && i < before.track_count; i++) {
        sl_show_source_track *plan = &before.tracks[i];
        ok = plan->clips->show && !plan->clips->track ? spread_track(show_source, plan, err)
                                                      : keep_track(show_source, plan, err);
    }
    sl_show_source_free(&before);
    return ok;
}

static bool check_clip(const sl_show_source *show_source, const sl_clip *clip, sl_track *described,
                       sl_error *err)
{
    const sl_clip_edit *edit = &clip->edit;
    const sl_track *own = clip->track;
    sl_timebase base = show_source->manifest.base;
    sl_timebase theirs = clip->show->manifest.base;
    bool is_sound = own->kind == SL_KIND_AUDIO;
    int64_t channels =
        is_sound && edit->channel_count ? (int64_t)edit->channel_count : own->channels;
    if (theirs.rate != base.rate)
        return sl_fail(err, "it runs at %d Hz and this show at %d Hz; they must be the same",
                       theirs.rate, base.rate);
    if (own->kind == SL_KIND_AUX && !sl_ratio_equal(theirs.edit_rate, base.edit_rate))
        return sl_fail(err, "its edit rate is %s and the show's is %s; they must be the same",
                       sl_ratio_text(theirs.edit_rate).text, sl_ratio_text(base.edit_rate).text);
    for (size_t i = 0; is_sound && i < edit->channel_count; i++)
        if (edit->channels[i] >= own->channels)
            return sl_fail(err, "channels: it has no channel %d, only %d", edit->channels[i] + 1,
                           (int)own->channels);
    if (described->kind == SL_KIND_UNKNOWN) {
        described->kind = own->kind;
        described->channels = channels;
    }
    if (own->kind != described->kind)
        return sl_fail(err, "this is %s, but the clips before it are %s; give it its own track",
                       sl_kind_name(own->kind), sl_kind_name(described->kind));
    return channels == described->channels ||
           sl_fail(err,
                   "this has %d channels, but the clips before it have %d; give it its own track",
                   (int)channels, (int)described->channels);
}

static size_t count_kind(const sl_clip *clip, sl_kind kind)
{
    const sl_manifest *show = &clip->show->manifest;
    size_t count = 0;
    for (const sl_track *track = show->tracks; track < show->tracks + show->track_count; track++)
        count += track->kind == kind && is_chosen(clip, track);
    return count;
}

static bool add_named(sl_track *described, const sl_track *own, sl_error *err)
{
    for (size_t i = 0; own->kind == SL_KIND_DMX && i < own->address_count; i++) {
        const sl_named_channels *named = sl_table_find(&own->named, own->addresses[i]);
        sl_named_channels *all = sl_table_get(&described->named, own->addresses[i], err);
        if (!all)
            return false;
        for (size_t slot = 0; slot < SL_DMX_SLOTS; slot++)
            if (!named || sl_slot_set_has(&named->slots, slot))
                sl_slot_set_add(&all->slots, slot);
    }
    return true;
}

static void add_origin(sl_track *described, const sl_clip *clip)
{
    const char *name = clip->path ? clip->path : clip->show->name;
    const char *slash = strrchr(name, '/');
    char text[1024];
    sl_format(text, sizeof text, "%s%s", described->origin, described->origin[0] ? "; " : "");
    if (clip->is_show)
        sl_append(text, sizeof text, "%s, track %s", slash ? slash + 1 : name, clip->track->name);
    else
        sl_append(text, sizeof text, "%s", clip->track->origin);
    if (clip->edit.from[0])
        sl_append(text, sizeof text, ", from %s", clip->edit.from);
    sl_copy_name(described->origin, sizeof described->origin, text);
}

bool sl_edit_describe(const sl_show_source *show_source, const sl_show_source_track *track,
                      sl_track *described, const sl_log *log, sl_error *err)
{
    bool names_channels = false;
    *described = (sl_track){.kind = SL_KIND_UNKNOWN, .named = SL_TABLE_OF(sl_named_channels)};
    for (const sl_clip *clip = track->clips; clip < track->clips + track->clip_count; clip++) {
        if (!clip->track)
            continue;
        bool is_for_sound = clip->edit.decibels != 0 || clip->edit.channel_count || track->channel;
        if (!check_clip(show_source, clip, described, err) ||
            !add_named(described, clip->track, err) ||
            (is_for_sound && !count_kind(clip, SL_KIND_AUDIO) &&
             !sl_fail(err, "gain, channel and channels apply to sound only")))
            return sl_show_source_clip_failed(show_source, clip, err);
        if (clip->edit.channel_count && count_kind(clip, SL_KIND_AUDIO) > 1) {
            sl_fail(err, "channels: it has several sound tracks; choose one with 'tracks'");
            return sl_show_source_clip_failed(show_source, clip, err);
        }
        names_channels |= clip->track->named.count > 0;
        sl_channel_layout_join(&described->layout, clip->track->layout, !described->origin[0]);
        add_origin(described, clip);
    }
    if (!names_channels)
        sl_table_free(&described->named);
    if (sl_track_has_fades(track) && described->kind != SL_KIND_AUDIO &&
        described->kind != SL_KIND_DMX)
        sl_warn(log, "track '%s' cuts where its clips fade: only sound and DMX can fade",
                track->name);
    return true;
}

static bool read_range(sl_clip *clip, bool has_keys, sl_error *err)
{
    sl_playlist playlist = {0};
    const sl_clip_edit *edit = &clip->edit;
    bool ok = sl_playlist_add(&playlist, &clip->show->manifest, clip->show, err) &&
              sl_playlist_parse_range(&playlist, *edit->from ? edit->from : NULL,
                                      *edit->to ? edit->to : NULL, &clip->placed.from,
                                      &clip->placed.to, err);
    sl_playlist_free(&playlist);
    if (!ok && has_keys)
        sl_error_name_keys(err);
    return ok;
}

static bool check_place(const sl_clip *clip, const sl_clip *before, int rate, sl_error *err)
{
    const sl_clip_place *placed = &clip->placed;
    int64_t overlap = before ? before->placed.end.n - placed->start.n : 0;
    if (placed->end.n <= placed->start.n)
        return sl_fail(
            err, "it loops without end; give it a 'length', or the next clip a later 'start'");
    if (placed->end.n > SL_LONGEST_SHOW * rate)
        return sl_fail(err, "it would end after ten days, which is the longest show");
    if (clip->edit.fade_in.n + clip->edit.fade_out.n > placed->end.n - placed->start.n ||
        2 * placed->seam.n > placed->to.n - placed->from.n)
        return sl_fail(err, "its two fades together are longer than it is");
    return !before || overlap <= sl_min(before->edit.fade_out.n, clip->edit.fade_in.n) ||
           sl_fail(err,
                   "it starts at %s, before the clip ahead of it ends at %s; clips overlap only by "
                   "the one's 'fade_out' and the other's 'fade_in'",
                   sl_time_text(placed->start, rate).text,
                   sl_time_text(before->placed.end, rate).text);
}

bool sl_edit_place(const sl_show_source *show_source, sl_show_source_track *track,
                   sl_samples loops_end, sl_samples *end, sl_error *err)
{
    end->n = 0;
    for (size_t i = 0; i < track->clip_count; i++) {
        sl_clip *clip = &track->clips[i];
        sl_clip_place *placed = &clip->placed;
        if (!read_range(clip, show_source->path != NULL, err))
            return sl_show_source_clip_failed(show_source, clip, err);
        int64_t pass = placed->to.n - placed->from.n;
        placed->start = clip->has_start ? clip->start : *end;
        bool crosses =
            clip->loop && (count_kind(clip, SL_KIND_AUDIO) || count_kind(clip, SL_KIND_DMX));
        placed->seam.n = crosses ? sl_min(clip->edit.fade_in.n, clip->edit.fade_out.n) : 0;
        end->n = placed->start.n + (clip->length.n ? clip->length.n : pass);
        if (clip->loop && !clip->length.n && i + 1 < track->clip_count)
            end->n = clip[1].start.n + sl_min(clip->edit.fade_out.n, clip[1].edit.fade_in.n);
        else if (clip->loop && !clip->length.n && loops_end.n != SL_NEVER)
            *end = loops_end;
        placed->end.n = clip->loop ? end->n : sl_min(end->n, placed->start.n + pass);
        if (loops_end.n - placed->start.n > clip->edit.fade_in.n + clip->edit.fade_out.n)
            placed->end.n = sl_min(placed->end.n, loops_end.n);
        if (!check_place(clip, i ? clip - 1 : NULL, show_source->manifest.base.rate, err))
            return sl_show_source_clip_failed(show_source, clip, err);
    }
    return true;
}
