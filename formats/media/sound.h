/* What the two importers that use libsndfile share. */
#ifndef SL_FORMATS_MEDIA_SOUND_H
#define SL_FORMATS_MEDIA_SOUND_H

#include <sndfile.h>

#include "formats/media/source.h"

/* As sf_open(), but a WAV file whose header understates its length is read to its end. */
SNDFILE *sl_sound_open(const sl_source *source, SF_INFO *info);

/* Fails for a file that is cut off. */
bool sl_sound_is_complete(const sl_source *source, SNDFILE *file, sl_error *err);

/* Each is 0 if the sound file cannot be opened. */
int sl_sound_channels(const char *path);
int sl_sound_rate(const char *path);

enum { SL_LASER_WAV_SIGNALS = 5, SL_LASER_WAV_SOUND = 6 /* its first sound channel, from 0 */ };

#endif
