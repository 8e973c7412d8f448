/* Several shows joined into one gapless timeline. Read-only once made, so any thread may use it. */
#ifndef SL_TIMELINE_PLAYLIST_H
#define SL_TIMELINE_PLAYLIST_H

#include "timeline/manifest.h"

struct sl_chunk_source;

typedef struct {
    const sl_manifest *show;
    sl_samples start, length;
    int64_t first_unit; /* the timeline index of its first edit unit */
    size_t *names;      /* for each track, its place among the playlist's names */
    void *file;         /* these two are for the chunk source: where its chunks come from */
    uint32_t key;
    const struct sl_chunk_source *source; /* for one that is fetched, and has no file; or NULL */
} sl_playlist_item;

/* A cue that waits or loops until it is released, at its place on the timeline. */
typedef struct {
    const sl_cue *cue;
    sl_samples at, back_to; /* the latter of a loop */
} sl_hold;

typedef struct {
    sl_playlist_item *items;
    size_t count;
    int rate;
    bool whole_units; /* shows are padded to whole edit units, as a sync signal needs */
    sl_samples length;
    int64_t units;
    const char **names; /* of tracks, each once */
    size_t name_count;
    sl_hold *holds; /* in the order of their cues; none unless cues are heeded */
    size_t hold_count;
    bool has_commands; /* some cue gives one, and cues are heeded */

    /* For one that moves load: what each output plays of it, and what it adds to the Playout ID. */
    struct sl_selection **selections;
    uint32_t salt;
} sl_playlist;

/* An edit unit on the timeline. */
typedef struct {
    int64_t index;
    sl_samples start, length;
} sl_unit;

/* Appends a show, which must outlive the playlist and have the sample rate of the others. */
bool sl_playlist_add(sl_playlist *playlist, const sl_manifest *show, void *file, sl_error *err);

/* Pads every show to whole edit units. */
void sl_playlist_pad(sl_playlist *playlist);

/* Has cues wait and loop, for a player that can be told to go on. After all adding and padding. */
bool sl_playlist_heed_cues(sl_playlist *playlist, sl_error *err);

/* Whether any cue would. */
bool sl_playlist_has_cue_actions(const sl_playlist *playlist);

void sl_playlist_free(sl_playlist *playlist);

/* The ST 430-14 Playout ID, from the player's. Edit units count within a playlist, so each has its
 * own. */
static inline uint32_t sl_playout_of(uint32_t playout, const sl_playlist *playlist)
{
    return (uint32_t)sl_max(playout ^ playlist->salt, 1);
}

/* The place of a track's name; name_count if no show has it. */
size_t sl_playlist_name(const sl_playlist *playlist, const char *name);

/* What lies at a timeline position; past the end, the last show carries on. Real-time safe. */
size_t sl_playlist_item_at(const sl_playlist *playlist, sl_samples position);
size_t sl_playlist_item_of_unit(const sl_playlist *playlist, int64_t unit);
sl_unit sl_playlist_unit_at(const sl_playlist *playlist, sl_samples position);

/* Reads a time or a cue's name as a timeline position. */
bool sl_playlist_parse_position(const sl_playlist *playlist, const char *text, sl_samples *position,
                                sl_error *err);

/* Reads --from and --to, either of which may be NULL, as a range that is not empty. */
bool sl_playlist_parse_range(const sl_playlist *playlist, const char *from_text,
                             const char *to_text, sl_samples *from, sl_samples *to, sl_error *err);

/* The nearest cue after (direction 1) or before (-1) a position, and its timeline position.
 * NULL if there is none. */
const sl_cue *sl_playlist_cue_beside(const sl_playlist *playlist, sl_samples position,
                                     int direction, sl_samples *at);

#endif
