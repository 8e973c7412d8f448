/* Reads a table, or a folder with one for each drone, into sorted rows of one kind. */
#ifndef SL_FORMATS_MEDIA_CSV_ROWS_H
#define SL_FORMATS_MEDIA_CSV_ROWS_H

#include "base/file_set.h"
#include "formats/media/key_rows.h"
#include "formats/media/source.h"

/* The `stream` that takes a drone show's colours, as DMX, in place of its positions. */
#define SL_DRONE_COLOURS "colours"

/* Sets the source's kind, uses, named channels and mapping, and its length to the last row's time.
 * `*rows` is for sl_sorter_free(), whatever the result. */
bool sl_csv_read_rows(sl_source *source, sl_sorter **rows, sl_error *err);

/* Whether a folder has tables, and is no cinema package. */
bool sl_is_drone_folder(const char *path);

/* Whether that table, or the first of that folder, is a drone's and has colours. */
bool sl_drones_have_colours(const char *path);

/* Adds the tables of such a folder. */
bool sl_drones_list_files(const char *folder, sl_file_set *files, sl_error *err);

#endif
