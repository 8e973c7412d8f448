/* The list that a folder export leaves among its files, with a CRC for each. The next export tells
 * by it which files are its own, and have not been edited since. */
#ifndef SL_ENGINE_EXPORT_EXPORT_LIST_H
#define SL_ENGINE_EXPORT_EXPORT_LIST_H

#include <limits.h>

#include "base/file.h"

#define SL_EXPORT_LIST_NAME ".showlock-export"

typedef struct {
    char path[PATH_MAX];
    sl_buffer text; /* a line for each file: CRC-32 in hex, a blank, its name */
    bool has_changed;
} sl_export_list;

/* A list that is missing or unreadable is empty. Call sl_export_list_free() afterwards. */
void sl_export_list_read(sl_export_list *list, const char *folder);
void sl_export_list_free(sl_export_list *list);

/* For a draft that is whole. Whether there is no file at `path`, or one that is listed, or one that
 * is just like the draft: an export that left no list may have written that. */
bool sl_export_list_allows(const sl_export_list *list, const char *path, sl_outfile *draft);

/* Lists the file at `path` as it is now, in place of any line that it had. */
bool sl_export_list_add(sl_export_list *list, const char *path, sl_error *err);

/* Saves what has been added, if anything has. */
bool sl_export_list_write(sl_export_list *list, sl_error *err);

#endif
