/* What a venue can play: the shows in its folder, and its playlists, each as a program. A library
 * never changes; a new one shares with the last whatever has stayed the same. Names are only ever
 * looked up, and never made into paths. */
#ifndef SL_SERVICE_LIBRARY_H
#define SL_SERVICE_LIBRARY_H

#include "engine/core/program.h"
#include "engine/venue/rules.h"

typedef struct {
    char name[SL_SHOW_NAME_SIZE];
    char fault[256]; /* why it cannot play; or empty */
    bool is_playlist;
    bool is_settling;    /* it cannot play, but is so new that it may still be being written */
    sl_show *show;       /* NULL for a playlist, and for a file that does not open */
    uint8_t stamp[16];   /* of the file's identity, size and times */
    sl_program *program; /* NULL if it cannot play */
} sl_entry;

typedef struct {
    sl_entry *entries; /* shows by name, and then playlists */
    size_t count;
    sl_program *all; /* every show that can play, to size outputs for; NULL if there is none */
    int rate;
    bool whole_units;
    uint8_t fingerprint[16];
} sl_library;

typedef struct {
    const char *folder;
    const sl_rules *rules;
    const sl_library *previous; /* or NULL */
    bool whole_units;           /* as a sync signal needs */
    bool is_rescan;             /* the previous rate stays as long as any show has it */
    bool is_playing;            /* then it stays even if none has */
    const sl_log *log;
} sl_library_config;

/* A file that cannot play is listed with its fault, and is no failure. */
sl_library *sl_library_open(const sl_library_config *config, sl_error *err);

/* Takes NULL too. */
void sl_library_close(sl_library *library);

/* False if the folder has changed, has a file that did not open and may do so now, or has only
 * shows that wait for another rate. One that
 * cannot be listed just now leaves the open shows as they are. */
bool sl_library_is_current(const sl_library *library, const char *folder, const sl_rules *rules);

/* Whether they have the same programs and the same faults. */
bool sl_library_equal(const sl_library *a, const sl_library *b);

/* The entry of that name; failing that with ".show" added, or in another case. NULL if there is
 * none, or it cannot play. */
const sl_entry *sl_library_find(const sl_library *library, const char *name, sl_error *err);

/* Where "play slow fade 2" names a show "slow fade 2", makes the request play that. */
void sl_library_resolve_fade(const sl_library *library, sl_request *request);

/* Warns of each show that the venue file `path` names and that cannot play. Fails with the first.
 */
bool sl_library_check(const sl_library *library, const sl_rules *rules, const char *path,
                      const sl_log *log, sl_error *err);

#endif
