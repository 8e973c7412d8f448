/* The sound file that an FSEQ names. */
#ifndef SL_FORMATS_MEDIA_FSEQ_SONG_H
#define SL_FORMATS_MEDIA_FSEQ_SONG_H

#include "base/log.h"

/* The path in the file is one on its author's computer, so only its last part is looked for: beside
 * the sequence, and where xLights and Falcon Player keep sound. False if the sequence names none;
 * and, with a warning, if that is not there. */
bool sl_fseq_find_song(const char *sequence, char *found, size_t size, const sl_log *log);

#endif
