#include "service/config.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/core/coverage.h"
#include "engine/core/master_clock.h"
#include "engine/ptp/ptp.h"
#include "engine/record/recorder.h"
#include "service/chase.h"
#include "service/group/partner.h"
#include "service/routes.h"

static const sl_log silence = {0};

void sl_config_free(sl_config *config)
{
    if (!config)
        return;
    sl_venue_free(&config->venue);
    free(config->routes);
    free(config);
}

static bool add_output(sl_config *config, const char *text, sl_error *err)
{
    sl_spec *spec = sl_venue_add_output(&config->venue, err);
    bool ok = spec && sl_spec_parse(spec, text, err);
    sl_venue_apply(&config->venue, &config->settings);
    return ok;
}

static bool same_text(const char *a, const char *b)
{
    return strcmp(a ? a : "", b ? b : "") == 0;
}

bool sl_config_same_clocks(const sl_config *a, const sl_config *b)
{
    return same_text(a->settings.sync.clock, b->settings.sync.clock) &&
           same_text(a->settings.sync.reference, b->settings.sync.reference) &&
           a->settings.sync.is_steered == b->settings.sync.is_steered;
}

bool sl_config_same_group(const sl_config *a, const sl_config *b)
{
    return same_text(a->group, b->group);
}

/* Opens every output offline, and as strictly as it would be opened live. */
static bool try_outputs(sl_config *config, const sl_log *log, sl_error *err)
{
    sl_settings settings = config->settings;
    settings.mode.checking = !config->is_offline;
    settings.log = &silence;
    sl_core *core = sl_alloc(1, sizeof *core, err);
    bool ok = core && sl_master_clock_check(&settings, err) &&
              sl_core_open(core, &settings, true, NULL, NULL, err);
    for (size_t i = 0; ok && i < core->port_count; i++)
        config->whole_units |= core->ports[i]->output.caps.sync;
    if (ok)
        sl_warn_of_unsent_safe(core->ports, core->port_count, core->context.safe, log);
    if (core)
        sl_core_close(core);
    free(core);
    return ok;
}

void sl_config_warn(sl_config *config, const sl_log *log)
{
    sl_venue_warn_of_unused(&config->venue,
                            config->group ? SL_VENUE_SERVED_IN_GROUP : SL_VENUE_SERVED, log);
    if (config->group && !sl_ptp_is_named(config->settings.sync.clock))
        sl_warn(log, "group: without a PTP clock, the two machines are only as close as their "
                     "system clocks");
    if (config->settings.lights.safe->count)
        try_outputs(config, log, &(sl_error){0});
}

static bool read_at_end(const char *text, sl_rules *rules, sl_error *err)
{
    int action = (int)rules->at_end;
    if (text && !sl_parse_choice(text, SL_END_ACTION_NAMES, &action, err)) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "`at_end`");
    }
    for (size_t i = 0; text && i < rules->zone_count; i++)
        rules->zones[i].at_end = (sl_end_action)action;
    return true;
}

/* Without a clock or a group to keep time with, a signal that is chased gives the rate. */
static bool read_zones(sl_config *config, const sl_rules *rules, sl_error *err)
{
    sl_settings *settings = &config->settings;
    for (size_t i = 0; i < rules->zone_count; i++) {
        const sl_chase_rules *chase = rules->zones[i].chase;
        if (chase && !sl_chase_check(chase, &(bool){false}, err))
            return sl_fail_at(err, "%s", config->venue.path);
        settings->sync.is_steered |= chase && !settings->sync.clock && !config->group;
    }
    settings->routes = config->routes = sl_routes_make(rules, settings, config->venue.path, err);
    return config->routes != NULL;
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

bool sl_config_read(const sl_service_settings *given, const sl_rules *before, sl_config **config,
                    sl_rules **rules, sl_error *err)
{
    sl_config *self = *config = sl_alloc(1, sizeof *self, err);
    bool ok = self && (!given->venue || sl_venue_read(&self->venue, given->venue, err));
    if (!ok)
        return false;
    *rules = given->venue ? self->venue.rules
                          : sl_rules_read(NULL, (yaml_node_t *[SL_RULES_KEY_COUNT]){0}, NULL, err);
    self->venue.rules = NULL;
    self->settings = (sl_settings){.timing.lead_in = "0",
                                   .arming = given->arming,
                                   .timing.arm_delay = given->arm_delay,
                                   .sync.clock = given->clock,
                                   .sync.reference = given->reference,
                                   .sync.group = given->group,
                                   .mode.open_ended = true,
                                   .mode.lax_tracks = true,
                                   .mode.stay = true,
                                   .mode.monitored = true};
    for (size_t i = 0; ok && i < given->plugin_count; i++)
        ok = sl_plugins_load(&self->venue.plugins, given->plugins[i], err);
    ok = ok && (!given->controllers ||
                sl_venue_add_controllers(&self->venue, given->controllers, given->iface, err));
    sl_venue_apply(&self->venue, &self->settings);
    for (size_t i = 0; ok && i < given->output_count; i++)
        ok = add_output(self, given->outputs[i], err);
    if (!ok || !*rules || !check_outputs(self, err) ||
        !sl_record_check_inputs(self->venue.inputs, self->venue.input_count, err))
        return false;
    if (before)
        sl_rules_keep_numbers(*rules, before);
    self->group = self->settings.sync.group;
    self->settings.sync.group = NULL;
    self->settings.lights.safe = &(*rules)->safe;
    self->settings.log = &silence;
    sl_access *access = &(*rules)->access;
    const char *token_file = given->token_file ? given->token_file : access->token_file;
    if (given->listen || !access->listen[0])
        sl_copy_name(access->listen, sizeof access->listen,
                     given->listen ? given->listen : SL_USUAL_LISTEN);
    self->is_offline = given->is_offline;
    if (!read_zones(self, *rules, err) || !read_at_end(given->at_end, *rules, err) ||
        !try_outputs(self, &silence, err))
        return false;
    if (self->group && !sl_partner_check(self->group, err))
        return false;
    return given->is_offline ||
           ((!*token_file || sl_token_read(access->http.token, token_file, err)) &&
            sl_access_check_listen(access->listen, &access->http, err));
}

static bool has_named_tracks(const sl_config *config, const sl_library *library, sl_error *err)
{
    const sl_settings *settings = &config->settings;
    for (const sl_spec *spec = settings->outputs; spec < settings->outputs + settings->output_count;
         spec++) {
        const sl_playlist *all = library->all ? &library->all->playlist : &(sl_playlist){0};
        sl_selection selection;
        bool ok = sl_selection_init(&selection, all, sl_driver_for(spec, err)->kinds,
                                    sl_spec_value(spec, "tracks"), err);
        sl_selection_free(&selection);
        if (!ok)
            return sl_spec_failed(spec, 0, err);
    }
    return true;
}

sl_library *sl_config_open_checked(const sl_service_settings *settings, const sl_config *config,
                                   const sl_rules *rules, const sl_library *previous, sl_error *err)
{
    sl_library_config reading = {.folder = settings->shows,
                                 .rules = rules,
                                 .previous = previous,
                                 .whole_units = config->whole_units,
                                 .log = &silence};
    sl_library *library = sl_library_open(&reading, err);
    if (library && sl_library_check(library, rules, settings->venue, &silence, err) &&
        has_named_tracks(config, library, err))
        return library;
    sl_library_close(library);
    return NULL;
}

bool sl_service_check(const sl_service_settings *settings, sl_error *err)
{
    sl_config *config = NULL;
    sl_rules *rules = NULL;
    sl_library *library = NULL;
    bool ok = sl_config_read(settings, NULL, &config, &rules, err) &&
              (!settings->shows ||
               (library = sl_config_open_checked(settings, config, rules, NULL, err)));
    if (ok && settings->log)
        sl_config_warn(config, settings->log);
    sl_library_close(library);
    sl_config_free(config);
    sl_rules_free(rules);
    return ok;
}
