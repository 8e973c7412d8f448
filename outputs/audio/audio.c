/* The audio output: the programme, and the sync signal and timecode on channels that are named. */
#include <stdlib.h>

#include "outputs/audio/card.h"
#include "outputs/audio/channel_map.h"
#include "outputs/audio/resampler.h"
#include "system/card_timing.h"

typedef struct {
    sl_card_options card_options;
    int64_t sync, ltc, channels;
    sl_channel_map map;
    size_t opened;   /* channels */
    int32_t *mapped; /* a cycle in the order of the map; NULL without one */
    bool warned;
    sl_timecoder coder;
    sl_mixer mixer;
    sl_card *card;
    sl_resampler *resampler;
} audio;

static const sl_option options[] = {
    {.type = SL_OPTION_GROUP,
     .offset = offsetof(audio, card_options),
     .group = sl_card_option_table},
    {"sync", "CHANNEL", "put the ST 430-14 sync signal on this channel, counted from 1", NULL,
     SL_OPTION_INT, offsetof(audio, sync), .low = 1, .high = SL_MOST_CHANNELS},
    {"ltc", "CHANNEL", "put timecode on this channel", NULL, SL_OPTION_INT, offsetof(audio, ltc),
     .low = 1, .high = SL_MOST_CHANNELS},
    {.type = SL_OPTION_GROUP, .offset = offsetof(audio, coder), .group = sl_timecoder_options},
    {"channels", "N", "open so many channels, and leave out any programme beyond them", NULL,
     SL_OPTION_INT, offsetof(audio, channels), .low = 1, .high = SL_MOST_CHANNELS},
    {"map", "3-6+0+sync", "the card's channels in order; 0 is silence, and ltc is timecode", NULL,
     SL_OPTION_PARSED, offsetof(audio, map), .parse = sl_channel_map_parse},
    {0},
};

static bool check_channels(const audio *self, sl_error *err)
{
    int64_t last = sl_max(self->sync, self->ltc);
    size_t syncs = 0;
    for (size_t i = 0; i < self->map.count; i++)
        syncs += self->map.sources[i] == SL_MAP_SYNC;
    if (self->map.count && (last || self->channels))
        return sl_misuse(err, "map= lists every channel, so leave out channels=, sync= and ltc=");
    if (syncs > 1)
        return sl_misuse(err, "map: a card carries the sync signal once");
    if (self->channels && last > self->channels)
        return sl_misuse(err, "%s=%d lies beyond channels=%d", last == self->sync ? "sync" : "ltc",
                         (int)last, (int)self->channels);
    return !self->ltc || self->ltc != self->sync ||
           sl_misuse(err, "sync= and ltc= need a channel each");
}

static size_t channels_to_open(const sl_output *output)
{
    const audio *self = output->state;
    size_t programme = output->selection->channels;
    if (self->map.count || self->channels)
        return self->map.count + (size_t)self->channels;
    if (programme == 0 && output->open_ended)
        programme = 2;
    return (size_t)sl_max(sl_max((int64_t)programme, sl_max(self->sync, self->ltc)), 1);
}

static bool open_card(sl_output *output, sl_error *err)
{
    audio *self = output->state;
    sl_card_layout layout = {self->opened,
                             .doubles_mono = !self->map.count && !self->sync && !self->ltc};
    for (size_t i = 0; i < self->opened; i++) {
        bool is_signal = self->map.count
                             ? self->map.sources[i] < 0
                             : (int64_t)i + 1 == self->sync || (int64_t)i + 1 == self->ltc;
        layout.roles[i] = is_signal ? SL_CARD_SIGNAL : SL_CARD_SOUND;
    }
    return (self->card = sl_card_open(output, &self->card_options, &layout, err)) != NULL;
}

static bool open_audio(sl_output *output, sl_error *err)
{
    audio *self = output->state;
    if (!check_channels(self, err))
        return false;
    size_t channels = self->opened = channels_to_open(output);
    int sync = self->map.count ? sl_channel_map_find(&self->map, SL_MAP_SYNC) : (int)self->sync - 1;
    sl_mixer_config sound = {.channels = channels,
                             .programme = channels,
                             .sync = sync,
                             .ltc = self->ltc ? &self->coder : NULL,
                             .ltc_channel = (size_t)self->ltc - 1};
    /* A card that is opened for one channel plays it on both speakers. So does one that was opened
     * with more for the sake of other shows. */
    sound.doubles_mono = channels > 1 && !(self->channels || self->sync || self->ltc);
    if (self->map.count) {
        sound = sl_channel_map_mixer(&self->map, &self->coder);
        if (!(self->mapped = sl_alloc_resident(SL_LONGEST_CYCLE * channels, sizeof(int32_t), err)))
            return false;
    }
    output->caps.idle = output->dry;
    output->caps.resamples = output->cards_follow && !output->dry;
    output->caps.lookahead.n = output->caps.resamples ? SL_RESAMPLER_DELAY : 0;
    if (output->caps.resamples &&
        !(self->resampler = sl_resampler_open(channels, sync, output->rate, err)))
        return false;
    return sl_mixer_init(&self->mixer, &sound, output, err) &&
           (output->dry || open_card(output, err));
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    audio *self = output->state;
    int64_t programme = (int64_t)selection->channels;
    bool hides_ltc = self->ltc && self->ltc <= programme;
    bool hides_sync = self->sync && self->sync <= programme;
    if (hides_ltc && !self->warned)
        sl_warn(output->log, "%s: timecode takes the place of programme channel %d", output->name,
                (int)self->ltc);
    if (hides_sync && !self->warned)
        sl_warn(output->log, "%s: the sync signal takes the place of programme channel %d",
                output->name, (int)self->sync);
    self->warned |= hides_ltc || hides_sync;
    if (!self->map.count && !self->channels && selection->channels > self->opened && !output->dry)
        needs->reopen = "the show has more channels than the card was opened with; channels= or "
                        "map= avoids that";
    return !self->mixer.config.ltc || sl_timecoder_check(&self->coder, selection->playlist, err);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    audio *self = output->state;
    if (cycle->closing)
        sl_card_end(self->card);
    sl_mixer_run(&self->mixer, output, cycle);
    sl_block block = {cycle->start, self->mapped ? self->mapped : self->mixer.samples,
                      (size_t)(cycle->end.n - cycle->start.n)};
    for (size_t i = 0; self->mapped && i < block.frames; i++)
        sl_channel_map_apply(&self->map, &self->mixer, i, self->mapped + i * self->opened);
    if (self->resampler) {
        double drift = output->caps.card->drift;
        block = sl_resampler_run(
            self->resampler, block,
            output->caps.card->ahead + drift * (double)output->caps.lookahead.n, drift);
    }
    sl_card_write(self->card, block.start, block.samples, block.frames);
}

static void poll_output(sl_output *output)
{
    audio *self = output->state;
    if (self->card)
        sl_card_poll(self->card);
}

static void close_audio(sl_output *output)
{
    audio *self = output->state;
    sl_card_close(self->card);
    sl_resampler_close(self->resampler);
    sl_mixer_free(&self->mixer);
    free(self->mapped);
}

const sl_driver sl_audio_driver = {
    .name = "audio",
    .summary = "sound, the sync signal and timecode on a sound card",
    .example = "audio:device=hw:1,0,sync=14",
    .kinds = SL_KIND_BIT(SL_KIND_AUDIO),
    .always = true,
    .medium = SL_MEDIUM_SOUND_CARD,
    .programme_sound = true,
    .options = options,
    .state_size = sizeof(audio),
    .open = open_audio,
    .prepare = prepare,
    .process = process,
    .poll = poll_output,
    .close = close_audio,
};
