#include "service/offline/render.h"

#include "base/text.h"
#include "engine/play/render.h"
#include "service/chase_set.h"
#include "service/config.h"
#include "service/offline/host.h"
#include "service/offline/script.h"
#include "service/timetable.h"
#include "service/zone_request.h"
#include "service/zone_round.h"

enum { STEPS_A_SECOND = 100 };

typedef struct {
    const sl_venue_rendering *rendering;
    const sl_log *onward;
    sl_log log; /* which gives warnings their time */
    sl_config *config;
    sl_rules *rules;
    sl_library *library;
    sl_script script;
    size_t lines_done;
    sl_samples to;

    sl_offline_host host;
    sl_service_arming arming;
    sl_timetable timetable;
    sl_zone_set zones;
    sl_chase_set chases;
} job;

/* What plays is told by the notices. */
static void pass_on(void *context, sl_log_level level, const char *text)
{
    const job *self = context;
    if (level == SL_LOG_WARNING)
        sl_warn(self->onward, "at %s: %s", sl_time_text(self->host.now, self->library->rate).text,
                text);
}

static void tell(void *context, const sl_notice *notice)
{
    const job *self = context;
    self->rendering->tell(self->rendering->context, notice, self->library->rate);
}

static void give(job *self, sl_request request, const char *from)
{
    sl_service_arming_hear(&self->arming, &request);
    if (sl_request_is(&request, SL_VERB_DARKENS))
        sl_offline_host_darken(&self->host, request.verb == SL_VERB_ALL_STOP);
    sl_zone_set_execute(&self->zones, &request, (sl_request_origin){.from = from}, &(sl_error){0});
}

/* Returns the sample of the next that it knows of. */
static int64_t give_commands(job *self)
{
    sl_timestamp now = self->host.host.now(&self->host.host);
    sl_error why;
    for (sl_request request; sl_timetable_take(&self->timetable, now.wall, &request);) {
        if (sl_timetable_admit(&self->timetable, &self->arming,
                               sl_zone_set_is_schedule_off(&self->zones), &request, &why))
            give(self, request, "the schedule");
        else
            sl_request_log(&self->log, &request, "the schedule", &why);
    }
    const sl_script_line *lines = self->script.lines;
    for (;
         self->lines_done < self->script.count && lines[self->lines_done].at.n <= self->host.now.n;
         self->lines_done++) {
        char from[32];
        sl_format(from, sizeof from, "line %lld", (long long)lines[self->lines_done].line);
        give(self, lines[self->lines_done].request, from);
    }
    sl_nanos scheduled = {
        sl_min(sl_timetable_next_change(&self->timetable).ns, now.wall.ns + SL_SECOND)};
    return sl_min(self->lines_done < self->script.count ? lines[self->lines_done].at.n : SL_NEVER,
                  sl_timestamp_sample(now, scheduled, self->library->rate).n);
}

static bool step(job *self, sl_error *err)
{
    sl_offline_host *host = &self->host;
    int rate = self->library->rate;
    sl_deferred deferred;
    sl_nanos wait;
    host->ahead.n = 0;
    while (sl_zone_set_take_deferred(&self->zones, &deferred, &wait))
        give(self, deferred.request, deferred.from);
    int64_t next =
        sl_min(give_commands(self), sl_min(host->now.n + rate / STEPS_A_SECOND, self->to.n));
    sl_chase_set_update(&self->chases, &self->zones);
    for (size_t i = 0; i < SL_MOST_ZONES; i++)
        if (self->chases.chases[i] && !sl_chase_step(self->chases.chases[i], err))
            return false;
    host->ahead.n = sl_max(next - host->now.n, 1);
    sl_zone_set_run(&self->zones);
    if (self->zones.deferred_count)
        host->ahead.n = sl_clamp(self->zones.deferred[0].at.n - host->now.n, 0, host->ahead.n);
    host->now.n += host->ahead.n;
    sl_offline_host_catch_up(host);
    return sl_progress(self->onward, "rendering", (double)host->now.n / (double)self->to.n, err);
}

static bool run(void *context, sl_offline *offline, sl_error *err)
{
    job *self = context;
    for (size_t i = 0; i < offline->core.port_count; i++)
        offline->core.ports[i]->output.last = self->to;
    sl_offline_host_init(&self->host, offline);
    self->arming.lasers = &self->host.arming;
    self->zones.context =
        (sl_zone_context){.log = &self->log, .arming = &self->host.arming, .sink = {self, tell}};
    sl_timetable_use(&self->timetable, self->rules);
    sl_timetable_take(&self->timetable, SL_NANOS(offline->epoch.ns - 1), &(sl_request){0});
    bool ok = sl_zone_set_attach(&self->zones, &self->host.host, self->rules, self->library, err);
    if (ok) {
        sl_chase_set_use(&self->chases, &self->zones, &self->config->settings, true);
        sl_zone_set_run(&self->zones);
    }
    while (ok && self->host.now.n < self->to.n && !offline->reader.failed)
        ok = step(self, err);
    self->host.ahead.n = 0;
    if (ok) {
        sl_zone_set_run(&self->zones);
        sl_offline_host_finish(&self->host);
    }
    sl_chase_set_prune(&self->chases, NULL, NULL);
    sl_zone_set_free(&self->zones);
    sl_offline_host_free(&self->host);
    return ok;
}

static bool read_to(job *self, sl_error *err)
{
    if (!sl_parse_time(self->rendering->to, sl_timebase_at(self->library->rate), &self->to, err) ||
        !(self->to.n > 0 || sl_fail(err, "it must be after time 0"))) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "`to`");
    }
    const sl_script_line *last =
        self->script.count ? &self->script.lines[self->script.count - 1] : NULL;
    if (last && last->at.n >= self->to.n)
        sl_warn(self->onward, "%s: line %lld is not before `to`, so it is not given",
                self->rendering->commands, (long long)last->line);
    return true;
}

/* The dry laser output is there for the panel alone. */
static bool adapt_settings(job *self, const sl_service_settings *given, sl_error *err)
{
    sl_config *config = self->config;
    sl_settings *settings = &config->settings;
    settings->output_count -= settings->dry_outputs;
    settings->dry_outputs = 0;
    settings->log = self->onward;
    settings->rate = self->library->rate;
    settings->sizing = self->library->all ? &self->library->all->playlist : NULL;
    settings->timing.start_at = self->rendering->start_at;
    settings->timing.arm_delay = given->arm_delay;
    settings->mode.monitored = false;
    settings->force = self->rendering->force;
    bool ok = sl_file_set_add(&config->venue.files, self->rendering->commands, err);
    for (size_t i = 0; ok && i < self->library->count; i++)
        ok = !self->library->entries[i].show ||
             sl_file_set_join(&config->venue.files, &self->library->entries[i].show->inputs, err);
    for (size_t i = 0; ok && i < self->rules->zone_count; i++)
        ok = !self->rules->zones[i].chase ||
             sl_file_set_add(&config->venue.files, self->rules->zones[i].chase->input, err);
    settings->inputs = config->venue.files;
    return ok &&
           (!self->rendering->pcap || settings->output_count ||
            sl_misuse(err, "`pcap` needs outputs; name them in the venue file, or with `out`"));
}

bool sl_render_venue(const sl_service_settings *settings, const sl_venue_rendering *rendering,
                     sl_error *err)
{
    job self = {rendering, .onward = settings->log};
    sl_service_settings own = *settings;
    own.is_offline = true;
    self.log = (sl_log){&self, .message = pass_on};
    bool ok =
        sl_config_read(&own, NULL, &self.config, &self.rules, err) &&
        (self.library = sl_config_open_checked(&own, self.config, self.rules, NULL, err)) &&
        sl_library_check(self.library, self.rules, own.venue, self.onward, err) &&
        (!rendering->commands ||
         sl_script_read(&self.script, rendering->commands, self.rules, self.library, err)) &&
        read_to(&self, err) && adapt_settings(&self, settings, err) &&
        sl_render_with(&self.config->settings, rendering->pcap, rendering->wav, run, &self, err);
    sl_script_free(&self.script);
    sl_library_close(self.library);
    sl_config_free(self.config);
    sl_rules_free(self.rules);
    return ok;
}
