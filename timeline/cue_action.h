/* What a cue does when playing reaches it: its `do`, as in a show source. */
#ifndef SL_TIMELINE_CUE_ACTION_H
#define SL_TIMELINE_CUE_ACTION_H

#include "timeline/manifest.h"

typedef struct {
    char text[SL_MESSAGE_SIZE + 8];
} sl_cue_action_label;

/* Reads "wait" or "loop CUE" into the cue. Any other text is a command, which it does not check. */
bool sl_cue_action_parse(sl_cue *cue, const char *text, sl_error *err);

/* As that reads it; empty for a cue that does nothing. */
sl_cue_action_label sl_cue_action_text(const sl_cue *cue);

/* The cue that a loop goes back to; NULL if the show has none of that name. */
const sl_cue *sl_cue_target(const sl_manifest *show, const sl_cue *cue);

/* Whether the cue's action can be carried out among the show's other cues. */
bool sl_cue_action_check(const sl_manifest *show, const sl_cue *cue, sl_error *err);

#endif
