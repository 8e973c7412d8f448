#include "timeline/selection.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

/* The length of `name` if the list starts with it, otherwise 0. A name may itself hold a '+'. */
static size_t leading(const char *list, const char *name)
{
    size_t length = strlen(name);
    bool whole = strncmp(list, name, length) == 0 && (!list[length] || strchr("+,", list[length]));
    return whole ? length : 0;
}

bool sl_track_is_listed(const sl_manifest *show, const char *names, const char *name)
{
    while (*names) {
        size_t own = leading(names, name);
        size_t longest = strcspn(names, "+,");
        for (size_t t = 0; names[longest] && t < show->track_count; t++)
            longest = sl_max_size(longest, leading(names, show->tracks[t].name));
        if (own && own == longest)
            return true;
        names += longest + (names[longest] != '\0');
    }
    return false;
}

static bool check_names(const sl_playlist *playlist, unsigned kinds, const char *names,
                        sl_error *err)
{
    while (*names) {
        char word[SL_NAME_SIZE];
        sl_format(word, sizeof word, "%.*s", (int)strcspn(names, "+,"), names);
        sl_hint hint = sl_hint_for(word);
        size_t matched = 0;
        for (size_t i = 0; i < playlist->count; i++) {
            const sl_manifest *show = playlist->items[i].show;
            for (size_t t = 0; t < show->track_count; t++) {
                if (!(kinds & SL_KIND_BIT(show->tracks[t].kind)))
                    continue;
                matched = sl_max_size(matched, leading(names, show->tracks[t].name));
                sl_hint_offer(&hint, show->tracks[t].name);
            }
        }
        if (!matched)
            return sl_misuse(err, "tracks: no track for this output is named '%s'; %s", word,
                             sl_hint_advice(&hint));
        names += matched + (names[matched] != '\0');
    }
    return true;
}

static bool choose(sl_selection *selection, const sl_manifest *show, unsigned kinds,
                   const char *names, sl_error *err)
{
    size_t item = selection->items;
    int16_t *lanes = sl_alloc(show->track_count, sizeof *lanes, err);
    if (!lanes)
        return false;
    selection->lanes[selection->items++] = lanes;
    int16_t used[SL_KIND_UNKNOWN] = {0};
    for (size_t t = 0; t < show->track_count; t++) {
        const sl_track *track = &show->tracks[t];
        lanes[t] = SL_NO_LANE;
        if (track->kind == SL_KIND_UNKNOWN || !(kinds & SL_KIND_BIT(track->kind)) ||
            (names && !sl_track_is_listed(show, names, track->name)))
            continue;
        sl_selected *tracks = sl_grow(selection->tracks, selection->count, sizeof *tracks, err);
        if (!tracks)
            return false;
        selection->tracks = tracks;
        lanes[t] = used[track->kind]++;
        tracks[selection->count++] = (sl_selected){track, item, lanes[t]};
        selection->effects |= track->effects;
        if (track->kind == SL_KIND_AUDIO)
            selection->channels =
                sl_max_size(selection->channels, (size_t)(track->first_channel + track->channels));
        if (used[track->kind] > selection->lane_count[track->kind])
            selection->lane_count[track->kind] = used[track->kind];
    }
    return true;
}

bool sl_selection_init(sl_selection *selection, const sl_playlist *playlist, unsigned kinds,
                       const char *names, sl_error *err)
{
    *selection = (sl_selection){0};
    return (!names || check_names(playlist, kinds, names, err)) &&
           sl_selection_init_loosely(selection, playlist, kinds, names, err);
}

bool sl_selection_init_loosely(sl_selection *selection, const sl_playlist *playlist, unsigned kinds,
                               const char *names, sl_error *err)
{
    *selection = (sl_selection){.playlist = playlist, .decks = 1};
    selection->lanes = sl_alloc(playlist->count, sizeof *selection->lanes, err);
    if (!selection->lanes)
        return false;
    for (size_t i = 0; i < playlist->count; i++)
        if (!choose(selection, playlist->items[i].show, kinds, names, err))
            return false;
    return true;
}

void sl_selection_free(sl_selection *selection)
{
    for (size_t i = 0; i < selection->items; i++)
        free(selection->lanes[i]);
    free(selection->lanes);
    free(selection->tracks);
    *selection = (sl_selection){0};
}

const char *sl_selection_name(const sl_selection *selection, sl_kind kind, int lane)
{
    for (size_t i = 0; i < selection->count; i++)
        if (selection->tracks[i].track->kind == kind && selection->tracks[i].lane == lane)
            return selection->tracks[i].track->name;
    return "";
}

sl_steps sl_selection_steps(const sl_selection *selection, sl_kind kind)
{
    sl_steps steps = {{SL_NEVER}, {SL_NEVER}};
    for (size_t i = 0; i < selection->count; i++) {
        const sl_track *track = selection->tracks[i].track;
        if (track->kind != kind || track->shortest_step.n == 0)
            continue;
        steps.shortest.n = sl_min(steps.shortest.n, track->shortest_step.n);
        steps.usual.n = sl_min(steps.usual.n, track->usual_step.n);
    }
    return steps;
}
