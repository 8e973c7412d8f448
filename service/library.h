/* What a venue can play: the shows in its folder, and its playlists. They all lie on one timeline,
 * so that one player has them ready. Names are only ever looked up, and never made into paths. */
#ifndef SL_SERVICE_LIBRARY_H
#define SL_SERVICE_LIBRARY_H

#include <time.h>

#include "engine/settings.h"
#include "engine/venue/rules.h"

typedef struct {
    char name[SL_SHOW_NAME_SIZE];
    char fault[256]; /* why it cannot play; or empty */
    bool is_playlist;
    sl_show *show;       /* NULL for a playlist */
    size_t first, count; /* its items on the timeline */
    struct timespec written;
    sl_range range; /* once they are placed */
} sl_entry;

typedef struct {
    sl_entry *entries; /* shows by name, and then playlists */
    size_t count;
    sl_show **timeline;
    size_t timeline_count;
    sl_show *blank; /* stands in, where there is nothing else */
    uint8_t fingerprint[16];
} sl_library;

/* A file that cannot play is listed with its fault, and is no failure. */
sl_library *sl_library_open(const char *folder, const sl_rules *rules, const sl_log *log,
                            sl_error *err);

/* Takes NULL too. */
void sl_library_close(sl_library *library);

/* The fingerprint that it would have if it were opened now. */
bool sl_library_fingerprint(const char *folder, const sl_rules *rules, uint8_t fingerprint[16],
                            sl_error *err);

/* Takes the parts from a playlist that was made of its timeline. */
void sl_library_place(sl_library *library, const sl_playlist *playlist);

/* The entry of that name; failing that with ".show" added, or in another case. NULL if there is
 * none, or it cannot play. */
const sl_entry *sl_library_find(const sl_library *library, const char *name, sl_error *err);

/* Whether its file has been changed or replaced since it was opened. */
bool sl_entry_is_stale(const sl_entry *entry);

/* The entry that a move plays, or NULL. */
const sl_entry *sl_library_playing(const sl_library *library, const sl_move *move);

/* Warns of each show that the venue file `path` names and that cannot play. Fails with the first.
 */
bool sl_library_check(const sl_library *library, const sl_rules *rules, const char *path,
                      const sl_log *log, sl_error *err);

#endif
