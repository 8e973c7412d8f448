#include "formats/cinema/keys.h"

#include <stdlib.h>

#include "base/lines.h"
#include "base/text.h"
#include "formats/wire/klv.h"

static bool read_line(sl_keys *keys, char *line, sl_error *err)
{
    static const char between[] = " \t,;:=\"";
    line[strcspn(line, "#")] = '\0';
    line = sl_trim(line);
    line += strspn(line, between);
    if (!*line)
        return true;
    if (keys->count == SL_MOST_KEYS)
        return sl_fail(err, "a file holds at most %d keys", SL_MOST_KEYS);
    char *rest = NULL;
    const char *id =
        strtok_r(line + (strncasecmp(line, "urn:uuid:", 9) == 0 ? 9 : 0), between, &rest);
    char *secret = strtok_r(NULL, between, &rest);
    sl_key *key = &keys->keys[keys->count++];
    return (id && secret && !strtok_r(NULL, between, &rest) && sl_parse_label(id, key->id) &&
            sl_parse_hex(sl_trim(secret), key->secret, sizeof key->secret)) ||
           sl_fail(err, "it should be a key's ID, a space, and the key in 32 hex digits");
}

static void wipe(const sl_buffer *buffer)
{
    if (buffer->data)
        explicit_bzero(buffer->data, buffer->capacity);
}

bool sl_keys_read(sl_keys *keys, const char *path, sl_error *err)
{
    sl_infile file;
    sl_lines lines;
    if (!path)
        return true;
    if (!sl_infile_open(&file, path, err))
        return sl_fail_at(err, "%s", path);
    sl_lines_init(&lines, &file);
    bool ok = (keys->keys = sl_alloc(SL_MOST_KEYS, sizeof(sl_key), err));
    for (char *line; ok && (ok = sl_lines_next(&lines, &line, err)) && line;)
        ok = read_line(keys, line, err) || sl_fail_at(err, "line %lld", (long long)lines.number);
    wipe(&lines.block);
    wipe(&lines.raw);
    wipe(&lines.decoded);
    sl_lines_free(&lines);
    sl_infile_close(&file);
    return (ok && (keys->count > 0 || sl_fail(err, "it holds no keys"))) ||
           sl_fail_at(err, "%s", path);
}

void sl_keys_free(sl_keys *keys)
{
    if (keys->keys)
        explicit_bzero(keys->keys, SL_MOST_KEYS * sizeof(sl_key));
    free(keys->keys);
    *keys = (sl_keys){0};
}

const sl_key *sl_keys_find(const sl_keys *keys, const uint8_t id[16])
{
    for (size_t i = 0; keys && i < keys->count; i++)
        if (memcmp(keys->keys[i].id, id, sizeof keys->keys[i].id) == 0)
            return &keys->keys[i];
    return NULL;
}
