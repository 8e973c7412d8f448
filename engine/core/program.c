#include "engine/core/program.h"

#include <stdlib.h>

#include "base/text.h"

static void add_to_salt(sl_playlist *playlist, const sl_manifest *show)
{
    for (size_t i = 0; i < sizeof show->uuid; i++) /* FNV-1a */
        playlist->salt = (playlist->salt ^ show->uuid[i]) * 16777619U;
}

sl_program *sl_program_make(const char *name, sl_show *const *shows, size_t count, bool whole_units,
                            sl_error *err)
{
    sl_program *program = sl_alloc(1, sizeof *program, err);
    if (!program)
        return NULL;
    sl_copy_name(program->name, sizeof program->name, name);
    program->playlist.whole_units = whole_units;
    for (size_t i = 0; i < count; i++) {
        bool added = sl_playlist_add(&program->playlist, &shows[i]->manifest, shows[i], err);
        if (program->playlist.count > i)
            sl_show_share(shows[i]);
        if (!added) {
            sl_program_release(program);
            return NULL;
        }
        add_to_salt(&program->playlist, &shows[i]->manifest);
    }
    if (sl_playlist_heed_cues(&program->playlist, err))
        return program;
    sl_program_release(program);
    return NULL;
}

sl_program *sl_program_share(sl_program *program)
{
    if (program)
        program->sharers++;
    return program;
}

void sl_program_release(sl_program *program)
{
    if (!program || program->sharers-- > 0)
        return;
    if (program->free_source)
        program->free_source(program->playlist.items[0].source);
    for (size_t i = 0; i < program->playlist.count; i++)
        sl_show_close(program->playlist.items[i].file);
    sl_playlist_free(&program->playlist);
    free(program);
}
