/* Writes a show file, front to back. It holds one chunk and the index in memory. */
#ifndef SL_FORMATS_SHOW_WRITER_H
#define SL_FORMATS_SHOW_WRITER_H

#include "base/file.h"
#include "timeline/event.h"

typedef struct sl_writer sl_writer;

/* The manifest needs its title, time base and tracks (names, kinds, audio channels) by now. It and
 * the file must outlive the writer. */
sl_writer *sl_writer_open(sl_outfile *file, sl_manifest *manifest, sl_error *err);

/* Takes the tracks that have been added to the manifest since. */
bool sl_writer_adopt_tracks(sl_writer *writer, sl_error *err);

/* For a recording: writes out all that came before `position`, and makes it durable. The next chunk
 * starts there, so a file that is cut off later still shows how far it had come. */
bool sl_writer_checkpoint(sl_writer *writer, sl_samples position, sl_error *err);

/* Events come in order of position. DMX may repeat universes that have not changed. */
bool sl_writer_add(sl_writer *writer, const sl_event *event, sl_error *err);

/* The manifest needs its duration and cues by now. Fills in the tracks' figures and, if the UUID is
 * all zeros, derives it from the content, so that the same input gives the same file. */
bool sl_writer_finish(sl_writer *writer, sl_error *err);

/* Takes NULL too. */
void sl_writer_free(sl_writer *writer);

#endif
