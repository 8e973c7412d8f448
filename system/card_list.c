#include "system/card_list.h"

#include <alsa/asoundlib.h>
#include <dlfcn.h>
#include <portaudio.h>
#include <string.h>

#include "base/text.h"

static void ignore_alsa(const char *file, int line, const char *function, int code,
                        const char *format, ...)
{
}

static void ignore_jack(const char *text)
{
}

/* Both print a page of complaints about devices that nobody asked for. */
static void hush(void)
{
    void (*set_jack_handler)(void (*)(const char *)) = NULL;
    *(void **)&set_jack_handler = dlsym(RTLD_DEFAULT, "jack_set_error_function");
    if (set_jack_handler)
        set_jack_handler(ignore_jack);
    snd_lib_error_set_handler(ignore_alsa);
}

/* PortAudio aborts unless ALSA has a device that is the default or that does not open. A
 * configuration without a default gets one of the latter. */
static void guard_configuration(void)
{
    static const char absent[] = "pcm.showlock_absent { type showlock_absent }";
    snd_config_t *found = NULL;
    snd_input_t *text = NULL;
    if (snd_config_update() < 0 || snd_config_search(snd_config, "pcm.default", &found) == 0 ||
        snd_input_buffer_open(&text, absent, -1) < 0)
        return;
    snd_config_load(snd_config, text);
    snd_input_close(text);
}

bool sl_cards_begin(sl_error *err)
{
    hush();
    guard_configuration();
    PaError fault = Pa_Initialize();
    return fault == paNoError || sl_fail(err, "cannot start PortAudio: %s", Pa_GetErrorText(fault));
}

void sl_cards_end(void)
{
    Pa_Terminate();
}

bool sl_card_at(sl_card_use use, int number, sl_card_info *info)
{
    int usual = use == SL_CARD_PLAYS ? Pa_GetDefaultOutputDevice() : Pa_GetDefaultInputDevice();
    for (int index = 0; index < Pa_GetDeviceCount(); index++) {
        const PaDeviceInfo *device = Pa_GetDeviceInfo(index);
        int channels = use == SL_CARD_PLAYS ? device->maxOutputChannels : device->maxInputChannels;
        if (channels == 0 || number-- > 0)
            continue;
        *info = (sl_card_info){index,
                               device->name,
                               Pa_GetHostApiInfo(device->hostApi)->name,
                               channels,
                               device->defaultSampleRate,
                               index == usual};
        return true;
    }
    return false;
}

bool sl_card_find(sl_card_use use, const char *name, sl_card_info *info, sl_error *err)
{
    sl_card_info card;
    int partial = 0;
    int count = 0;
    for (; sl_card_at(use, count, &card); count++) {
        bool exact = name ? strcmp(card.name, name) == 0 : card.is_default;
        if (exact || (name && strcasestr(card.name, name) && ++partial))
            *info = card;
        if (exact)
            return true;
    }
    if (partial == 1)
        return true;
    if (partial)
        return sl_fail(err,
                       "device: %d sound cards have '%s' in their names; showlock devices "
                       "lists them",
                       partial, name);
    if (name)
        return sl_fail(err,
                       "device: there is no sound card '%s', or it is busy; showlock devices "
                       "lists them",
                       name);
    return sl_fail(err, count ? "there is no default sound card; name one with device=NAME"
                              : "there is no sound card, or it is busy");
}
