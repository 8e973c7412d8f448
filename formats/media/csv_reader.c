#include "formats/media/csv_reader.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"

enum { HEADER_WITHIN = 50, NUMBER_SIZE = 80 };

/* Within what OTP can carry: 2147 km. */
#define LARGEST_MEASURE (INT32_MAX * INT64_C(1000))

struct sl_csv_unit {
    sl_csv_column first, last;
    const char *names;
    const char *suffix; /* times */
    sl_ratio factor;    /* measures */
};

static const char *const column_names[SL_CSV_COLUMNS] = {
    "time", "universe", "slot", "value", "group", "point", "x",
    "y",    "z",        "rx",   "ry",    "rz",    "name",  "system"};

static const sl_csv_unit units[] = {
    {SL_CSV_TIME, SL_CSV_TIME, " s sec seconds ", "", {1, 1}},
    {SL_CSV_TIME, SL_CSV_TIME, " ms milliseconds ", "ms", {1, 1}},
    {SL_CSV_TIME, SL_CSV_TIME, " smp samples ", "smp", {1, 1}},
    {SL_CSV_VALUE, SL_CSV_VALUE, " 0-255 dmx ", "", {1, 1}},
    {SL_CSV_X, SL_CSV_Z, " m metres meters ", "", {1, 1}},
    {SL_CSV_X, SL_CSV_Z, " cm ", "", {1, 100}},
    {SL_CSV_X, SL_CSV_Z, " mm ", "", {1, 1000}},
    {SL_CSV_X, SL_CSV_Z, " ft feet ", "", {3048, 10000}},
    {SL_CSV_X, SL_CSV_Z, " in inches ", "", {254, 10000}},
    {SL_CSV_RX, SL_CSV_RZ, " deg degrees ° ", "", {1, 1}},
    {SL_CSV_RX, SL_CSV_RZ, " rad radians ", "", {57295779513082, 1000000000000}},
};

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

/* The column that a header cell such as "X (mm)" names, or SL_CSV_COLUMNS. */
static sl_csv_column column_named(const char *cell, char *unit, size_t unit_size)
{
    char name[32];
    size_t length = strcspn(cell, "([");
    sl_format(name, sizeof name, "%.*s", (int)length, cell);
    const char *inner = cell + length + (cell[length] != '\0');
    sl_format(unit, unit_size, "%.*s", (int)strcspn(inner, ")]"), inner);
    sl_csv_column column = SL_CSV_TIME;
    while (column < SL_CSV_COLUMNS && strcasecmp(sl_trim(name), column_names[column]) != 0)
        column++;
    return column;
}

static bool set_unit(sl_csv *csv, sl_csv_column column, const char *unit, sl_error *err)
{
    char word[40];
    char known[128] = "";
    sl_format(word, sizeof word, " %s ", unit);
    for (size_t i = 0; i < SL_COUNT(units); i++) {
        if (column < units[i].first || column > units[i].last)
            continue;
        if (!*unit || strcasestr(units[i].names, word)) {
            csv->columns[column].unit = &units[i];
            return true;
        }
        sl_append(known, sizeof known, "%.*s", (int)strcspn(units[i].names + 1, " ") + 1,
                  units[i].names);
    }
    return !*known || sl_fail(err, "column %s has the unit '%s'; it can be one of:%s",
                              column_names[column], unit, known);
}

static bool read_header(sl_csv *csv, const char *path, const sl_log *log, sl_error *err)
{
    csv->width = csv->cell_count;
    for (size_t cell = 0; cell < csv->cell_count; cell++) {
        char unit[32];
        sl_csv_column column = column_named(csv->cells[cell], unit, sizeof unit);
        if (column == SL_CSV_COLUMNS) {
            char name[64];
            sl_copy_name(name, sizeof name, csv->cells[cell]);
            if (*name)
                sl_warn(log, "%s: line %" PRId64 ": column '%s' is unknown, and ignored", path,
                        csv->lines.number, name);
            continue;
        }
        if (csv->columns[column].present)
            return sl_fail(err, "there are two columns named %s", column_names[column]);
        csv->columns[column].present = true;
        csv->columns[column].cell = cell;
        if (!set_unit(csv, column, sl_trim(unit), err))
            return false;
    }
    return true;
}

static bool is_header(const sl_csv *csv)
{
    size_t known = 0;
    char unit[2];
    for (size_t cell = 0; cell < csv->cell_count; cell++)
        known += column_named(csv->cells[cell], unit, sizeof unit) != SL_CSV_COLUMNS;
    return known >= 2;
}

bool sl_csv_open(sl_csv *csv, const sl_infile *file, const char *path, const sl_log *log,
                 sl_error *err)
{
    *csv = (sl_csv){0};
    sl_lines_init(&csv->lines, file);
    for (char *line = NULL; csv->lines.number < HEADER_WITHIN;) {
        if (!sl_lines_next(&csv->lines, &line, err))
            return false;
        if (!line)
            break;
        for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
            bool whole = false;
            csv->delimiter = *delimiter;
            if (!take_row(csv, sl_cursor_over(line, strlen(line)), &whole, err))
                return false;
            if (whole && is_header(csv))
                return read_header(csv, path, log, err) ||
                       sl_fail_at(err, "line %" PRId64, csv->lines.number);
        }
    }
    return sl_fail(err, "line 1: this text is neither a show source nor a table with the header "
                        "time,universe,slot,value or time,group,point,x,y,z");
}

void sl_csv_free(sl_csv *csv)
{
    sl_lines_free(&csv->lines);
    sl_buffer_free(&csv->row);
}

bool sl_csv_require(const sl_csv *csv, sl_csv_column first, sl_csv_column last, sl_error *err)
{
    for (sl_csv_column column = first; column <= last; column++)
        if (!csv->columns[column].present)
            return sl_fail(err,
                           "line %" PRId64 ": the header has no column named %s; DMX needs "
                           "time,universe,slot,value and transforms time,group,point,x,y,z",
                           csv->lines.number, column_names[column]);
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

/* Spreadsheets write their errors as #N/A, #REF! or ####, and those are no comments. */
static bool is_comment(const char *cell)
{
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
    } while (ok && !ended && (csv->cell_count == 0 || is_comment(csv->cells[0])));
    sl_buffer_free(&joined);
    if (ok && csv->cell_count > csv->width)
        return sl_fail(err,
                       "line %" PRId64 ": the row has %zu cells and the header %zu; a cell "
                       "that holds '%c' needs quotation marks",
                       csv->lines.number, csv->cell_count, csv->width, csv->delimiter);
    return ok;
}

const char *sl_csv_text(const sl_csv *csv, sl_csv_column column)
{
    size_t cell = csv->columns[column].cell;
    return csv->columns[column].present && cell < csv->cell_count ? csv->cells[cell] : "";
}

static bool cell_failed(const sl_csv *csv, sl_csv_column column, sl_error *err)
{
    return sl_fail_at(err, "line %" PRId64 ", column %s", csv->lines.number, column_names[column]);
}

/* Copies a number with a point as its decimal mark, unless the mark might separate thousands. */
static bool normalise(sl_csv *csv, sl_csv_column column, bool whole, char *number, sl_error *err)
{
    const char *cell = sl_csv_text(csv, column);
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
    bool unusual = (*mark == ',' && csv->delimiter == ',' && csv->decimal_mark != ',');
    if (strpbrk(mark + 1, ".,") || (grouped && (whole || unusual)))
        return sl_fail(err, "'%s' may have a thousands separator; write it without one", number);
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
    return (normalise(csv, column, true, number, err) &&
            sl_parse_int(number, low, high, value, err)) ||
           cell_failed(csv, column, err);
}

bool sl_csv_measure(sl_csv *csv, sl_csv_column column, int64_t *value, sl_error *err)
{
    char number[NUMBER_SIZE];
    if (!normalise(csv, column, false, number, err))
        return cell_failed(csv, column, err);
    sl_ratio factor = csv->columns[column].unit->factor;
    int64_t billionths = 0;
    const char *end = sl_scan_decimal(number, 9, &billionths);
    *value = sl_scale_round(billionths, factor.num, factor.den * 1000);
    if (end && !*end && llabs(*value) <= LARGEST_MEASURE)
        return true;
    sl_fail(err, "'%s' is not a number, or is too large", number);
    return cell_failed(csv, column, err);
}

bool sl_csv_time(sl_csv *csv, sl_timebase base, sl_samples *time, sl_error *err)
{
    char number[NUMBER_SIZE];
    if (!normalise(csv, SL_CSV_TIME, false, number, err))
        return cell_failed(csv, SL_CSV_TIME, err);
    if (isdigit((unsigned char)number[strlen(number) - 1]) && !strchr(number, ':'))
        sl_append(number, sizeof number, "%s", csv->columns[SL_CSV_TIME].unit->suffix);
    return sl_parse_time(number, base, time, err) || cell_failed(csv, SL_CSV_TIME, err);
}
