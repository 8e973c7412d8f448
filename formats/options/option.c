#include "formats/options/option.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"

const sl_option *sl_option_at(const sl_option *table, size_t index, size_t *offset)
{
    for (const sl_option *entry = table; entry && (entry->name || entry->group); entry++) {
        const sl_option *option = entry->group ? entry->group : entry;
        do {
            if (index-- > 0)
                continue;
            if (offset)
                *offset = option->offset + (entry->group ? entry->offset : 0);
            return option;
        } while (entry->group && (++option)->name);
    }
    return NULL;
}

static bool parse_share(const char *text, double low, double high, double *value, sl_error *err)
{
    size_t length = strlen(text);
    if (length < 2 || text[length - 1] != '%')
        return sl_parse_real(text, low, high, value, err);
    char number[64];
    sl_format(number, sizeof number, "%.*s", (int)length - 1, text);
    if (!sl_parse_real(sl_trim(number), low * 100, high * 100, value, err))
        return false;
    *value /= 100;
    return true;
}

int sl_parse_numbers(const char *text, double low, double high, double *numbers, int most,
                     sl_error *err)
{
    static const char between[] = " \t,;/+";
    int count = 0;
    for (text += strspn(text, between); *text; text += strspn(text, between)) {
        char word[64];
        size_t length = strcspn(text, between);
        sl_format(word, sizeof word, "%.*s", (int)length, text);
        text += length;
        if (count == most) {
            sl_fail(err, "it takes at most %d numbers", most);
            return -1;
        }
        if (!parse_share(word, low, high, &numbers[count++], err))
            return -1;
    }
    return count;
}

bool sl_parse_uuid(const char *text, void *value, sl_error *err)
{
    return sl_parse_hex(text, value, 16) || sl_fail(err, "'%s' is not a UUID", text);
}

bool sl_parse_priority(const char *text, void *value, sl_error *err)
{
    *(int64_t *)value = -1;
    return strcmp(text, "show") == 0 || sl_parse_int(text, 0, 200, value, err);
}

bool sl_parse_choice(const char *text, const char *choices, int *value, sl_error *err)
{
    const char *word = choices;
    for (*value = 0; *word; ++*value) {
        size_t length = strcspn(word, "|");
        if (length == strlen(text) && strncasecmp(word, text, length) == 0)
            return true;
        word += length + (word[length] == '|');
    }
    return sl_fail(err, "'%s' is not one of %s", text, choices);
}

static bool parse_duration(const sl_option *option, const char *text, sl_timebase base,
                           sl_samples *value, sl_error *err)
{
    if (!sl_parse_offset(text, base, value, err))
        return false;
    double seconds = (double)value->n / base.rate;
    return (seconds >= option->low && seconds <= option->high) ||
           sl_fail(err, "'%s' is not from %g to %g seconds; milliseconds are written 40ms", text,
                   option->low, option->high);
}

static bool parse_value(const sl_option *option, const char *text, sl_timebase base, void *value,
                        sl_error *err)
{
    switch (option->type) {
    case SL_OPTION_INT:
        return sl_parse_int(text, (int64_t)option->low, (int64_t)option->high, value, err);
    case SL_OPTION_REAL:
        return parse_share(text, option->low, option->high, value, err);
    case SL_OPTION_BOOL:
        return sl_parse_bool(text, value, err);
    case SL_OPTION_TIME:
        return parse_duration(option, text, base, value, err);
    case SL_OPTION_CHOICE:
        return sl_parse_choice(text, option->form, value, err);
    case SL_OPTION_PARSED:
        return option->parse(text, value, err);
    case SL_OPTION_TEXT:
    case SL_OPTION_GROUP:
        break;
    }
    *(const char **)value = text;
    return true;
}

static bool read_setting(const sl_option_set *sets, size_t count, const sl_spec *spec, size_t index,
                         sl_timebase base, sl_error *err)
{
    const sl_setting *setting = &spec->settings[index];
    sl_hint hint = sl_hint_for(setting->key);
    const sl_option *option = NULL;
    size_t offset = 0;
    for (size_t set = 0; set < count; set++) {
        for (size_t i = 0; (option = sl_option_at(sets[set].table, i, &offset)); i++) {
            sl_hint_offer(&hint, option->name);
            if (strcmp(option->name, setting->key) != 0)
                continue;
            if (!option->repeats && sl_spec_value(spec, setting->key) != setting->value)
                return sl_fail(err, "%s is given twice", option->name);
            if (!*setting->value)
                return sl_fail(err, "%s has no value; write %s=%s", option->name, option->name,
                               option->form);
            return parse_value(option, setting->value, base, (char *)sets[set].values + offset,
                               err) ||
                   sl_fail_at(err, "%s", option->name);
        }
    }
    return sl_fail(err, "there is no option '%s'; %s", setting->key, sl_hint_advice(&hint));
}

bool sl_options_read(const sl_option_set *sets, size_t count, const sl_spec *spec, sl_timebase base,
                     sl_error *err)
{
    const sl_option *option = NULL;
    size_t offset = 0;
    for (size_t set = 0; set < count; set++)
        for (size_t i = 0; (option = sl_option_at(sets[set].table, i, &offset)); i++)
            if (option->preset &&
                !parse_value(option, option->preset, base, (char *)sets[set].values + offset, err))
                return sl_spec_failed(spec, 0, err);
    for (size_t i = 0; i < spec->count; i++) {
        if (!read_setting(sets, count, spec, i, base, err)) {
            err->kind = SL_ERROR_USAGE;
            return sl_spec_failed(spec, spec->settings[i].line, err);
        }
    }
    return true;
}
