/* The tracks of a playlist that one output plays. Tracks of a kind are numbered from 0 in each
 * show; that number, the lane, is what carries on from one show to the next. */
#ifndef SL_TIMELINE_SELECTION_H
#define SL_TIMELINE_SELECTION_H

#include "timeline/cycle.h"

typedef struct {
    const sl_track *track;
    size_t item;
    int lane;
} sl_selected;

typedef struct sl_selection {
    const sl_playlist *playlist;
    int16_t **lanes; /* for each item and track: its lane, or SL_NO_LANE */
    size_t items;
    sl_selected *tracks; /* all that were chosen, in every show */
    size_t count;
    int lane_count[SL_KIND_UNKNOWN];
    size_t channels; /* that its sound reaches */
    bool effects;    /* some laser track has effects data */
    sl_decks decks;  /* that may play it */
    void *own;       /* what the output has made for these tracks; or NULL */
} sl_selection;

/* Chooses the tracks of `kinds` (SL_KIND_BIT) that `names` lists as a+b, or all if it is NULL.
 * A name that no show has is an error. Call sl_selection_free() whatever the result. */
bool sl_selection_init(sl_selection *selection, const sl_playlist *playlist, unsigned kinds,
                       const char *names, sl_error *err);
void sl_selection_free(sl_selection *selection);

/* The same, but it passes over such names. */
bool sl_selection_init_loosely(sl_selection *selection, const sl_playlist *playlist, unsigned kinds,
                               const char *names, sl_error *err);

/* The name of the first track on a lane. */
const char *sl_selection_name(const sl_selection *selection, sl_kind kind, int lane);

/* The least of each over the chosen tracks of that kind, or SL_NEVER. */
typedef struct {
    sl_samples shortest, usual;
} sl_steps;

sl_steps sl_selection_steps(const sl_selection *selection, sl_kind kind);

/* Whether a list such as a+b has that track. At each place the longest name counts, so "A+B" is one
 * track where the show has that. */
bool sl_track_is_listed(const sl_manifest *show, const char *names, const char *name);

#endif
