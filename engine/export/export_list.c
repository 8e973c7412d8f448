#include "engine/export/export_list.h"

#include <unistd.h>
#include <zlib.h>

#include "base/text.h"

enum { LARGEST_LIST = 1 << 20, CRC_DIGITS = 8, LINE_SIZE = NAME_MAX + CRC_DIGITS + 3 };

void sl_export_list_read(sl_export_list *list, const char *folder)
{
    sl_infile file;
    sl_error ignored;
    *list = (sl_export_list){0};
    sl_format(list->path, sizeof list->path, "%s/" SL_EXPORT_LIST_NAME, folder);
    if (!sl_infile_open(&file, list->path, &ignored))
        return;
    if (file.size > LARGEST_LIST ||
        !sl_infile_load(&file, 0, &list->text, file.size, "it", &ignored))
        sl_buffer_clear(&list->text);
    sl_infile_close(&file);
}

void sl_export_list_free(sl_export_list *list)
{
    sl_buffer_free(&list->text);
}

/* The line for the file at `content`, under the last part of `path`. */
static bool describe(const char *content, const char *path, char line[LINE_SIZE], sl_error *err)
{
    sl_infile file;
    uint8_t block[1 << 15];
    unsigned long crc = 0;
    bool ok = sl_infile_open(&file, content, err);
    for (uint64_t at = 0; ok && at < file.size; at += sizeof block) {
        size_t size = (size_t)sl_min((int64_t)(file.size - at), sizeof block);
        ok = sl_infile_read(&file, at, block, size, "it", err);
        crc = crc32_z(crc, block, size);
    }
    sl_infile_close(&file);
    sl_format(line, LINE_SIZE, "%08lx %s\n", crc, strrchr(path, '/') + 1);
    return ok || sl_fail_at(err, "%s", content);
}

/* Where the list has that line, whatever its CRC; or NULL. */
static uint8_t *find(const sl_export_list *list, const char *line)
{
    size_t length = strlen(line);
    for (size_t at = 0; at + length <= list->text.size; at++)
        if ((at == 0 || list->text.data[at - 1] == '\n') &&
            memcmp(list->text.data + at + CRC_DIGITS, line + CRC_DIGITS, length - CRC_DIGITS) == 0)
            return list->text.data + at;
    return NULL;
}

bool sl_export_list_allows(const sl_export_list *list, const char *path, sl_outfile *draft)
{
    char old[LINE_SIZE];
    char fresh[LINE_SIZE];
    sl_error ignored;
    if (!draft->draft || access(path, F_OK) != 0)
        return true;
    if (!describe(path, path, old, &ignored))
        return false;
    const uint8_t *listed = find(list, old);
    return (listed && memcmp(listed, old, CRC_DIGITS) == 0) ||
           (fflush(draft->stream) == 0 && describe(draft->draft, path, fresh, &ignored) &&
            strcmp(fresh, old) == 0);
}

bool sl_export_list_add(sl_export_list *list, const char *path, sl_error *err)
{
    char line[LINE_SIZE];
    if (!describe(path, path, line, err))
        return false;
    uint8_t *listed = find(list, line);
    if (listed)
        memcpy(listed, line, CRC_DIGITS);
    else
        sl_put(&list->text, line, strlen(line));
    list->has_changed = true;
    return true;
}

bool sl_export_list_write(sl_export_list *list, sl_error *err)
{
    sl_outfile file = {0};
    if (!list->has_changed)
        return true;
    list->has_changed = false;
    bool ok = (!list->text.failed || sl_out_of_memory(err)) &&
              sl_outfile_open(&file, list->path, err) &&
              sl_outfile_write(&file, list->text.data, list->text.size, err) &&
              sl_outfile_commit(&file, err);
    sl_outfile_close(&file);
    return ok;
}
