/* Reads a table as spreadsheets save it: commas, semicolons or tabs, quoted cells, decimal commas,
 * a title above the header, and units in the header. Errors name the line. */
#ifndef SL_FORMATS_MEDIA_CSV_READER_H
#define SL_FORMATS_MEDIA_CSV_READER_H

#include "base/lines.h"
#include "base/log.h"
#include "timeline/timetext.h"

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
    SL_CSV_COLUMNS,
} sl_csv_column;

enum { SL_CSV_MOST_CELLS = 256 };

typedef struct sl_csv_unit sl_csv_unit;

typedef struct {
    sl_lines lines;
    char delimiter, decimal_mark;
    size_t width;
    struct {
        bool present;
        size_t cell;
        const sl_csv_unit *unit;
    } columns[SL_CSV_COLUMNS];
    sl_buffer row;
    char *cells[SL_CSV_MOST_CELLS];
    size_t cell_count; /* 0 after the last row */
} sl_csv;

/* Finds the header. Call sl_csv_free() whatever the result. */
bool sl_csv_open(sl_csv *csv, const sl_infile *file, const char *path, const sl_log *log,
                 sl_error *err);
void sl_csv_free(sl_csv *csv);

/* Fails unless the header has the columns from `first` to `last`. */
bool sl_csv_require(const sl_csv *csv, sl_csv_column first, sl_csv_column last, sl_error *err);

/* Moves to the next row that is not empty. */
bool sl_csv_next(sl_csv *csv, sl_error *err);

/* The row's cells. A cell that is absent is "". Measures come in millionths of a metre or degree.
 */
const char *sl_csv_text(const sl_csv *csv, sl_csv_column column);
bool sl_csv_whole(sl_csv *csv, sl_csv_column column, int64_t low, int64_t high, int64_t *value,
                  sl_error *err);
bool sl_csv_measure(sl_csv *csv, sl_csv_column column, int64_t *value, sl_error *err);
bool sl_csv_time(sl_csv *csv, sl_timebase base, sl_samples *time, sl_error *err);

#endif
