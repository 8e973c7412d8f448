#include "formats/cinema/asset_map.h"

#include <dirent.h>
#include <libxml/uri.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"
#include "formats/cinema/xml.h"

static void folder_of(char *folder, const char *path)
{
    const char *slash = strrchr(path, '/');
    sl_format(folder, PATH_MAX, "%.*s", slash ? (int)(slash - path) : 1, slash ? path : ".");
}

static xmlNode *load_map(const char *folder, sl_error *err)
{
    static const char *const names[] = {"ASSETMAP.xml", "ASSETMAP"};
    for (size_t i = 0; i < SL_COUNT(names); i++) {
        char path[PATH_MAX];
        sl_format(path, sizeof path, "%s/%s", folder, names[i]);
        sl_path_fix(path, sizeof path);
        if (access(path, F_OK) != 0)
            continue;
        xmlNode *root = sl_xml_load(path, err);
        if (!root)
            sl_error_prefix(err, "%s", names[i]);
        return root;
    }
    sl_fail(err, "the folder has no ASSETMAP.xml or ASSETMAP, so it is not a cinema package");
    return NULL;
}

static xmlNode *first_asset(const xmlNode *map)
{
    return sl_xml_child(sl_xml_child(map, "AssetList"), "Asset");
}

/* Returns the part of `path` that follows the folder. */
static const char *path_of(const xmlNode *asset, const char *folder, char *path)
{
    char text[PATH_MAX];
    sl_xml_text(sl_xml_child(sl_xml_child(asset, "ChunkList"), "Chunk"), "Path", text, sizeof text);
    const char *name = text + (strncmp(text, "file://", 7) == 0 ? 7 : 0);
    sl_format(path, PATH_MAX, "%s/%s", folder, name + strspn(name, "/"));
    sl_path_fix(path, PATH_MAX);
    if (strchr(name, '%') && access(path, F_OK) != 0) { /* it is a URI */
        xmlURIUnescapeString(name, 0, text);
        sl_format(path, PATH_MAX, "%s/%s", folder, text + strspn(text, "/"));
        sl_path_fix(path, PATH_MAX);
    }
    return path + sl_min_size(strlen(folder) + 1, strlen(path));
}

static bool starts_as_xml(const char *path)
{
    sl_infile file;
    sl_error ignored;
    uint8_t head[256] = {0};
    if (!sl_infile_open(&file, path, &ignored))
        return false;
    bool read =
        sl_infile_read(&file, 0, head, sl_min_size(file.size, sizeof head), "its start", &ignored);
    sl_infile_close(&file);
    return read && sl_xml_recognises(sl_cursor_over(head, sizeof head));
}

/* Takes over the map, which is NULL if it could not be loaded. */
static bool find_only_composition(const char *folder, xmlNode *map, char *found, sl_error *err)
{
    if (!map)
        return false;
    char names[768] = "";
    int count = 0;
    sl_fail(err, "the asset map lists no composition playlist that can be read");
    for (const xmlNode *asset = first_asset(map); asset; asset = sl_xml_sibling(asset)) {
        char path[PATH_MAX];
        const char *name = path_of(asset, folder, path);
        struct stat status;
        bool is_there = stat(path, &status) == 0;
        if (!is_there || !status.st_size)
            sl_append(err->text, sizeof err->text, "; %s is %s", name,
                      is_there ? "empty" : "missing");
        if (!starts_as_xml(path))
            continue;
        xmlNode *root = sl_xml_load(path, err);
        if (!root)
            sl_error_prefix(err, "%s", name);
        if (sl_xml_is(root, "CompositionPlaylist")) {
            sl_append(names, sizeof names, "%s%s", count++ ? ", " : "", name);
            sl_format(found, PATH_MAX, "%s", path);
        }
        sl_xml_free(root);
    }
    sl_xml_free(map);
    return count == 1 ||
           (count && sl_fail(err, "the package has %d compositions; name the file of one: %s",
                             count, names));
}

bool sl_find_composition(const char *path, char *found, sl_error *err)
{
    struct stat status;
    char folder[PATH_MAX];
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        sl_format(folder, sizeof folder, "%.*s",
                  (int)strlen(path) - (path[1] && path[strlen(path) - 1] == '/'), path);
        return find_only_composition(folder, load_map(folder, err), found, err);
    }
    xmlNode *root = sl_xml_load(path, err);
    if (!root)
        return false;
    folder_of(folder, path);
    if (sl_xml_is(root, "AssetMap"))
        return find_only_composition(folder, root, found, err);
    bool is_composition = sl_xml_is(root, "CompositionPlaylist");
    bool is_part = sl_xml_is(root, "PackingList") || sl_xml_is(root, "VolumeIndex");
    sl_xml_free(root);
    sl_format(found, PATH_MAX, "%s", path);
    return is_composition ||
           (is_part
                ? find_only_composition(folder, load_map(folder, err), found, err)
                : sl_fail(
                      err,
                      "this XML is not a composition playlist, nor a part of a cinema package"));
}

static bool find_in(const char *folder, const uint8_t id[16], char *found, sl_error *err)
{
    xmlNode *map = load_map(folder, err);
    if (!map)
        return false;
    const char *name = NULL;
    for (const xmlNode *asset = first_asset(map); asset && !name; asset = sl_xml_sibling(asset)) {
        uint8_t own[16];
        if (sl_xml_uuid(asset, "Id", own, err) && memcmp(own, id, sizeof own) == 0)
            name = path_of(asset, folder, found);
    }
    sl_xml_free(map);
    if (!name)
        return sl_fail(err, "the asset map does not list it");
    return access(found, F_OK) == 0 || sl_fail(err, "its file %s is not there", name);
}

bool sl_find_asset(const char *composition, const uint8_t id[16], char *found, sl_error *err)
{
    char folder[PATH_MAX];
    char other[PATH_MAX];
    folder_of(folder, composition);
    if (find_in(folder, id, found, err))
        return true;
    sl_format(other, sizeof other, "%s/..", folder);
    DIR *parent = opendir(other);
    bool has_it = false;
    sl_error ignored;
    for (const struct dirent *entry; parent && !has_it && (entry = readdir(parent));) {
        sl_format(other, sizeof other, "%s/../%s", folder, entry->d_name);
        has_it = strcmp(entry->d_name, "..") != 0 && find_in(other, id, found, &ignored);
    }
    if (parent)
        closedir(parent);
    return has_it;
}
