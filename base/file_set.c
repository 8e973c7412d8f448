#include "base/file_set.h"

#include <stdlib.h>
#include <sys/stat.h>

static bool identify(const char *path, sl_file_id *id)
{
    struct stat status;
    if (!path || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return false;
    *id = (sl_file_id){status.st_dev, status.st_ino};
    return true;
}

static bool holds(const sl_file_set *set, sl_file_id id)
{
    for (size_t i = 0; i < set->count; i++)
        if (set->files[i].device == id.device && set->files[i].inode == id.inode)
            return true;
    return false;
}

static bool add(sl_file_set *set, sl_file_id id, sl_error *err)
{
    if (holds(set, id))
        return true;
    sl_file_id *files = sl_grow(set->files, set->count, sizeof *files, err);
    if (!files)
        return false;
    files[set->count++] = id;
    set->files = files;
    return true;
}

bool sl_file_set_add(sl_file_set *set, const char *path, sl_error *err)
{
    sl_file_id id;
    return !identify(path, &id) || add(set, id, err);
}

bool sl_file_set_join(sl_file_set *set, const sl_file_set *more, sl_error *err)
{
    for (size_t i = 0; i < more->count; i++)
        if (!add(set, more->files[i], err))
            return false;
    return true;
}

bool sl_file_set_has(const sl_file_set *set, const char *path)
{
    sl_file_id id;
    return identify(path, &id) && holds(set, id);
}

void sl_file_set_free(sl_file_set *set)
{
    free(set->files);
    *set = (sl_file_set){0};
}
