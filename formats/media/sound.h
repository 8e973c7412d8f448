/* What the importers of sound files and of laser WAVs share. */
#ifndef SL_FORMATS_MEDIA_SOUND_H
#define SL_FORMATS_MEDIA_SOUND_H

#include "formats/media/decoder.h"

/* Each is 0 if the sound file cannot be opened. */
int sl_sound_channels(const char *path);
int sl_sound_rate(const char *path);

enum { SL_LASER_WAV_SIGNALS = 5, SL_LASER_WAV_SOUND = 6 /* its first sound channel, from 0 */ };

#endif
