/* The one place where text files are decoded. It takes UTF-8, UTF-16 and Windows-1252, with or
 * without a byte-order mark and with any line ending, and gives lines of UTF-8. */
#ifndef SL_BASE_LINES_H
#define SL_BASE_LINES_H

#include <iconv.h>

#include "base/file.h"
#include "base/log.h"

typedef struct {
    const sl_infile *file;
    uint64_t offset; /* of the bytes after `block` */
    sl_buffer block, raw, decoded;
    sl_cursor unread;
    size_t unit; /* bytes in a code unit */
    bool big_endian, after_return, converting;
    iconv_t converter;
    int64_t number;   /* of the line last given, from 1 */
    int64_t doubtful; /* the first that looks as if it were in another code page; or 0 */
} sl_lines;

/* Whether a file that begins like this is text. */
bool sl_looks_like_text(sl_cursor head);

/* The file must outlive the reader. */
void sl_lines_init(sl_lines *lines, const sl_infile *file);

/* Gives the next line without its ending, or NULL at the end. The caller may change it; it is valid
 * until the next call. */
bool sl_lines_next(sl_lines *lines, char **line, sl_error *err);

/* Warns of such a line, unless that is 0. */
void sl_lines_warn_of(int64_t doubtful, const char *path, const sl_log *log);

void sl_lines_free(sl_lines *lines);

#endif
