/* Finds the cues that a transport passes, in order, for whoever acts on them. A cue at a show's
 * very end is passed on the sample after its last, before any cue of what follows. */
#ifndef SL_TIMELINE_CUE_WALK_H
#define SL_TIMELINE_CUE_WALK_H

#include "timeline/transport.h"

/* The cues of one show that lie on one sample. */
typedef struct {
    const sl_playlist *playlist;
    const sl_cue *cues;
    size_t count;
    sl_samples run, position;
    bool is_at_end;
} sl_cue_group;

/* How far a reader has come. */
typedef struct {
    int64_t next; /* twice the running sample; and one more, once a show's end there is passed */
    sl_cue_group last;
} sl_cue_walk;

static inline sl_cue_walk sl_cue_walk_from(sl_samples run)
{
    return (sl_cue_walk){.next = 2 * run.n};
}

/* The next group before `until`; with `only_commands`, the next in which a cue gives a command.
 * False if there is none. The walk stays where it is. */
bool sl_cue_walk_peek(const sl_cue_walk *walk, const sl_transport *transport, sl_samples until,
                      bool only_commands, sl_cue_group *group);

/* Goes on behind a group; or up to a sample before which there is none. */
void sl_cue_walk_pass(sl_cue_walk *walk, const sl_cue_group *group);
void sl_cue_walk_reach(sl_cue_walk *walk, sl_samples run);

/* Call it once a group's commands are given. If they have paused their own show, the group is not
 * passed again when that goes on. */
void sl_cue_walk_settle(sl_cue_walk *walk, const sl_transport *transport);

/* For a move that has loaded a show on that sample; and for one that has gone elsewhere in it. */
void sl_cue_walk_load(sl_cue_walk *walk, sl_samples run);
void sl_cue_walk_jump(sl_cue_walk *walk, sl_samples run);

/* Whether one comes before the other. */
bool sl_cue_group_precedes(const sl_cue_group *a, const sl_cue_group *b);

/* Whether any of its cues has a message, which is sent only if its sample plays. */
bool sl_cue_group_has_message(const sl_cue_group *group);

#endif
