#include "service/config.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/core/core.h"
#include "system/identity.h"

static const sl_log silence = {0};

void sl_config_free(sl_config *config)
{
    if (config)
        sl_venue_free(&config->venue);
    free(config);
}

static bool add_output(sl_config *config, const char *text, sl_error *err)
{
    sl_spec *spec = sl_venue_add_output(&config->venue, err);
    bool ok = spec && sl_spec_parse(spec, text, err);
    sl_venue_apply(&config->venue, &config->settings);
    return ok;
}

static void take_fingerprint(sl_config *config)
{
    const sl_settings *settings = &config->settings;
    const char *const texts[] = {settings->sync.clock, settings->sync.reference,
                                 settings->timing.arm_delay, settings->timing.output_offset,
                                 settings->timing.screen_offset};
    for (size_t i = 0; i < SL_COUNT(texts); i++)
        sl_identity_mix(config->fingerprint, texts[i] ? texts[i] : "");
    for (size_t i = 0; i < settings->output_count; i++) {
        const sl_spec *spec = &settings->outputs[i];
        char kind[64];
        sl_format(kind, sizeof kind, "%s %p", spec->kind,
                  spec->plugin ? ((const sl_plugin *)spec->plugin)->library : NULL);
        sl_identity_mix(config->fingerprint, kind);
        for (size_t k = 0; k < spec->count; k++) {
            sl_identity_mix(config->fingerprint, spec->settings[k].key);
            sl_identity_mix(config->fingerprint, spec->settings[k].value);
        }
    }
}

/* Without a laser output, a dry one gives the panel its picture. */
static bool check_outputs(sl_config *config, sl_error *err)
{
    bool has_lasers = false;
    for (size_t i = 0; i < config->venue.output_count; i++) {
        const sl_spec *spec = &config->venue.outputs[i];
        if (sl_spec_is_window(spec)) {
            sl_misuse(err, "serve has no window; its panel shows lasers and DMX");
            return sl_spec_failed(spec, 0, err);
        }
        if (!sl_driver_check(spec, err))
            return false;
        has_lasers |= (sl_driver_for(spec, err)->kinds & SL_KIND_BIT(SL_KIND_LASER)) != 0;
    }
    config->settings.dry_outputs = !has_lasers;
    return has_lasers || add_output(config, "idn:latency=-20ms", err);
}

bool sl_config_read(const sl_service_settings *given, sl_config **config, sl_rules **rules,
                    sl_error *err)
{
    sl_config *self = *config = sl_alloc(1, sizeof *self, err);
    bool ok = self && (!given->venue || sl_venue_read(&self->venue, given->venue, err));
    if (!ok)
        return false;
    *rules = given->venue ? self->venue.rules : sl_alloc(1, sizeof **rules, err);
    self->venue.rules = NULL;
    self->settings = (sl_settings){.timing.lead_in = "0",
                                   .arming = given->arming,
                                   .timing.arm_delay = given->arm_delay,
                                   .sync.clock = given->clock,
                                   .sync.reference = given->reference,
                                   .mode.unloaded = true,
                                   .mode.lax_tracks = true,
                                   .mode.stay = true,
                                   .mode.monitored = true};
    for (size_t i = 0; ok && i < given->plugin_count; i++)
        ok = sl_plugins_load(&self->venue.plugins, given->plugins[i], err);
    sl_venue_apply(&self->venue, &self->settings);
    for (size_t i = 0; ok && i < given->output_count; i++)
        ok = add_output(self, given->outputs[i], err);
    if (!ok || !*rules || !check_outputs(self, err))
        return false;
    take_fingerprint(self);
    sl_access *access = &(*rules)->access;
    const char *token_file = given->token_file ? given->token_file : access->token_file;
    if (given->listen || !access->listen[0])
        sl_copy_name(access->listen, sizeof access->listen,
                     given->listen ? given->listen : SL_USUAL_LISTEN);
    return (!self->settings.sync.group ||
            sl_fail(err, "%s: serve cannot be in a group; give each machine the same schedule",
                    given->venue)) &&
           (!*token_file || sl_token_read(access->http.token, token_file, err)) &&
           sl_access_check_listen(access->listen, &access->http, err);
}

bool sl_config_check(const sl_config *config, const sl_library *library, bool strict, sl_error *err)
{
    sl_settings settings = config->settings;
    settings.mode.lax_tracks = !strict;
    settings.shows = library->timeline;
    settings.show_count = library->timeline_count;
    settings.log = &silence;
    sl_core *core = sl_alloc(1, sizeof *core, err);
    bool ok = core && sl_core_open(core, &settings, true, NULL, NULL, err);
    if (core)
        sl_core_close(core);
    free(core);
    return ok;
}

sl_library *sl_config_open_checked(const sl_service_settings *settings, const sl_config *config,
                                   const sl_rules *rules, sl_error *err)
{
    sl_library *library = sl_library_open(settings->shows, rules, &silence, err);
    if (library && sl_library_check(library, rules, settings->venue, &silence, err) &&
        sl_config_check(config, library, true, err))
        return library;
    sl_library_close(library);
    return NULL;
}

bool sl_service_check(const sl_service_settings *settings, sl_error *err)
{
    sl_config *config = NULL;
    sl_rules *rules = NULL;
    sl_library *library = NULL;
    bool ok =
        sl_config_read(settings, &config, &rules, err) &&
        (!settings->shows || (library = sl_config_open_checked(settings, config, rules, err)));
    sl_library_close(library);
    sl_config_free(config);
    sl_rules_free(rules);
    return ok;
}
