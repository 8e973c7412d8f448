#include "base/lines.h"

#include <ctype.h>
#include <inttypes.h>

#include "base/text.h"

enum { BLOCK_BYTES = 64 << 10, LONGEST_LINE = 1 << 20 };

/* Steps over a byte-order mark. Without one, UTF-16 shows by the zero byte in an ASCII letter. */
static void detect_encoding(sl_cursor *head, size_t *unit, bool *big_endian)
{
    sl_cursor probe = *head;
    uint64_t first = sl_get_be(&probe, 2);
    uint64_t second = sl_get_be(&probe, 2);
    bool marked = first == 0xFEFF || first == 0xFFFE;
    bool bare =
        first && second && (((first | second) & 0xFF00) == 0 || ((first | second) & 0xFF) == 0);
    *unit = marked || bare ? 2 : 1;
    *big_endian = first == 0xFEFF || first < 0x100;
    if (marked || sl_starts_with(*head, "\xEF\xBB\xBF", 3))
        sl_take(head, marked ? 2 : 3);
}

bool sl_looks_like_text(sl_cursor head)
{
    size_t unit = 1;
    bool big_endian = false;
    detect_encoding(&head, &unit, &big_endian);
    while (head.left >= unit) {
        uint64_t code = big_endian ? sl_get_be(&head, unit) : sl_get_le(&head, unit);
        if (code < '\t' || (code > '\r' && code < 0x1A))
            return false;
    }
    return true;
}

void sl_lines_init(sl_lines *lines, const sl_infile *file)
{
    *lines = (sl_lines){.file = file, .unit = 1};
}

static bool refill(sl_lines *lines, sl_error *err)
{
    size_t size = sl_min_size(lines->file->size - lines->offset, BLOCK_BYTES);
    if (!sl_infile_load(lines->file, lines->offset, &lines->block, size, "text", err))
        return false;
    lines->unread = sl_buffer_cursor(&lines->block);
    if (lines->offset == 0)
        detect_encoding(&lines->unread, &lines->unit, &lines->big_endian);
    lines->offset += size;
    return true;
}

/* Collects the code units of one line, little-endian. */
static bool gather(sl_lines *lines, bool *found, sl_error *err)
{
    sl_buffer_clear(&lines->raw);
    for (;;) {
        if (lines->unread.left == 0 && !refill(lines, err))
            return false;
        if (lines->unread.left == 0) {
            *found = lines->raw.size > 0;
            return true;
        }
        uint64_t code = lines->big_endian ? sl_get_be(&lines->unread, lines->unit)
                                          : sl_get_le(&lines->unread, lines->unit);
        bool second_half = code == '\n' && lines->after_return;
        lines->after_return = code == '\r';
        if (second_half || code == 0x1A) /* 0x1A ends a DOS file */
            continue;
        if (code == '\n' || code == '\r') {
            *found = true;
            return true;
        }
        if (code == 0 || lines->raw.size > LONGEST_LINE)
            return sl_fail(err, "line %" PRId64 ": this is not text: %s", lines->number + 1,
                           code ? "the line is longer than 1 MiB" : "it holds a zero byte");
        sl_put_le(&lines->raw, code, lines->unit);
    }
}

static bool is_utf8(const char *text)
{
    while (*text && sl_utf8_length(text))
        text += sl_utf8_length(text);
    return !*text;
}

/* Western words have few accents in a row, and no signs such as a pound's inside them. */
static bool looks_western(const uint8_t *text)
{
    size_t run = 0;
    for (const uint8_t *at = text; *at; at++) {
        bool is_sign = *at > 0xA0 && *at < 0xC0 && !strchr("\xA1\xAB\xB0\xB4\xB5\xB7\xBB\xBF", *at);
        run = *at >= 0x80 && *at != 0xA0 ? run + 1 : 0;
        if (run > 2 || (is_sign && (isalpha(at[1]) || at[1] >= 0xC0)))
            return false;
    }
    return true;
}

void sl_lines_warn_of(int64_t doubtful, const char *path, const sl_log *log)
{
    if (doubtful)
        sl_warn(log,
                "%s: line %" PRId64
                " is not UTF-8, and read as Windows-1252 it looks garbled; save "
                "the file as UTF-8",
                path, doubtful);
}

static bool convert(sl_lines *lines, size_t size, sl_error *err)
{
    const char *encoding = lines->unit == 2 ? "UTF-16LE" : "WINDOWS-1252";
    if (!lines->converting) {
        lines->converter = iconv_open("UTF-8", encoding);
        lines->converting = (intptr_t)lines->converter != -1;
    }
    sl_buffer_clear(&lines->decoded);
    size_t room = size * 3;
    char *to = (char *)sl_extend(&lines->decoded, room + 1);
    char *from = (char *)lines->raw.data;
    if (!to)
        return sl_out_of_memory(err);
    if (!lines->converting || iconv(lines->converter, &from, &size, &to, &room) == (size_t)-1)
        return sl_fail(err, "line %" PRId64 ": the text is neither UTF-8 nor %s; save it as UTF-8",
                       lines->number, encoding);
    *to = '\0';
    return true;
}

bool sl_lines_next(sl_lines *lines, char **line, sl_error *err)
{
    bool found = false;
    *line = NULL;
    if (!gather(lines, &found, err))
        return false;
    if (!found)
        return true;
    lines->number++;
    size_t size = lines->raw.size;
    sl_put_u8(&lines->raw, 0);
    if (lines->raw.failed)
        return sl_out_of_memory(err);
    bool plain = lines->unit == 1 && is_utf8((char *)lines->raw.data);
    if (!plain && lines->unit == 1 && !lines->doubtful && !looks_western(lines->raw.data))
        lines->doubtful = lines->number;
    if (!plain && !convert(lines, size, err))
        return false;
    *line = (char *)(plain ? lines->raw.data : lines->decoded.data);
    return true;
}

void sl_lines_free(sl_lines *lines)
{
    if (lines->converting)
        iconv_close(lines->converter);
    sl_buffer_free(&lines->block);
    sl_buffer_free(&lines->raw);
    sl_buffer_free(&lines->decoded);
}
