#include "service/config.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/core/core.h"
#include "service/control/http.h"
#include "system/identity.h"

static const sl_log silence = {0};

void sl_wiring_free(sl_wiring *wiring)
{
    if (wiring)
        sl_venue_free(&wiring->venue);
    free(wiring);
}

static bool add_output(sl_wiring *wiring, const char *text, sl_error *err)
{
    sl_spec *spec = sl_venue_add_output(&wiring->venue, err);
    bool ok = spec && sl_spec_parse(spec, text, err);
    sl_venue_apply(&wiring->venue, &wiring->settings);
    return ok;
}

static void take_fingerprint(sl_wiring *wiring)
{
    const sl_settings *settings = &wiring->settings;
    const char *const texts[] = {settings->clock, settings->reference, settings->arm_delay,
                                 settings->output_offset, settings->screen_offset};
    for (size_t i = 0; i < SL_COUNT(texts); i++)
        sl_identity_mix(wiring->fingerprint, texts[i] ? texts[i] : "");
    for (size_t i = 0; i < settings->output_count; i++) {
        const sl_spec *spec = &settings->outputs[i];
        char kind[64];
        sl_format(kind, sizeof kind, "%s %p", spec->kind,
                  spec->plugin ? ((const sl_plugin *)spec->plugin)->library : NULL);
        sl_identity_mix(wiring->fingerprint, kind);
        for (size_t k = 0; k < spec->count; k++) {
            sl_identity_mix(wiring->fingerprint, spec->settings[k].key);
            sl_identity_mix(wiring->fingerprint, spec->settings[k].value);
        }
    }
}

/* Without a laser output, a dry one gives the panel its picture. */
static bool check_outputs(sl_wiring *wiring, sl_error *err)
{
    bool has_lasers = false;
    for (size_t i = 0; i < wiring->venue.output_count; i++) {
        const sl_spec *spec = &wiring->venue.outputs[i];
        if (strcmp(spec->kind, "preview") == 0) {
            sl_misuse(err, "serve has no window; its panel shows lasers and DMX");
            return sl_spec_failed(spec, 0, err);
        }
        if (!sl_driver_check(spec, err))
            return false;
        has_lasers |= (sl_driver_for(spec, err)->kinds & SL_KIND_BIT(SL_KIND_LASER)) != 0;
    }
    wiring->settings.dry_outputs = !has_lasers;
    return has_lasers || add_output(wiring, "idn:latency=-20ms", err);
}

bool sl_wiring_read(const sl_service_settings *given, sl_wiring **wiring, sl_house **house,
                    sl_error *err)
{
    sl_wiring *self = *wiring = sl_alloc(1, sizeof *self, err);
    bool ok = self && (!given->venue || sl_venue_read(&self->venue, given->venue, err));
    if (!ok)
        return false;
    *house = given->venue ? self->venue.house : sl_alloc(1, sizeof **house, err);
    self->venue.house = NULL;
    self->settings = (sl_settings){.lead_in = "0",
                                   .arming = given->arming,
                                   .arm_delay = given->arm_delay,
                                   .clock = given->clock,
                                   .reference = given->reference,
                                   .unloaded = true,
                                   .forgives_tracks = true,
                                   .stay = true,
                                   .watched = true};
    for (size_t i = 0; ok && i < given->plugin_count; i++)
        ok = sl_plugins_load(&self->venue.plugins, given->plugins[i], err);
    sl_venue_apply(&self->venue, &self->settings);
    for (size_t i = 0; ok && i < given->output_count; i++)
        ok = add_output(self, given->outputs[i], err);
    if (!ok || !*house || !check_outputs(self, err))
        return false;
    take_fingerprint(self);
    sl_access *access = &(*house)->access;
    const char *token_file = given->token_file ? given->token_file : access->token_file;
    if (given->listen || !access->listen[0])
        sl_copy_name(access->listen, sizeof access->listen,
                     given->listen ? given->listen : SL_USUAL_LISTEN);
    return (!self->settings.group ||
            sl_fail(err, "%s: serve cannot be in a group; give each machine the same schedule",
                    given->venue)) &&
           (!*token_file || sl_token_read(access->web.token, token_file, err)) &&
           sl_web_check(access->listen, &access->web, err);
}

bool sl_wiring_rehearse(const sl_wiring *wiring, const sl_repertoire *repertoire, bool strict,
                        sl_error *err)
{
    sl_settings settings = wiring->settings;
    settings.forgives_tracks = !strict;
    settings.shows = repertoire->timeline;
    settings.show_count = repertoire->timeline_count;
    settings.log = &silence;
    sl_stage *stage = sl_alloc(1, sizeof *stage, err);
    bool ok = stage && sl_stage_open(stage, &settings, true, NULL, NULL, err);
    if (stage)
        sl_stage_close(stage);
    free(stage);
    return ok;
}

sl_repertoire *sl_wiring_audition(const sl_service_settings *settings, const sl_wiring *wiring,
                                  const sl_house *house, sl_error *err)
{
    sl_repertoire *repertoire = sl_repertoire_open(settings->shows, house, &silence, err);
    if (repertoire && sl_repertoire_check(repertoire, house, settings->venue, &silence, err) &&
        sl_wiring_rehearse(wiring, repertoire, true, err))
        return repertoire;
    sl_repertoire_close(repertoire);
    return NULL;
}

bool sl_service_check(const sl_service_settings *settings, sl_error *err)
{
    sl_wiring *wiring = NULL;
    sl_house *house = NULL;
    sl_repertoire *repertoire = NULL;
    bool ok = sl_wiring_read(settings, &wiring, &house, err) &&
              (!settings->shows || (repertoire = sl_wiring_audition(settings, wiring, house, err)));
    sl_repertoire_close(repertoire);
    sl_wiring_free(wiring);
    sl_house_free(house);
    return ok;
}
