#include "formats/options/spec.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

bool sl_spec_add(sl_spec *spec, const char *key, const char *value, int line, sl_error *err)
{
    sl_setting *settings = sl_grow(spec->settings, spec->count, sizeof *settings, err);
    if (!settings)
        return false;
    spec->settings = settings;
    char name[64];
    bool american = strncasecmp(key, "color", 5) == 0;
    sl_format(name, sizeof name, "%s%s", american ? "colour" : "", american ? key + 5 : key);
    for (char *at = name; *at; at++)
        *at = (char)(*at == '-' ? '_' : tolower((unsigned char)*at));
    sl_setting *setting = &settings[spec->count++];
    setting->line = line;
    setting->key = sl_duplicate(name, err);
    setting->value = sl_duplicate(value, err);
    return setting->key && setting->value;
}

/* The comma that ends the setting at `text`, or NULL. */
static char *setting_end(char *text)
{
    char *comma = strchr(text, ',');
    while (comma && comma[1] && comma[1 + strcspn(comma + 1, ",=")] != '=')
        comma = strchr(comma + 1, ',');
    return comma;
}

static bool parse_settings(sl_spec *spec, char *text, sl_error *err)
{
    while (text && *text) {
        char *end = setting_end(text);
        if (end)
            *end++ = '\0';
        char *equals = strchr(text, '=');
        if (!equals)
            return sl_misuse(err, "%s: '%s' is not key=value; see showlock help %s", spec->kind,
                             text, spec->kind);
        *equals = '\0';
        if (!sl_spec_add(spec, sl_trim(text), sl_trim(equals + 1), 0, err))
            return false;
        text = end;
    }
    return true;
}

bool sl_spec_parse(sl_spec *spec, const char *text, sl_error *err)
{
    size_t length = strcspn(text, ":,");
    sl_format(spec->kind, sizeof spec->kind, "%.*s", (int)length, text);
    char *rest = sl_duplicate(text + length + (text[length] != '\0'), err);
    bool ok = rest && parse_settings(spec, rest, err);
    free(rest);
    return ok;
}

bool sl_spec_copy(sl_spec *copy, const sl_spec *spec, sl_error *err)
{
    memcpy(copy->kind, spec->kind, sizeof copy->kind);
    copy->plugin = spec->plugin;
    for (size_t i = 0; i < spec->count; i++)
        if (!sl_spec_add(copy, spec->settings[i].key, spec->settings[i].value, 0, err))
            return false;
    return true;
}

bool sl_spec_equal(const sl_spec *a, const sl_spec *b)
{
    bool same = strcmp(a->kind, b->kind) == 0 && a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++)
        same = strcmp(a->settings[i].key, b->settings[i].key) == 0 &&
               strcmp(a->settings[i].value, b->settings[i].value) == 0;
    return same;
}

void sl_spec_remove(sl_spec *spec, const char *key)
{
    size_t kept = 0;
    for (size_t i = 0; i < spec->count; i++) {
        sl_setting setting = spec->settings[i];
        if (strcmp(setting.key, key) != 0) {
            spec->settings[kept++] = setting;
            continue;
        }
        free(setting.key);
        free(setting.value);
    }
    spec->count = kept;
}

const char *sl_spec_value(const sl_spec *spec, const char *key)
{
    for (size_t i = 0; i < spec->count; i++)
        if (strcmp(spec->settings[i].key, key) == 0)
            return spec->settings[i].value;
    return NULL;
}

bool sl_spec_failed(const sl_spec *spec, int line, sl_error *err)
{
    if (!spec->file)
        return sl_fail_at(err, "%s", spec->kind);
    err->kind = SL_ERROR_FAILED; /* a bad file, not a bad command line */
    return sl_fail_at(err, "%s: line %d: %s", spec->file, line ? line : spec->line, spec->kind);
}

void sl_spec_free(sl_spec *spec)
{
    for (size_t i = 0; i < spec->count; i++) {
        free(spec->settings[i].key);
        free(spec->settings[i].value);
    }
    free(spec->settings);
    *spec = (sl_spec){0};
}
