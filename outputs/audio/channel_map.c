#include "outputs/audio/channel_map.h"

#include "base/numbers.h"
#include "base/text.h"

bool sl_channel_map_parse(const char *text, void *value, sl_error *err)
{
    sl_channel_map *map = value;
    for (const char *at = text; *at; at += *at != '\0') {
        char word[32];
        size_t length = strcspn(at, "+,");
        sl_format(word, sizeof word, "%.*s", (int)length, at);
        at += length;
        int64_t first = strcmp(sl_trim(word), "ltc") == 0 ? SL_MAP_LTC : SL_MAP_SYNC;
        int64_t last = first;
        if (first != SL_MAP_LTC && strcmp(sl_trim(word), "sync") != 0 &&
            (!sl_parse_range(sl_trim(word), &first, &last, err) || last > SL_MOST_CHANNELS))
            return sl_fail(err,
                           "'%s' is not a channel from 1 to %d, a range such as 3-6, 0 for "
                           "silence, sync or ltc",
                           word, SL_MOST_CHANNELS);
        for (; first <= last; first++) {
            if (map->count == SL_MOST_MAPPED)
                return sl_fail(err, "it takes at most %d channels", SL_MOST_MAPPED);
            map->sources[map->count++] = (int)first;
        }
    }
    return true;
}

int sl_channel_map_find(const sl_channel_map *map, int source)
{
    for (size_t i = 0; i < map->count; i++)
        if (map->sources[i] == source)
            return (int)i;
    return -1;
}

sl_mixer_config sl_channel_map_mixer(const sl_channel_map *map, sl_timecoder *coder)
{
    size_t programme = 0;
    for (size_t i = 0; i < map->count; i++)
        programme = (size_t)sl_max((int64_t)programme, map->sources[i]);
    return (sl_mixer_config){.channels = programme + 2,
                             .programme = programme,
                             .sync = sl_channel_map_find(map, SL_MAP_SYNC) < 0 ? SL_NO_SYNC
                                                                               : (int)programme,
                             .ltc = sl_channel_map_find(map, SL_MAP_LTC) < 0 ? NULL : coder,
                             .ltc_channel = programme + 1};
}

void sl_channel_map_apply(const sl_channel_map *map, const sl_mixer *mixer, size_t index,
                          int32_t *frame)
{
    const int32_t *mixed = mixer->samples + index * mixer->config.channels;
    for (size_t i = 0; i < map->count; i++) {
        int source = map->sources[i];
        if (source == SL_MAP_SYNC || source == SL_MAP_LTC)
            frame[i] = mixed[mixer->config.programme + (source == SL_MAP_LTC)];
        else
            frame[i] = source == SL_MAP_SILENT ? 0 : mixed[source - 1];
    }
}
