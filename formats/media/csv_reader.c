#include "formats/media/csv_reader.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/text.h"

enum { HEADER_WITHIN = 50, NUMBER_SIZE = SL_CSV_NUMBER_SIZE };

/* Within what OTP can carry: 2147 km. */
#define LARGEST_MEASURE (INT32_MAX * INT64_C(1000))

/* Splits the row in place. False if it ends inside quotes. */
static bool split(sl_csv *csv)
{
    char *from = (char *)csv->row.data;
    csv->cell_count = 0;
    for (bool more = true; more && csv->cell_count < SL_CSV_MOST_CELLS;) {
        char *cell = from;
        char *to = from;
        from += strspn(from, " ");
        bool quoted = *from == '"';
        for (from += quoted; *from && (quoted || *from != csv->delimiter); from++) {
            if (quoted && *from == '"' && from[1] != '"')
                quoted = false;
            else
                *to++ = *(from += quoted && *from == '"');
        }
        if (quoted)
            return false;
        more = *from++ != '\0';
        *to = '\0';
        csv->cells[csv->cell_count++] = sl_trim(cell);
    }
    while (csv->cell_count && !*csv->cells[csv->cell_count - 1])
        csv->cell_count--;
    return true;
}

static bool take_row(sl_csv *csv, sl_cursor text, bool *whole, sl_error *err)
{
    sl_buffer_clear(&csv->row);
    sl_put(&csv->row, text.at, text.left);
    sl_put_u8(&csv->row, 0);
    if (csv->row.failed)
        return sl_out_of_memory(err);
    *whole = split(csv);
    return true;
}

/* Leaves the line's cells in the row, parted by the delimiter that suits it best. */
static bool try_as_header(sl_csv *csv, const char *line, sl_csv_likeness *best, sl_error *err)
{
    sl_cursor text = sl_cursor_over(line, strlen(line));
    char chosen = ',';
    bool whole = false;
    *best = SL_CSV_NO_HEADER;
    for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
        csv->delimiter = *delimiter;
        if (!take_row(csv, text, &whole, err))
            return false;
        sl_csv_likeness own =
            whole ? sl_csv_likeness_of(csv->cells, csv->cell_count) : SL_CSV_NO_HEADER;
        if (own > *best) {
            *best = own;
            chosen = *delimiter;
        }
    }
    csv->delimiter = chosen;
    return take_row(csv, text, &whole, err);
}

/* Gives its line, or 0. One in a comment, or one that may be a title, counts only if no other
 * follows.
 */
static bool find_header(sl_csv *csv, int64_t *found, sl_error *err)
{
    sl_csv_likeness best = SL_CSV_NO_HEADER;
    *found = 0;
    for (char *line = NULL; csv->lines.number < HEADER_WITHIN;) {
        sl_csv_likeness own = SL_CSV_NO_HEADER;
        if (!sl_lines_next(&csv->lines, &line, err))
            return false;
        if (!line)
            break;
        if (!try_as_header(csv, line, &own, err))
            return false;
        bool is_comment = line[strspn(line, " \t\"")] == '#' || !line[strspn(line, " \t")];
        if (own && (!is_comment || !*found || best == SL_CSV_HEADER)) {
            best = own;
            *found = csv->lines.number;
        }
        if (best == SL_CSV_HEADER && !is_comment)
            break;
    }
    return true;
}

bool sl_csv_open(sl_csv *csv, const sl_infile *file, const char *path, const sl_log *log,
                 sl_error *err)
{
    int64_t number = 0;
    char *line = NULL;
    *csv = (sl_csv){.path = path, .log = log};
    sl_lines_init(&csv->lines, file);
    if (!find_header(csv, &number, err))
        return false;
    if (!number)
        return sl_fail(err,
                       "line 1: this text is neither a show source nor a table with the header "
                       "time,universe,slot,value or time,group,point,x,y,z");
    sl_lines_free(&csv->lines);
    sl_lines_init(&csv->lines, file);
    while (csv->lines.number < number)
        if (!sl_lines_next(&csv->lines, &line, err) ||
            (!line && !sl_fail(err, "the file has changed")))
            return false;
    sl_format(csv->place, sizeof csv->place, "%s: line %" PRId64, path, number);
    return (line && try_as_header(csv, line, &(sl_csv_likeness){0}, err) &&
            (csv->cell_count < SL_CSV_MOST_CELLS ||
             sl_fail(err, "it has %d columns or more, which is too many", SL_CSV_MOST_CELLS)) &&
            sl_csv_header_read(&csv->header, csv->cells, csv->cell_count, csv->place, log, err)) ||
           sl_fail_at(err, "line %" PRId64, number);
}

void sl_csv_free(sl_csv *csv)
{
    sl_csv_header_free(&csv->header);
    sl_lines_free(&csv->lines);
    sl_buffer_free(&csv->row);
}

bool sl_csv_require(const sl_csv *csv, sl_csv_column first, sl_csv_column last, sl_error *err)
{
    for (sl_csv_column column = first; column <= last; column++)
        if (!csv->header.columns[column].present)
            return sl_fail(err,
                           "line %" PRId64 ": the header has no column named %s; DMX needs "
                           "time,universe,slot,value, transforms time,group,point,x,y,z, and a "
                           "drone's colours red,green,blue",
                           csv->lines.number, sl_csv_column_name(column));
    return true;
}

/* A quoted cell may run over several lines; `joined` collects them. */
static bool read_row(sl_csv *csv, sl_buffer *joined, bool *ended, sl_error *err)
{
    int64_t first_line = csv->lines.number + 1;
    for (bool whole = false; !whole;) {
        char *line = NULL;
        if (!sl_lines_next(&csv->lines, &line, err))
            return false;
        *ended = !line;
        if (!line && joined->size == 0)
            return true;
        if (!line || csv->lines.number > first_line + HEADER_WITHIN)
            return sl_fail(err, "line %" PRId64 ": a quotation mark is never closed", first_line);
        sl_cursor text = sl_cursor_over(line, strlen(line));
        if (joined->size || strchr(line, '"')) {
            sl_put(joined, text.at, text.left);
            sl_put_u8(joined, ' ');
            text = sl_buffer_cursor(joined);
        }
        if (joined->failed ? !sl_out_of_memory(err) : !take_row(csv, text, &whole, err))
            return false;
    }
    return true;
}

/* Spreadsheets write their errors as #N/A, #REF! or ####, and those are no comments. Nor is a
 * name such as #1 in a row that has a time. */
static bool is_comment(const sl_csv *csv)
{
    const char *cell = csv->cells[0];
    if (csv->header.starts_with_text && isdigit((unsigned char)*sl_csv_text(csv, SL_CSV_TIME)))
        return false;
    size_t length = strlen(cell);
    bool is_error = strcmp(cell, "#N/A") == 0 || (length > 2 && strspn(cell, "#") == length) ||
                    (length > 2 && strchr("!?", cell[length - 1]) && !strchr(cell, ' '));
    return cell[0] == '#' && !is_error;
}

bool sl_csv_next(sl_csv *csv, sl_error *err)
{
    sl_buffer joined = {0};
    bool ended = false;
    bool ok = true;
    do {
        csv->cell_count = 0;
        sl_buffer_clear(&joined);
        ok = read_row(csv, &joined, &ended, err);
    } while (ok && !ended && (csv->cell_count == 0 || is_comment(csv)));
    sl_buffer_free(&joined);
    if (ok && csv->cell_count > csv->header.width)
        return sl_fail(err,
                       "line %" PRId64 ": the row has %zu cells and the header %zu; a cell "
                       "that holds '%c' needs quotation marks",
                       csv->lines.number, csv->cell_count, csv->header.width, csv->delimiter);
    return ok;
}

bool sl_csv_finish(const sl_csv *csv, sl_error *err)
{
    sl_lines_warn_of(csv->lines.doubtful, csv->path, csv->log);
    return csv->is_settled || !csv->doubtful_line ||
           sl_fail(err,
                   "line %" PRId64 ": '%s' may have a thousands separator, and no other number "
                   "settles it; write it without one, or with fewer or more decimals",
                   csv->doubtful_line, csv->doubtful);
}

const char *sl_csv_cell(const sl_csv *csv, const sl_csv_place *place)
{
    return place->present && place->cell < csv->cell_count ? csv->cells[place->cell] : "";
}

const char *sl_csv_text(const sl_csv *csv, sl_csv_column column)
{
    return sl_csv_cell(csv, &csv->header.columns[column]);
}

static bool cell_failed(const sl_csv *csv, sl_csv_column column, sl_error *err)
{
    return sl_fail_at(err, "line %" PRId64 ", column %s", csv->lines.number,
                      sl_csv_column_name(column));
}

/* Copies a number with a point as its decimal mark. Tables with semicolons usually have decimal
 * commas and others points, so it is the other mark that might separate thousands. */
static bool normalise(sl_csv *csv, const char *cell, bool whole, char *number, sl_error *err)
{
    bool typeset_minus = strncmp(cell, "\xE2\x88\x92", 3) == 0;
    sl_copy_name(number + typeset_minus, NUMBER_SIZE - 4, cell + (typeset_minus ? 3 : 0));
    if (typeset_minus)
        number[0] = '-';
    if (!*cell)
        return sl_fail(err, "the cell is empty");
    char *mark = strpbrk(number, ".,");
    if (!mark)
        return true;
    const char *digits = number + (*number == '-');
    bool grouped = strspn(mark + 1, "0123456789") == 3 && !mark[4] && *digits != '0' &&
                   mark > digits && mark - digits <= 3;
    if (strpbrk(mark + 1, ".,") || (grouped && whole))
        return sl_fail(err, "'%s' may have a thousands separator; write it without one", number);
    csv->is_settled |= !grouped;
    if (grouped && (*mark == ',') != (csv->delimiter == ';') && !csv->doubtful_line) {
        csv->doubtful_line = csv->lines.number;
        sl_format(csv->doubtful, sizeof csv->doubtful, "%s", number);
    }
    if (csv->decimal_mark && csv->decimal_mark != *mark)
        return sl_fail(err, "'%s' has a '%c' where earlier numbers have the decimal mark '%c'",
                       number, *mark, csv->decimal_mark);
    csv->decimal_mark = *mark;
    *mark = '.';
    return true;
}

bool sl_csv_whole(sl_csv *csv, sl_csv_column column, int64_t low, int64_t high, int64_t *value,
                  sl_error *err)
{
    char number[NUMBER_SIZE];
    return (normalise(csv, sl_csv_text(csv, column), true, number, err) &&
            sl_parse_int(number, low, high, value, err)) ||
           cell_failed(csv, column, err);
}

bool sl_csv_measure(sl_csv *csv, sl_csv_column column, int64_t *value, sl_error *err)
{
    char number[NUMBER_SIZE];
    if (!normalise(csv, sl_csv_text(csv, column), false, number, err))
        return cell_failed(csv, column, err);
    sl_ratio factor = csv->header.columns[column].unit->factor;
    int64_t billionths = 0;
    const char *end = sl_scan_decimal(number, 9, &billionths);
    *value = sl_scale_round(billionths, factor.num, factor.den * 1000);
    if (end && !*end && llabs(*value) <= LARGEST_MEASURE)
        return true;
    sl_fail(err, "'%s' is not a number, or is too large", number);
    return cell_failed(csv, column, err);
}

static bool read_percentage(const char *number, int64_t *level, sl_error *err)
{
    int64_t thousandths = 0;
    const char *end = sl_scan_decimal(number, 3, &thousandths);
    if (!end || end[strspn(end, " %")] || thousandths < 0 || thousandths > 100000)
        return sl_fail(err, "'%s' is not a percentage from 0 to 100", number);
    *level = sl_scale_round(thousandths, UINT8_MAX, 100000);
    return true;
}

bool sl_csv_level(sl_csv *csv, const sl_csv_place *place, int64_t *level, sl_error *err)
{
    char number[NUMBER_SIZE];
    const char *cell = sl_csv_cell(csv, place);
    bool is_share = *place->unit->suffix == '%' || strchr(cell, '%');
    if (normalise(csv, cell, !is_share, number, err) &&
        (is_share ? read_percentage(number, level, err)
                  : sl_parse_int(number, 0, UINT8_MAX, level, err)))
        return true;
    if (place->slot)
        return sl_fail_at(err, "line %" PRId64 ", channel %u", csv->lines.number, place->slot);
    return cell_failed(csv, (sl_csv_column)(place - csv->header.columns), err);
}

bool sl_csv_time(sl_csv *csv, sl_timebase base, sl_ratio fps, sl_samples *time, sl_error *err)
{
    const char *suffix = csv->header.columns[SL_CSV_TIME].unit->suffix;
    char number[NUMBER_SIZE];
    int64_t frame = 0;
    if (!suffix) {
        int64_t last = sl_frame_at(SL_SAMPLES(SL_LONGEST_SHOW * base.rate), fps, base.rate);
        bool ok = sl_csv_whole(csv, SL_CSV_TIME, 0, last, &frame, err);
        *time = sl_frame_start(ok ? frame : 0, fps, base.rate);
        return ok;
    }
    if (!normalise(csv, sl_csv_text(csv, SL_CSV_TIME), false, number, err))
        return cell_failed(csv, SL_CSV_TIME, err);
    if (isdigit((unsigned char)number[strlen(number) - 1]) && !strchr(number, ':'))
        sl_append(number, sizeof number, "%s", suffix);
    return sl_parse_time(number, base, time, err) || cell_failed(csv, SL_CSV_TIME, err);
}
