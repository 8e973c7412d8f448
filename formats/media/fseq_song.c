#include "formats/media/fseq_song.h"

#include <ctype.h>
#include <dirent.h>
#include <limits.h>

#include "base/file.h"
#include "base/text.h"

enum { V1_HEADER = 28, FIELD_HEADER = 4 };

static void read_name(const char *sequence, char name[NAME_MAX + 1])
{
    sl_infile file;
    sl_buffer header = {0};
    sl_error ignored;
    bool ok = sl_infile_open(&file, sequence, &ignored) &&
              sl_infile_load(&file, 0, &header, (size_t)sl_min((int64_t)file.size, UINT16_MAX),
                             "it", &ignored);
    sl_cursor in = sl_buffer_cursor(&header);
    ok = ok && !sl_starts_with(sl_take(&in, 4), "ESEQ", 4);
    size_t end = sl_get_le(&in, 2);
    sl_take(&in, 2);
    size_t start = sl_get_le(&in, 2);
    in = sl_buffer_cursor(&header);
    in = sl_take(&in, end);
    sl_take(&in, sl_max_size(start, V1_HEADER));
    for (size_t size; ok && (size = sl_get_le(&in, 2)) >= FIELD_HEADER;) {
        sl_cursor field = sl_take(&in, size - 2);
        size_t length = 0;
        if (!sl_starts_with(sl_take(&field, 2), "mf", 2))
            continue;
        for (char letter; (letter = (char)sl_get_u8(&field)) && length < NAME_MAX;)
            length = letter == '/' || letter == '\\' ? 0 : (name[length] = letter, length + 1);
        name[length] = '\0';
    }
    sl_buffer_free(&header);
    sl_infile_close(&file);
}

/* Falcon Player drops most signs from the name of an upload, and Windows and macOS ignore case. */
static bool is_alike(const char *a, const char *b)
{
    for (;; a++, b++) {
        while (*a && !isalnum((unsigned char)*a) && !strchr(" -_~,;[]().", *a))
            a++;
        while (*b && !isalnum((unsigned char)*b) && !strchr(" -_~,;[]().", *b))
            b++;
        if (!*a || tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return *a == *b;
    }
}

/* A name that is only alike counts if no other is. */
static bool look_in(const char *path, const char *name, char *found, size_t size)
{
    DIR *folder = opendir(path[0] ? path : ".");
    int alike = 0;
    bool is_exact = false;
    for (const struct dirent *entry; folder && !is_exact && (entry = readdir(folder));) {
        is_exact = strcmp(entry->d_name, name) == 0;
        if (entry->d_type == DT_DIR ||
            !(is_exact || (entry->d_name[0] != '.' && is_alike(entry->d_name, name)))) {
            is_exact = false;
            continue;
        }
        sl_format(found, size, "%s%s", path, entry->d_name);
        alike++;
    }
    if (folder)
        closedir(folder);
    return is_exact || alike == 1;
}

bool sl_fseq_find_song(const char *sequence, char *found, size_t size, const sl_log *log)
{
    static const char *const places[] = {"",       "Audio/",    "Music/",    "audio/",
                                         "music/", "../music/", "../videos/"};
    const char *slash = strrchr(sequence, '/');
    char name[NAME_MAX + 1] = "";
    read_name(sequence, name);
    for (size_t i = 0; name[0] && i < SL_COUNT(places); i++) {
        char folder[PATH_MAX];
        sl_format(folder, sizeof folder, "%.*s%s", slash ? (int)(slash + 1 - sequence) : 0,
                  sequence, places[i]);
        if (look_in(folder, name, found, size))
            return true;
    }
    char shown[NAME_MAX + 1];
    sl_copy_name(shown, sizeof shown, name);
    if (name[0])
        sl_warn(log,
                "%s: its song, %s, is not beside it, so the lights are alone; `song` FILE names "
                "it, and `song` off leaves it out",
                sequence, shown);
    return false;
}
