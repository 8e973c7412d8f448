#include "timeline/playlist.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "timeline/cue_action.h"

static void lay_out(sl_playlist *playlist)
{
    playlist->length.n = 0;
    playlist->units = 0;
    for (size_t i = 0; i < playlist->count; i++) {
        sl_playlist_item *item = &playlist->items[i];
        sl_timebase base = item->show->base;
        sl_samples last = {item->show->duration.n - 1};
        int64_t units = sl_frame_at(last, base.edit_rate, base.rate) + 1;
        item->start = playlist->length;
        item->first_unit = playlist->units;
        item->length = playlist->whole_units ? sl_frame_start(units, base.edit_rate, base.rate)
                                             : item->show->duration;
        playlist->length.n += item->length.n;
        playlist->units += units;
    }
}

size_t sl_playlist_name(const sl_playlist *playlist, const char *name)
{
    size_t place = 0;
    while (place < playlist->name_count && strcmp(playlist->names[place], name) != 0)
        place++;
    return place;
}

static bool list_names(sl_playlist *playlist, sl_playlist_item *item, sl_error *err)
{
    item->names = sl_alloc(item->show->track_count, sizeof *item->names, err);
    for (size_t t = 0; item->names && t < item->show->track_count; t++) {
        item->names[t] = sl_playlist_name(playlist, item->show->tracks[t].name);
        if (item->names[t] < playlist->name_count)
            continue;
        const char **names = sl_grow(playlist->names, playlist->name_count, sizeof *names, err);
        if (!names)
            return false;
        playlist->names = names;
        names[playlist->name_count++] = item->show->tracks[t].name;
    }
    return item->names != NULL;
}

bool sl_playlist_add(sl_playlist *playlist, const sl_manifest *show, void *file, sl_error *err)
{
    if (playlist->count && show->base.rate != playlist->rate)
        return sl_fail(err,
                       "this show runs at %d Hz and those before it at %d Hz; shows that play "
                       "together need one rate, so make one of them again",
                       show->base.rate, playlist->rate);
    sl_playlist_item *items = sl_grow(playlist->items, playlist->count, sizeof *items, err);
    if (!items)
        return false;
    playlist->items = items;
    items[playlist->count++] = (sl_playlist_item){.show = show, .file = file};
    playlist->rate = show->base.rate;
    lay_out(playlist);
    return list_names(playlist, &items[playlist->count - 1], err);
}

void sl_playlist_pad(sl_playlist *playlist)
{
    playlist->whole_units = true;
    lay_out(playlist);
}

static sl_samples place_in(const sl_playlist *playlist, const sl_playlist_item *item, int64_t at)
{
    sl_samples place = {item->start.n + at};
    return playlist->whole_units ? sl_playlist_unit_at(playlist, place).start : place;
}

/* A loop at a show's end takes in its padding, and a wait there stands on its last sample. */
static sl_hold hold_for(const sl_playlist *playlist, const sl_playlist_item *item,
                        const sl_cue *cue)
{
    if (cue->action == SL_CUE_WAITS)
        return (sl_hold){cue,
                         .at = place_in(playlist, item, sl_min(cue->at.n, item->length.n - 1))};
    return (sl_hold){
        cue,
        place_in(playlist, item, cue->at.n < item->show->duration.n ? cue->at.n : item->length.n),
        place_in(playlist, item, sl_cue_target(item->show, cue)->at.n)};
}

bool sl_playlist_heed_cues(sl_playlist *playlist, sl_error *err)
{
    for (const sl_playlist_item *item = playlist->items; item < playlist->items + playlist->count;
         item++) {
        for (size_t c = 0; c < item->show->cue_count; c++) {
            sl_cue_action action = item->show->cues[c].action;
            playlist->has_commands |= action == SL_CUE_COMMANDS;
            if (action != SL_CUE_WAITS && action != SL_CUE_LOOPS)
                continue;
            sl_hold *holds = sl_grow(playlist->holds, playlist->hold_count, sizeof *holds, err);
            if (!holds)
                return false;
            playlist->holds = holds;
            holds[playlist->hold_count++] = hold_for(playlist, item, &item->show->cues[c]);
        }
    }
    return true;
}

bool sl_playlist_has_cue_actions(const sl_playlist *playlist)
{
    for (size_t i = 0; i < playlist->count; i++)
        for (size_t c = 0; c < playlist->items[i].show->cue_count; c++)
            if (playlist->items[i].show->cues[c].action != SL_CUE_PASSES)
                return true;
    return false;
}

void sl_playlist_free(sl_playlist *playlist)
{
    free(playlist->holds);
    for (size_t i = 0; i < playlist->count; i++)
        free(playlist->items[i].names);
    free(playlist->items);
    free(playlist->names);
    *playlist = (sl_playlist){0};
}

size_t sl_playlist_item_at(const sl_playlist *playlist, sl_samples position)
{
    size_t item = 0;
    while (item + 1 < playlist->count && playlist->items[item + 1].start.n <= position.n)
        item++;
    return item;
}

size_t sl_playlist_item_of_unit(const sl_playlist *playlist, int64_t unit)
{
    size_t item = 0;
    while (item + 1 < playlist->count && playlist->items[item + 1].first_unit <= unit)
        item++;
    return item;
}

sl_unit sl_playlist_unit_at(const sl_playlist *playlist, sl_samples position)
{
    assert(playlist->count > 0);
    const sl_playlist_item *item = &playlist->items[sl_playlist_item_at(playlist, position)];
    sl_timebase base = item->show->base;
    int64_t index = sl_frame_at(SL_SAMPLES(position.n - item->start.n), base.edit_rate, base.rate);
    int64_t start = sl_frame_start(index, base.edit_rate, base.rate).n;
    int64_t end = sl_frame_start(index + 1, base.edit_rate, base.rate).n;
    return (sl_unit){item->first_unit + index, {item->start.n + start}, {end - start}};
}

bool sl_playlist_parse_position(const sl_playlist *playlist, const char *text, sl_samples *position,
                                sl_error *err)
{
    if (sl_parse_time(text, playlist->items[0].show->base, position, err))
        return true;
    const char *name =
        text +
        (strncmp(text, SL_CUE_PREFIX, strlen(SL_CUE_PREFIX)) == 0 ? strlen(SL_CUE_PREFIX) : 0);
    sl_hint hint = sl_hint_for(name);
    for (size_t i = 0; i < playlist->count; i++) {
        const sl_playlist_item *item = &playlist->items[i];
        for (size_t c = 0; c < item->show->cue_count; c++) {
            const sl_cue *cue = &item->show->cues[c];
            position->n = item->start.n + cue->at.n;
            if (strcmp(cue->name, text) == 0 || strcmp(cue->name, name) == 0)
                return true;
            sl_hint_offer(&hint, cue->name);
        }
    }
    if (isalpha((unsigned char)*text))
        sl_fail(err, "no cue is named '%s'; %s", name, sl_hint_advice(&hint));
    return false;
}

bool sl_playlist_parse_range(const sl_playlist *playlist, const char *from_text,
                             const char *to_text, sl_samples *from, sl_samples *to, sl_error *err)
{
    int rate = playlist->rate;
    *from = SL_SAMPLES(0);
    *to = playlist->length;
    if (!((!from_text || sl_playlist_parse_position(playlist, from_text, from, err) ||
           sl_fail_at(err, "`from`")) &&
          (!to_text || sl_playlist_parse_position(playlist, to_text, to, err) ||
           sl_fail_at(err, "`to`")))) {
        err->kind = SL_ERROR_USAGE;
        return false;
    }
    if (from->n >= playlist->length.n)
        return sl_misuse(err, "`from`: %s is not before the end, %s",
                         sl_time_text(*from, rate).text, sl_time_text(playlist->length, rate).text);
    to->n = sl_min(to->n, playlist->length.n);
    return from->n < to->n ||
           sl_misuse(err, "`to`: %s is not after the start, %s", sl_time_text(*to, rate).text,
                     sl_time_text(*from, rate).text);
}

const sl_cue *sl_playlist_cue_beside(const sl_playlist *playlist, sl_samples position,
                                     int direction, sl_samples *at)
{
    const sl_cue *nearest = NULL;
    int64_t least = SL_NEVER;
    for (size_t i = 0; i < playlist->count; i++) {
        const sl_playlist_item *item = &playlist->items[i];
        for (size_t c = 0; c < item->show->cue_count; c++) {
            int64_t place = item->start.n + item->show->cues[c].at.n;
            int64_t distance = (place - position.n) * direction;
            if (distance > 0 && distance < least) {
                least = distance;
                nearest = &item->show->cues[c];
                at->n = place;
            }
        }
    }
    return nearest;
}
