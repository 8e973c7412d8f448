/* One show or playlist as a service loads it, from position 0. It never changes, and keeps its
 * shows open, so it plays to its end whatever becomes of their files. Any ordinary thread may share
 * it. */
#ifndef SL_ENGINE_CORE_PROGRAM_H
#define SL_ENGINE_CORE_PROGRAM_H

#include "formats/show/reader.h"
#include "timeline/playlist.h"
#include "timeline/zones.h"

typedef struct sl_program {
    sl_playlist playlist; /* first, so that a move leads back to its program */
    char name[SL_MESSAGE_SIZE];
    bool is_playlist;
    atomic_int sharers; /* beside its first owner */
    void (*free_source)(
        const struct sl_chunk_source *source); /* for one that is fetched; or NULL */

    /* The player's, while it has the program loaded. */
    struct sl_program *next;
    sl_decks decks; /* that it is ready to play on */
    int64_t
        last_moves[SL_MOST_ZONES]; /* one more than the serial of the last that names it; or 0 */
    bool was_unused;               /* when programs were last collected */
    sl_zones checked;              /* for what reaches no output */
} sl_program;

/* It shares the shows, which must have one rate. With `whole_units` they are padded to whole edit
 * units. */
sl_program *sl_program_make(const char *name, sl_show *const *shows, size_t count, bool whole_units,
                            sl_error *err);

/* Both take NULL too. */
sl_program *sl_program_share(sl_program *program);
void sl_program_release(sl_program *program);

/* NULL for a move that names no playlist. */
static inline sl_program *sl_program_of(const sl_playlist *playlist)
{
    return (sl_program *)playlist;
}

static inline const char *sl_program_title(const sl_program *program)
{
    return program->is_playlist ? program->name : program->playlist.items[0].show->title;
}

#endif
