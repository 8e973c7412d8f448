/* Files that are read by offset, and files that appear whole or not at all. */
#ifndef SL_BASE_FILE_H
#define SL_BASE_FILE_H

#include <stdio.h>

#include "base/bytes.h"
#include "base/error.h"

/* An input file. Its errors name the cause and the byte; the caller adds the file's name. */
typedef struct {
    int fd;
    uint64_t size;
} sl_infile;

/* Opens a regular file. On failure `file` is closed already. */
bool sl_infile_open(sl_infile *file, const char *path, sl_error *err);
void sl_infile_close(sl_infile *file);

/* Reads exactly `size` bytes; `what` names them if the file ends first. Any thread. */
bool sl_infile_read(const sl_infile *file, uint64_t offset, void *to, size_t size, const char *what,
                    sl_error *err);

/* The same, replacing what `buffer` holds. Allocates nothing for bytes that are not there. */
bool sl_infile_load(const sl_infile *file, uint64_t offset, sl_buffer *buffer, uint64_t size,
                    const char *what, sl_error *err);

/* An output file, written under another name until it is committed. It keeps the mode and owner of
 * a file that it replaces. A pipe or a device is written directly. Its errors name the file. */
typedef struct {
    FILE *stream;
    char *path, *draft;
    uint64_t size;
    bool stale; /* it still holds another file's content */
} sl_outfile;

/* With a NULL path the file is nameless scratch space in $TMPDIR or /var/tmp. Call
 * sl_outfile_close() whatever the result. */
bool sl_outfile_open(sl_outfile *file, const char *path, sl_error *err);
bool sl_outfile_write(sl_outfile *file, const void *data, size_t size, sl_error *err);

/* Writes straight into the named file, which stays as it is if the program dies. It must not exist,
 * unless `replace`; and then its old content goes only with the first write. */
bool sl_outfile_open_in_place(sl_outfile *file, const char *path, bool replace, sl_error *err);

/* Puts all that has been written on the disk. */
bool sl_outfile_sync(sl_outfile *file, sl_error *err);

/* Opens what has been written so far for reading. `reader` outlives `file`. */
bool sl_outfile_reopen(sl_outfile *file, sl_infile *reader, sl_error *err);

/* Makes the file durable and gives it its name. */
bool sl_outfile_commit(sl_outfile *file, sl_error *err);

/* Removes the file unless it was committed. Safe on a zeroed struct. */
void sl_outfile_close(sl_outfile *file);

/* Makes a renaming in that file's folder outlast a power cut, where the file system can. */
void sl_sync_folder_of(const char *path);

/* Whether both paths lead to one existing file. */
bool sl_same_file(const char *a, const char *b);

/* Where there is no such file, it finds the one that was meant on another system: with backslashes,
 * in another case, or with accents composed otherwise. Unless just one fits, the path stays. */
void sl_path_fix(char *path, size_t size);

/* The last part of a path, without its extension. */
void sl_path_stem(char *to, size_t size, const char *path);

#endif
