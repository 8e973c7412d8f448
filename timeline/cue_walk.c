#include "timeline/cue_walk.h"

static int64_t key_of(const sl_cue_group *group)
{
    return 2 * group->run.n + !group->is_at_end;
}

bool sl_cue_group_precedes(const sl_cue_group *a, const sl_cue_group *b)
{
    return key_of(a) < key_of(b);
}

bool sl_cue_group_has_message(const sl_cue_group *group)
{
    for (size_t i = 0; i < group->count; i++)
        if (group->cues[i].osc[0] || group->cues[i].text[0])
            return true;
    return false;
}

static size_t cues_before(const sl_manifest *show, int64_t position)
{
    size_t low = 0;
    for (size_t high = show->cue_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (show->cues[middle].at.n < position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* One that has paused its own show is not passed again when that goes on. */
static bool is_resumed(const sl_cue_walk *walk, const sl_transport *transport,
                       const sl_cue_group *group)
{
    if (group->playlist != walk->last.playlist || group->position.n != walk->last.position.n)
        return false;
    sl_move before = sl_transport_segment(transport, SL_SAMPLES(group->run.n - 1)).move;
    return before.state == SL_PAUSED && before.position.n == group->position.n;
}

typedef struct {
    const sl_cue_walk *walk;
    const sl_transport *transport;
    sl_samples until;
    bool only_commands;
} search;

static bool find_in_item(const search *self, sl_segment segment, const sl_playlist_item *item,
                         sl_cue_group *group)
{
    const sl_manifest *show = item->show;
    int64_t origin = segment.move.run.n - segment.move.position.n + item->start.n;
    int64_t from = sl_max(segment.move.run.n, self->walk->next / 2 - 1);
    for (size_t i = cues_before(show, from - origin); i < show->cue_count; i += group->count) {
        bool is_wanted = !self->only_commands;
        *group = (sl_cue_group){group->playlist,
                                &show->cues[i],
                                0,
                                {origin + show->cues[i].at.n},
                                {item->start.n + show->cues[i].at.n},
                                show->cues[i].at.n >= show->duration.n};
        while (i + group->count < show->cue_count &&
               group->cues[group->count].at.n == group->cues->at.n)
            is_wanted |= group->cues[group->count++].action == SL_CUE_COMMANDS;
        int64_t played = group->run.n - group->is_at_end;
        if (played >= segment.end.n || group->run.n >= self->until.n)
            return false;
        if (is_wanted && played >= segment.move.run.n && key_of(group) >= self->walk->next &&
            !is_resumed(self->walk, self->transport, group))
            return true;
    }
    return false;
}

bool sl_cue_walk_peek(const sl_cue_walk *walk, const sl_transport *transport, sl_samples until,
                      bool only_commands, sl_cue_group *group)
{
    search self = {walk, transport, until, only_commands};
    sl_samples run = {sl_max(walk->next / 2 - 2, transport->moves[0].run.n)};
    for (sl_segment segment; run.n < until.n; run = segment.end) {
        segment = sl_transport_segment(transport, run);
        const sl_playlist *playlist = sl_transport_playlist(transport, &segment.move);
        if (segment.move.state != SL_PLAYING || segment.move.blank ||
            (only_commands && !playlist->has_commands))
            continue;
        size_t last = sl_playlist_item_at(playlist, sl_segment_position(segment, until));
        group->playlist = playlist;
        for (size_t i = sl_playlist_item_at(playlist, sl_segment_position(segment, run)); i <= last;
             i++)
            if (find_in_item(&self, segment, &playlist->items[i], group))
                return true;
    }
    return false;
}

void sl_cue_walk_pass(sl_cue_walk *walk, const sl_cue_group *group)
{
    walk->next = key_of(group) + 1;
    walk->last = *group;
}

void sl_cue_walk_settle(sl_cue_walk *walk, const sl_transport *transport)
{
    if (sl_transport_segment(transport, walk->last.run).move.state != SL_PAUSED)
        walk->last.playlist = NULL;
}

void sl_cue_walk_reach(sl_cue_walk *walk, sl_samples run)
{
    walk->next = sl_max(walk->next, 2 * run.n);
}

void sl_cue_walk_load(sl_cue_walk *walk, sl_samples run)
{
    walk->next = sl_min(walk->next, 2 * run.n + 1);
}

void sl_cue_walk_jump(sl_cue_walk *walk, sl_samples run)
{
    sl_cue_walk_load(walk, run);
    walk->last.playlist = NULL;
}
