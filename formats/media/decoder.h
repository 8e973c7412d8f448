/* Any sound file as frames of doubles, in WAV's order of channels. Its length is exact: where a
 * file only hints at that, it is read through once. Errors leave the file's name to the caller. */
#ifndef SL_FORMATS_MEDIA_DECODER_H
#define SL_FORMATS_MEDIA_DECODER_H

#include <sndfile.h>

#include "formats/media/source.h"

/* Starts zeroed. */
typedef struct {
    SF_INFO info;
    SNDFILE *file;
    struct mpg123_handle_struct *mpeg; /* in its place */
    const uint8_t *order;              /* the file's channel for each of ours; or NULL */
} sl_decoder;

/* Call sl_decoder_close() whatever the result. */
bool sl_decoder_open(sl_decoder *decoder, const sl_source *source, sl_error *err);
void sl_decoder_close(sl_decoder *decoder);

/* Returns how many frames it has given; 0 at the end. */
size_t sl_decoder_read(sl_decoder *decoder, double *to, size_t frames);
bool sl_decoder_seek(sl_decoder *decoder, int64_t frame, sl_error *err);

/* As sf_open(), but a WAV file whose header understates its length is read to its end. */
SNDFILE *sl_sound_open(const sl_source *source, SF_INFO *info);

/* Fails for a file that is cut off. libsndfile would play what is there. */
bool sl_sound_is_complete(const sl_source *source, sl_error *err);

#endif
