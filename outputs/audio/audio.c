/* The audio output: the programme, and the sync signal and timecode on channels that are named. */
#include "outputs/audio/card.h"
#include "outputs/audio/mixer.h"
#include "outputs/audio/resampler.h"
#include "system/card_timing.h"

typedef struct {
    sl_card_options card_options;
    int64_t sync, ltc, channels;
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
    {0},
};

static bool open_audio(sl_output *output, sl_error *err)
{
    audio *self = output->state;
    int64_t programme = (int64_t)sl_programme_channels(output->selection);
    int64_t last = sl_max(self->sync, self->ltc);
    if (self->channels && last > self->channels)
        return sl_misuse(err, "%s=%d lies beyond channels=%d", last == self->sync ? "sync" : "ltc",
                         (int)last, (int)self->channels);
    if (self->ltc && self->ltc == self->sync)
        return sl_misuse(err, "sync= and ltc= need a channel each");
    int64_t channels = self->channels ? self->channels : sl_max(sl_max(programme, last), 1);
    if (self->ltc && self->ltc <= programme)
        sl_warn(output->log, "%s: timecode takes the place of programme channel %d", output->name,
                (int)self->ltc);
    if (self->sync && self->sync <= programme)
        sl_warn(output->log, "%s: the sync signal takes the place of programme channel %d",
                output->name, (int)self->sync);
    sl_mixer_config sound = {.channels = (size_t)channels,
                             .programme = (size_t)sl_min(programme, channels),
                             .sync = (int)self->sync - 1,
                             .ltc = self->ltc ? &self->coder : NULL,
                             .ltc_channel = (size_t)self->ltc - 1};
    output->caps.idle = output->dry;
    output->caps.resamples = output->cards_follow && !output->dry;
    output->caps.lookahead.n = output->caps.resamples ? SL_RESAMPLER_DELAY : 0;
    if (output->caps.resamples &&
        !(self->resampler = sl_resampler_open((size_t)channels, sound.sync, output->rate, err)))
        return false;
    return sl_mixer_init(&self->mixer, &sound, output, err) &&
           (output->dry || (self->card = sl_card_open(output, &self->card_options, (size_t)channels,
                                                      (size_t)channels, err)));
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    audio *self = output->state;
    if (cycle->closing)
        sl_card_end(self->card);
    sl_mixer_run(&self->mixer, output, cycle);
    sl_block block = {cycle->start, self->mixer.samples, (size_t)(cycle->end.n - cycle->start.n)};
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
    .process = process,
    .poll = poll_output,
    .close = close_audio,
};
