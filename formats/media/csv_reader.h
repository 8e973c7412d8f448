/* Reads a table as spreadsheets save it: commas, semicolons or tabs, quoted cells, decimal commas,
 * a title above the header, and units in the header. Errors name the line. */
#ifndef SL_FORMATS_MEDIA_CSV_READER_H
#define SL_FORMATS_MEDIA_CSV_READER_H

#include "base/lines.h"
#include "formats/media/csv_header.h"
#include "timeline/timetext.h"

enum { SL_CSV_MOST_CELLS = 4200, SL_CSV_NUMBER_SIZE = 80 };

/* The last row lasts as long as the one before it, but no longer than this allows. */
enum { SL_CSV_LAST_ROWS_A_SECOND = 20 };

typedef struct {
    sl_lines lines;
    const char *path;
    const sl_log *log;
    char place[320]; /* the path and the header's line */
    char delimiter, decimal_mark;
    sl_csv_header header;
    /* Until some number shows which mark is the decimal one: the first that might have meant
     * thousands. */
    bool is_settled;
    int64_t doubtful_line;
    char doubtful[SL_CSV_NUMBER_SIZE];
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

/* After the last row. Fails if the table has left open what its numbers mean. */
bool sl_csv_finish(const sl_csv *csv, sl_error *err);

/* The row's cells. A cell that is absent is "". Measures come in millionths of a metre or degree.
 */
const char *sl_csv_cell(const sl_csv *csv, const sl_csv_place *place);
const char *sl_csv_text(const sl_csv *csv, sl_csv_column column);
bool sl_csv_whole(sl_csv *csv, sl_csv_column column, int64_t low, int64_t high, int64_t *value,
                  sl_error *err);
bool sl_csv_measure(sl_csv *csv, sl_csv_column column, int64_t *value, sl_error *err);
bool sl_csv_level(sl_csv *csv, const sl_csv_place *place, int64_t *level, sl_error *err);
bool sl_csv_time(sl_csv *csv, sl_timebase base, sl_ratio fps, sl_samples *time, sl_error *err);

#endif
