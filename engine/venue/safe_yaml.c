#include "engine/venue/safe_yaml.h"

#include "base/numbers.h"
#include "formats/options/option.h"
#include "formats/show/payload.h"

static bool add_channels(char *word, void *context, sl_error *err)
{
    return sl_numbers_parse(word, context, err);
}

static bool add_condition(char *word, void *context, sl_error *err)
{
    static const uint8_t conditions[] = {SL_SAFE_ON_STOP, SL_SAFE_ON_PAUSE, SL_SAFE_ON_LOST};
    int choice = 0;
    if (!sl_parse_choice(word, "stop|pause|lost", &choice, err))
        return false;
    *(uint8_t *)context |= conditions[choice];
    return true;
}

/* Makes a rule of each run of channels. */
static bool add_runs(sl_safe_levels *safe, sl_safe_rule rule, const sl_numbers *channels,
                     sl_error *err)
{
    size_t added = 0;
    for (int first = 1; first <= SL_DMX_SLOTS; first++) {
        int last = first;
        if (!sl_numbers_has(channels, (uint16_t)first))
            continue;
        while (last < SL_DMX_SLOTS && sl_numbers_has(channels, (uint16_t)(last + 1)))
            last++;
        rule.first = (uint16_t)(first - 1);
        rule.last = (uint16_t)(last - 1);
        if (!sl_safe_levels_add(safe, rule, err))
            return false;
        added += (size_t)(last - first + 1);
        first = last;
    }
    return (added && added == channels->count) || sl_fail(err, "channels run from 1 to 512");
}

static bool read_rule(sl_safe_levels *safe, sl_yaml *yaml, const yaml_node_t *node, sl_error *err)
{
    enum { UNIVERSE, CHANNELS, LEVEL, WHEN, KEYS };
    static const char *const keys[KEYS] = {"universe", "channels", "level", "when"};
    yaml_node_t *values[KEYS];
    int64_t universe = 0;
    int64_t level = 0;
    sl_numbers channels = {0};
    uint8_t when = 0;
    if (!sl_yaml_fields(yaml, node, keys, KEYS, values, err) || !sl_yaml_no_blanks(yaml, node, err))
        return false;
    if (!values[UNIVERSE] || !values[CHANNELS] || !values[LEVEL])
        return sl_fail(err,
                       "line %d: a safe level is written {universe: 20, channels: 1-8, level: 0}",
                       sl_yaml_line(node));
    if (!sl_yaml_int(values[UNIVERSE], keys[UNIVERSE], 0, UINT16_MAX, &universe, err) ||
        !sl_yaml_words(yaml, values[CHANNELS], keys[CHANNELS], add_channels, &channels, err) ||
        !sl_yaml_int(values[LEVEL], keys[LEVEL], 0, UINT8_MAX, &level, err) ||
        !sl_yaml_words(yaml, values[WHEN], keys[WHEN], add_condition, &when, err))
        return false;
    sl_safe_rule rule = {
        .universe = (uint16_t)universe,
        .level = (uint8_t)level,
        .when = values[WHEN] ? when : SL_SAFE_ON_STOP | SL_SAFE_ON_PAUSE | SL_SAFE_ON_LOST};
    return add_runs(safe, rule, &channels, err) ||
           sl_yaml_key_failed(values[CHANNELS], keys[CHANNELS], err);
}

bool sl_safe_levels_read(sl_safe_levels *safe, sl_yaml *yaml, const yaml_node_t *node,
                         sl_error *err)
{
    size_t count = 0;
    bool ok = sl_yaml_list(node, "safe", &count, err);
    for (size_t i = 0; ok && i < count; i++)
        ok = read_rule(safe, yaml, sl_yaml_item(yaml, node, i), err);
    return ok;
}
