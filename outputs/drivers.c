/* The list of back ends. */
#include <stdlib.h>

#include "base/text.h"
#include "outputs/output.h"

extern const sl_driver sl_sacn_driver, sl_artnet_driver, sl_ddp_driver, sl_idn_driver,
    sl_idn_dmx_driver, sl_otp_driver, sl_psn_driver, sl_audio_driver, sl_laser_audio_driver,
    sl_etherdream_driver, sl_helios_driver, sl_avtp_driver, sl_avtp_video_driver,
    sl_artnet_timecode_driver, sl_aux_driver, sl_osc_driver, sl_text_driver;

const sl_option sl_common_option_table[] = {
    {"tracks", "NAME+NAME", "the tracks to play; all of its kind otherwise", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_common_options, tracks)},
    {"label", "TEXT", "its name in messages and on the panel", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_common_options, label)},
    {"latency", "TIME", "how long the equipment behind it takes; it is sent that much earlier",
     NULL, SL_OPTION_TIME, offsetof(sl_common_options, latency), .low = -5, .high = 5},
    {"master", "on|off", "obey the master levels, and the fade of at_end", "on", SL_OPTION_BOOL,
     .offset = offsetof(sl_common_options, master)},
    {"zone", "NAME", "the zone whose position its sync signal and timecode tell", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_common_options, zone)},
    {0},
};

const sl_driver *const *sl_drivers(void)
{
    static const sl_driver *const drivers[] = {
        &sl_sacn_driver,        &sl_artnet_driver,
        &sl_ddp_driver,         &sl_idn_driver,
        &sl_idn_dmx_driver,     &sl_otp_driver,
        &sl_psn_driver,         &sl_audio_driver,
        &sl_laser_audio_driver, &sl_etherdream_driver,
        &sl_helios_driver,      &sl_avtp_driver,
        &sl_avtp_video_driver,  &sl_artnet_timecode_driver,
        &sl_aux_driver,         &sl_osc_driver,
        &sl_text_driver,        NULL,
    };
    return drivers;
}

static const char window[] = "preview";

bool sl_spec_is_window(const sl_spec *spec)
{
    return strcmp(spec->kind, window) == 0;
}

const char *sl_spec_common(const sl_spec *spec, const char *name)
{
    const sl_option *option = NULL;
    size_t offset = 0;
    for (size_t i = 0; spec->plugin && (option = sl_option_at(spec->plugin->options, i, &offset));
         i++)
        if (strcmp(option->name, name) == 0)
            return NULL;
    return sl_spec_value(spec, name);
}

const sl_driver *sl_driver_for(const sl_spec *spec, sl_error *err)
{
    if (spec->plugin)
        return spec->plugin;
    sl_hint hint = sl_hint_for(spec->kind);
    for (const sl_driver *const *driver = sl_drivers(); *driver; driver++) {
        if (strcmp((*driver)->name, spec->kind) == 0)
            return *driver;
        sl_hint_offer(&hint, (*driver)->name);
    }
    sl_hint_offer(&hint, window);
    sl_misuse(err, "there is no such output; %s", sl_hint_advice(&hint));
    sl_spec_failed(spec, 0, err);
    return NULL;
}

bool sl_driver_check(const sl_spec *spec, sl_error *err)
{
    const sl_driver *driver = sl_driver_for(spec, err);
    void *state = driver ? sl_alloc(1, driver->state_size, err) : NULL;
    if (!state)
        return false;
    sl_common_options common = {0};
    sl_option_set sets[] = {{driver->options, state}, {sl_common_option_table, &common}};
    bool ok = sl_options_read(sets, SL_COUNT(sets), spec, SL_USUAL_TIMEBASE, err);
    free(state);
    return ok;
}
