/* Finds where a frame of a signal lies in the local shows. It reads no clock. Starts zeroed. */
#ifndef SL_ENGINE_FOLLOW_LOCATOR_H
#define SL_ENGINE_FOLLOW_LOCATOR_H

#include "engine/follow/chaser.h"
#include "formats/listen/signal_reader.h"

enum { SL_KNOWN_STARTS = 64 };

typedef struct {
    uint8_t composition[16];
    int64_t index;
} sl_known_start;

/* What a signal may call for. */
typedef struct {
    const sl_playlist *playlist;
    const char *start; /* its timecode, which has been checked */
} sl_followed_show;

typedef struct {
    const sl_followed_show *shows;
    size_t count;
} sl_followed_shows;

typedef struct {
    /* A packet counts edit units through all that the server plays, so each composition's first has
     * to be learnt, afresh for each playout. */
    uint32_t playout;
    sl_known_start starts[SL_KNOWN_STARTS];
    size_t start_count;
    bool has_foreign; /* the server plays compositions that are not among the shows */

    /* For the log. */
    int64_t disagreement;    /* by how many units a track file's index was last overruled; or 0 */
    bool has_other_counting; /* the timecode drops frames and the named rate does not, or the
                                reverse */

    bool is_local; /* the last packet's composition is among the shows */
    bool has_last;
    sl_sync_frame last;
} sl_locator;

/* Takes a cinema server's word for the index at which a composition starts. */
void sl_locator_learn(sl_locator *locator, uint32_t playout, const uint8_t composition[16],
                      int64_t start);

/* Each fills in `playlist`, `position` and `end`, and is false if the shows have nothing for the
 * frame. */
bool sl_locate_packet(sl_locator *locator, sl_followed_shows shows, const sl_sync_frame *frame,
                      sl_sync_position *place);

/* Timecode has no checksum, so a frame counts only if it follows from the one before; `*sure` says
 * so. `choice` is among SL_TIMECODE_RATES. Where shows overlap, the one that starts last plays. */
bool sl_locate_timecode(sl_locator *locator, sl_followed_shows shows, const sl_sync_frame *frame,
                        int choice, sl_sync_position *place, bool *sure);

#endif
