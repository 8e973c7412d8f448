/* What a sound file's container says of itself, where libsndfile does not tell. */
#ifndef SL_FORMATS_MEDIA_SOUND_LAYOUT_H
#define SL_FORMATS_MEDIA_SOUND_LAYOUT_H

#include "base/file.h"

typedef struct {
    bool is_cut_off;
    bool is_chained; /* an Ogg file of several streams, one after another */
    /* Where a WAV or RF64 file's sound starts, if that runs on past its stated length to the end of
     * the file, as when a recorder has not come back to its header. Otherwise 0. */
    uint64_t unstated_start;
} sl_sound_layout;

/* All zeros for a container that it does not know. */
sl_sound_layout sl_sound_layout_of(const sl_infile *file);

#endif
