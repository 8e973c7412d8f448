/* Sound that libsndfile cannot read, decoded by the ffmpeg program. It is run only for such a file,
 * so nothing else needs it or waits for it. */
#ifndef SL_FORMATS_MEDIA_FFMPEG_H
#define SL_FORMATS_MEDIA_FFMPEG_H

#include "base/file.h"
#include "base/log.h"

/* The name of the format, if a file that begins like this is for ffmpeg; otherwise NULL. */
const char *sl_ffmpeg_format(sl_cursor head);

/* Decodes the first sound stream into a nameless scratch file, as Sun AU of floats, for
 * sl_infile_close(). `format` names the file's in messages. */
bool sl_ffmpeg_decode(const char *path, const char *format, sl_infile *decoded, const sl_log *log,
                      sl_error *err);

#endif
