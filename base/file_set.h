/* A set of files, each known by its device and inode, so that no link or other spelling of a path
 * hides one. Starts zeroed. */
#ifndef SL_BASE_FILE_SET_H
#define SL_BASE_FILE_SET_H

#include <sys/types.h>

#include "base/error.h"

typedef struct {
    dev_t device;
    ino_t inode;
} sl_file_id;

typedef struct {
    sl_file_id *files;
    size_t count;
} sl_file_set;

/* A path that is NULL, or that leads to no regular file, adds nothing. */
bool sl_file_set_add(sl_file_set *set, const char *path, sl_error *err);

bool sl_file_set_join(sl_file_set *set, const sl_file_set *more, sl_error *err);

bool sl_file_set_has(const sl_file_set *set, const char *path);

void sl_file_set_free(sl_file_set *set);

#endif
