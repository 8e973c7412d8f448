/* The `map=` of a sound output: what each of its channels carries. */
#ifndef SL_OUTPUTS_AUDIO_CHANNEL_MAP_H
#define SL_OUTPUTS_AUDIO_CHANNEL_MAP_H

#include "outputs/audio/mixer.h"

enum { SL_MOST_MAPPED = SL_MOST_CHANNELS + 1 };
enum { SL_MAP_SILENT = 0, SL_MAP_SYNC = -1, SL_MAP_LTC = -2 };

typedef struct {
    int sources[SL_MOST_MAPPED]; /* programme channels from 1, or one of those three */
    size_t count;
} sl_channel_map;

/* An option's parser, for text such as 3-6+0+sync. */
bool sl_channel_map_parse(const char *text, void *value, sl_error *err);

/* The rest is real-time safe. */

/* The first channel, from 0, that carries `source`; or -1. */
int sl_channel_map_find(const sl_channel_map *map, int source);

/* The mixer that makes all its sources. `coder` is for timecode. */
sl_mixer_config sl_channel_map_mixer(const sl_channel_map *map, sl_timecoder *coder);

/* Makes one frame from frame number `index` of that mixer. */
void sl_channel_map_apply(const sl_channel_map *map, const sl_mixer *mixer, size_t index,
                          int32_t *frame);

#endif
