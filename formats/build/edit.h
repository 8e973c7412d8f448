/* Makes edited clips ready to play: a track for each of a show's, their places in time, and the
 * cues that come with them. Errors name the clip. */
#ifndef SL_FORMATS_BUILD_EDIT_H
#define SL_FORMATS_BUILD_EDIT_H

#include "formats/build/show_source.h"

/* Whether any of its clips is a show, or has an edit. */
bool sl_track_is_edited(const sl_show_source_track *track);

bool sl_track_has_fades(const sl_show_source_track *track);

/* Fails unless the show has every track of a list such as a+b, which may be NULL. */
bool sl_edit_check_names(const sl_show *show, const char *names, sl_error *err);

/* Replaces each track that has shows by one for each of their tracks that is chosen. Its other
 * clips must have been made into shows. */
bool sl_edit_spread(sl_show_source *show_source, sl_error *err);

/* Checks that the clips fit together, and describes the track: its kind, channels, named channels
 * and origin. */
bool sl_edit_describe(const sl_show_source *show_source, const sl_show_source_track *track,
                      sl_track *described, const sl_log *log, sl_error *err);

/* Places the clips, and gives the track's end. A last loop with no length ends at `loops_end`; with
 * SL_NEVER for that, after one pass. Otherwise that is the show's end, before which clips fade out.
 */
bool sl_edit_place(const sl_show_source *show_source, sl_show_source_track *track,
                   sl_samples loops_end, sl_samples *end, sl_error *err);

/* Adds the cues of the clips, up to `limit`. */
bool sl_edit_add_cues(sl_show_source *show_source, sl_samples limit, const sl_log *log,
                      sl_error *err);

#endif
