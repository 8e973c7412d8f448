/* What the header of a table says: which cell is which column, and in which unit. */
#ifndef SL_FORMATS_MEDIA_CSV_HEADER_H
#define SL_FORMATS_MEDIA_CSV_HEADER_H

#include "base/log.h"
#include "timeline/time.h"

typedef enum {
    SL_CSV_TIME,
    SL_CSV_UNIVERSE,
    SL_CSV_SLOT,
    SL_CSV_VALUE,
    SL_CSV_GROUP,
    SL_CSV_POINT,
    SL_CSV_X,
    SL_CSV_Y,
    SL_CSV_Z,
    SL_CSV_RX,
    SL_CSV_RY,
    SL_CSV_RZ,
    SL_CSV_NAME,
    SL_CSV_SYSTEM,
    SL_CSV_RED, /* of a drone */
    SL_CSV_GREEN,
    SL_CSV_BLUE,
    SL_CSV_COLUMNS,
} sl_csv_column;

typedef struct {
    sl_csv_column first, last;
    const char *names;
    const char *suffix; /* that its numbers are read with; NULL for times in frames */
    sl_ratio factor;    /* measures */
} sl_csv_unit;

typedef struct {
    bool present;
    size_t cell;
    const sl_csv_unit *unit;
    uint16_t universe, slot; /* where a DMX channel has a column to itself; the first may be 0 */
} sl_csv_place;

/* Starts zeroed. */
typedef struct {
    size_t width;
    sl_csv_place columns[SL_CSV_COLUMNS];
    sl_csv_place *channels;
    size_t channel_count;
    bool starts_with_text; /* its first column holds names, which may begin with '#' */
} sl_csv_header;

const char *sl_csv_column_name(sl_csv_column column);

/* A title such as "Frames,300" may look like a header; one with two columns under their own names
 * is. */
typedef enum { SL_CSV_NO_HEADER, SL_CSV_MAYBE_HEADER, SL_CSV_HEADER } sl_csv_likeness;

sl_csv_likeness sl_csv_likeness_of(char *const *cells, size_t count);

/* `place` goes before its warnings. */
bool sl_csv_header_read(sl_csv_header *header, char *const *cells, size_t count, const char *place,
                        const sl_log *log, sl_error *err);
void sl_csv_header_free(sl_csv_header *header);

/* Whether it has positions and no point numbers, as a drone's own file does. */
bool sl_csv_is_of_one_point(const sl_csv_header *header);

#endif
