#include "system/card_stream.h"

#include "base/text.h"
#include <limits.h>
#include <pa_linux_alsa.h>
#include <string.h>

static bool find_own(sl_card_stream *self)
{
    const sl_card_id *own = self->config.own;
    int number = sl_card_locate(own);
    if (own->place[0] && number < 0)
        return false;
    sl_format(self->name, sizeof self->name, "%s", own->name);
    sl_format(self->unlisted, sizeof self->unlisted, "%s", own->name);
    if (own->device >= 0) {
        *strstr(self->name, "(hw:") = '\0';
        sl_append(self->name, sizeof self->name, "(hw:%d,%d)", number, own->device);
        /* "plug" adapts the count of channels, as PortAudio does for a card in its list. */
        sl_format(self->unlisted, sizeof self->unlisted, "plughw:%d,%d", number, own->device);
    }
    for (int i = 0; sl_card_at(self->config.use, i, &self->info); i++)
        if (strcmp(self->info.name, self->name) == 0)
            return true;
    /* PortAudio does not renew its list while another stream is open. */
    self->info = (sl_card_info){.index = paUseHostApiSpecificDeviceSpecification,
                                .name = self->name,
                                .system = "ALSA",
                                .channels = INT_MAX};
    return number >= 0;
}

bool sl_card_stream_find(sl_card_stream *self, sl_error *err)
{
    self->begun = sl_cards_begin(err);
    if (!self->begun || !((self->config.own->name[0] && find_own(self)) ||
                          sl_card_find(self->config.use, self->config.device, &self->info, err)))
        return false;
    self->facts = strcmp(self->info.system, "ALSA") == 0
                      ? sl_card_probe(self->info.name, self->config.use == SL_CARD_PLAYS)
                      : (sl_card_facts){.number = -1};
    return true;
}

bool sl_card_stream_open(sl_card_stream *self, size_t channels, sl_error *err)
{
    const sl_card_info *info = &self->info;
    bool plays = self->config.use == SL_CARD_PLAYS;
    if ((size_t)info->channels < channels)
        return sl_fail(err,
                       plays ? "'%s' has %d channels, and %zu are needed"
                             : "'%s' records %d channels, and %zu are asked for",
                       info->name, info->channels, channels);
    PaAlsaStreamInfo unlisted;
    PaAlsa_InitializeStreamInfo(&unlisted);
    unlisted.deviceString = self->unlisted;
    PaStreamParameters wanted = {.device = info->index,
                                 .channelCount = (int)channels,
                                 .sampleFormat = paInt32,
                                 .suggestedLatency = self->config.latency,
                                 .hostApiSpecificStreamInfo = info->index < 0 ? &unlisted : NULL};
    PaError fault =
        Pa_OpenStream(&self->stream, plays ? NULL : &wanted, plays ? &wanted : NULL,
                      self->config.rate, paFramesPerBufferUnspecified, paDitherOff | paClipOff,
                      self->config.callback, self->config.context);
    if (fault != paNoError) {
        self->stream = NULL;
        return sl_fail(err, "'%s' cannot %s %zu channels at %d Hz: %s", info->name,
                       plays ? "play" : "record", channels, self->config.rate,
                       Pa_GetErrorText(fault));
    }
    /* While it is open, no other card can get its number. */
    self->found = sl_card_identify(info->name, self->facts.number);
    return true;
}

bool sl_card_stream_start(sl_card_stream *self, sl_error *err)
{
    PaError fault = Pa_StartStream(self->stream);
    return fault == paNoError ||
           sl_fail(err, "'%s' does not start: %s", self->info.name, Pa_GetErrorText(fault));
}

void sl_card_stream_close(sl_card_stream *self)
{
    if (self->stream)
        Pa_CloseStream(self->stream);
    if (self->begun)
        sl_cards_end();
    self->stream = NULL;
    self->begun = false;
}
