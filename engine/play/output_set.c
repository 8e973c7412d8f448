#include "engine/play/output_set.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/play/held_log.h"
#include "outputs/plugin/loader.h"
#include "system/worker.h"

#define ROUND (100 * SL_MILLISECOND)
#define RETRY SL_SECOND

typedef struct {
    sl_spec spec;
    sl_port_config config;
    sl_held_log log;
    sl_nanos retry_at;
    sl_device_claim *claim; /* on its card, which others must keep off even while it is missing */

    /* Under the set's `lock`. */
    sl_port *port; /* NULL while it is not open */
    char fault[160];
} slot;

struct sl_output_set {
    sl_live *live;
    sl_worker worker;
    pthread_mutex_t changing; /* held while outputs open and close */

    pthread_mutex_t
        lock; /* for the rest, which changes only with both held; `shows` needs only this */
    slot **slots;
    size_t count;
    sl_program *shows;
};

static bool is_for_lasers(const sl_port_config *config)
{
    return config->driver->kinds & SL_KIND_BIT(SL_KIND_LASER) && !config->dry;
}

static void free_slot(slot *self)
{
    sl_device_claim_leave(self->claim);
    sl_held_log_free(&self->log);
    sl_plugin_release(self->spec.plugin);
    sl_spec_free(&self->spec);
    free(self);
}

static bool claim_card(slot *self, sl_device_claims *claims, sl_error *err)
{
    const sl_port_config *config = &self->config;
    const char *device = sl_spec_value(config->spec, "device");
    return config->driver->medium != SL_MEDIUM_SOUND_CARD || config->dry ||
           (self->claim = sl_device_claims_take(
                claims, is_for_lasers(config) ? SL_CLAIM_LASER_CARD : SL_CLAIM_SOUND_CARD,
                device ? device : "", err));
}

static slot *make_slot(const sl_output_set *set, const sl_port_config *config, sl_error *err)
{
    slot *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    sl_held_log_init(&self->log, config->log);
    sl_plugin_share(config->spec->plugin);
    self->config = *config;
    self->config.spec = &self->spec;
    self->config.log = &self->log.log;
    sl_format(self->fault, sizeof self->fault, "it is being opened");
    if (sl_spec_copy(&self->spec, config->spec, err) &&
        claim_card(self, set->live->core.context.claims, err))
        return self;
    free_slot(self);
    return NULL;
}

static const void *library_of(const sl_spec *spec)
{
    return spec->plugin ? ((const sl_plugin *)spec->plugin)->library : NULL;
}

/* Whether it is what the config asks for. A stream without a number of its own takes its ordinal,
 * and the picture's offsets are in the sync signal. */
static bool matches(const slot *self, const sl_port_config *config)
{
    const sl_port_config *own = &self->config;
    bool is_numbered =
        own->driver->medium == SL_MEDIUM_ETHERNET && !sl_spec_value(own->spec, "stream");
    bool has_offsets = !self->port || self->port->output.caps.sync;
    return sl_spec_equal(own->spec, config->spec) &&
           library_of(own->spec) == library_of(config->spec) && own->dry == config->dry &&
           (!is_numbered || own->ordinal == config->ordinal) &&
           (!has_offsets || (own->output_offset.n == config->output_offset.n &&
                             own->screen_offset.n == config->screen_offset.n));
}

static void set_port(sl_output_set *set, slot *self, sl_port *port, const char *fault)
{
    pthread_mutex_lock(&set->lock);
    self->port = port;
    sl_copy_name(self->fault, sizeof self->fault, fault);
    pthread_mutex_unlock(&set->lock);
}

/* Errors start with the kind of their spec, which the output's name has said already. */
static const char *cause_in(const slot *self, const sl_error *why)
{
    size_t length = strlen(self->spec.kind);
    return strncmp(why->text, self->spec.kind, length) == 0 &&
                   strncmp(why->text + length, ": ", 2) == 0
               ? why->text + length + 2
               : why->text;
}

/* The rest of these need `changing`. */

static bool try_slot(sl_output_set *set, slot *self, bool strict, sl_error *why)
{
    const sl_log *log = self->log.onward;
    bool has_failed = self->retry_at.ns != 0;
    pthread_mutex_lock(&set->lock);
    sl_program *shows = sl_program_share(set->shows);
    pthread_mutex_unlock(&set->lock);
    sl_port_config config = self->config;
    config.playlist = shows ? &shows->playlist : config.playlist;
    sl_held_log_hold(&self->log);
    sl_port *port = sl_live_open_port(set->live, &config, why);
    sl_held_log_end(&self->log, port != NULL);
    sl_program_release(shows);
    if (!port && strict && why->kind == SL_ERROR_USAGE)
        return false;
    const char *fault = port ? "" : cause_in(self, why);
    if (port && has_failed)
        sl_note(log, "%s: it is there now, and has joined the show", config.name);
    else if (!port && strncmp(fault, self->fault, sizeof self->fault / 2) != 0)
        sl_warn(log, "%s: %s; the show plays on, and this output keeps trying", config.name, fault);
    set_port(set, self, port, fault);
    self->retry_at.ns = port ? 0 : sl_monotonic_now().ns + RETRY;
    return true;
}

static void close_slot(sl_output_set *set, slot *self)
{
    sl_port *port = self->port;
    if (!port)
        return;
    set_port(set, self, NULL, "it is being opened");
    sl_live_close_port(set->live, port);
}

/* Lasers come first, so that they have their cards before any sound looks for one. */
static bool try_all(sl_output_set *set, bool strict, sl_error *err)
{
    for (int lasers = 1; lasers >= 0; lasers--) {
        for (size_t i = 0; i < set->count && !set->worker.stopping; i++) {
            slot *self = set->slots[i];
            if (is_for_lasers(&self->config) != lasers)
                continue;
            if (self->port && self->port->outgrown)
                close_slot(set, self);
            if (!self->port && sl_monotonic_now().ns >= self->retry_at.ns &&
                !try_slot(set, self, strict, err))
                return false;
        }
    }
    return true;
}

static void *run(void *context)
{
    sl_output_set *set = context;
    while (sl_worker_wait(&set->worker, SL_NANOS(ROUND))) {
        pthread_mutex_lock(&set->changing);
        try_all(set, false, &(sl_error){0});
        pthread_mutex_unlock(&set->changing);
    }
    return NULL;
}

sl_output_set *sl_output_set_open(sl_live *live, sl_error *err)
{
    sl_output_set *set = sl_alloc(1, sizeof *set, err);
    if (!set)
        return NULL;
    set->live = live;
    pthread_mutex_init(&set->changing, NULL);
    pthread_mutex_init(&set->lock, NULL);
    if (sl_worker_start(&set->worker, "outputs", run, set, err))
        return set;
    sl_output_set_close(set);
    return NULL;
}

void sl_output_set_stop(sl_output_set *set)
{
    sl_worker_stop(&set->worker);
}

void sl_output_set_close(sl_output_set *set)
{
    if (!set)
        return;
    sl_output_set_stop(set);
    for (size_t i = 0; i < set->count; i++)
        free_slot(set->slots[i]);
    free(set->slots);
    sl_program_release(set->shows);
    pthread_mutex_destroy(&set->changing);
    pthread_mutex_destroy(&set->lock);
    free(set);
}

void sl_output_set_size_for(sl_output_set *set, sl_program *shows)
{
    pthread_mutex_lock(&set->lock);
    sl_program *old = set->shows;
    set->shows = sl_program_share(shows);
    pthread_mutex_unlock(&set->lock);
    sl_program_release(old);
}

static bool is_among(slot *const *slots, size_t count, const slot *wanted)
{
    for (size_t i = 0; i < count; i++)
        if (slots[i] == wanted)
            return true;
    return false;
}

/* With either lock held. Puts into `next` the slot that each output keeps; NULL where it needs a
 * new one. */
static bool find_kept(const sl_output_set *set, const sl_settings *settings, slot **next,
                      sl_port_config *configs, sl_error *err)
{
    sl_core times = {.context.playlist = set->live->core.context.playlist};
    if (!sl_core_read_times(&times, settings, err))
        return false;
    for (size_t i = 0; i < settings->output_count; i++) {
        if (!sl_core_port_config(&times, settings, i, &configs[i], err))
            return false;
        configs[i].playlist = &set->live->core.context.playlist;
        for (size_t k = 0; k < set->count && !next[i]; k++)
            if (matches(set->slots[k], &configs[i]) && !is_among(next, i, set->slots[k]))
                next[i] = set->slots[k];
    }
    return true;
}

sl_output_changes sl_output_set_compare(sl_output_set *set, const sl_settings *settings)
{
    size_t count = settings->output_count;
    sl_error ignored;
    slot **next = sl_alloc(count, sizeof(slot *), &ignored);
    sl_port_config *configs = sl_alloc(count, sizeof *configs, &ignored);
    pthread_mutex_lock(&set->lock);
    bool ok = next && configs && find_kept(set, settings, next, configs, &ignored);
    sl_output_changes changes = {!ok, !ok};
    for (size_t i = 0; ok && i < count; i++) {
        changes.any |= !next[i];
        changes.lasers |= !next[i] && is_for_lasers(&configs[i]);
    }
    for (size_t k = 0; ok && k < set->count; k++)
        changes.any |= !is_among(next, count, set->slots[k]);
    pthread_mutex_unlock(&set->lock);
    free(next);
    free(configs);
    return changes;
}

/* Takes over `next`. All that leave end their streams together, before any new one opens. */
static void replace_slots(sl_output_set *set, slot **next, size_t count)
{
    slot **old = set->slots;
    size_t old_count = set->count;
    for (size_t k = 0; k < old_count; k++)
        if (old[k]->port && !is_among(next, count, old[k]))
            old[k]->port->leaving = true;
    pthread_mutex_lock(&set->lock);
    set->slots = next;
    set->count = count;
    pthread_mutex_unlock(&set->lock);
    for (size_t k = 0; k < old_count; k++) {
        if (is_among(next, count, old[k]))
            continue;
        close_slot(set, old[k]);
        free_slot(old[k]);
    }
    free(old);
}

bool sl_output_set_apply(sl_output_set *set, const sl_settings *settings, bool strict,
                         sl_error *err)
{
    size_t count = settings->output_count;
    slot **next = sl_alloc(count, sizeof(slot *), err);
    sl_port_config *configs = sl_alloc(count, sizeof *configs, err);
    pthread_mutex_lock(&set->changing);
    bool ok = next && configs && find_kept(set, settings, next, configs, err);
    for (size_t i = 0; ok && i < count; i++)
        ok = next[i] || (next[i] = make_slot(set, &configs[i], err));
    for (size_t i = 0; !ok && next && i < count; i++)
        if (next[i] && !is_among(set->slots, set->count, next[i]))
            free_slot(next[i]);
    for (size_t i = 0; ok && i < count; i++) {
        next[i]->config.zones = configs[i].zones;
        if (next[i]->port)
            sl_port_set_zones(next[i]->port, configs[i].zones);
    }
    if (ok) {
        replace_slots(set, next, count);
        sl_device_claims_prune_cards(set->live->core.context.claims);
        ok = try_all(set, strict, err);
    } else {
        free(next);
    }
    pthread_mutex_unlock(&set->changing);
    free(configs);
    return ok;
}

bool sl_output_set_report(sl_output_set *set, size_t index, sl_output_report *report)
{
    pthread_mutex_lock(&set->lock);
    const slot *self = index < set->count ? set->slots[index] : NULL;
    if (self && self->port) {
        sl_port_report(self->port, report);
    } else if (self) {
        *report = (sl_output_report){.dry = self->config.dry};
        memcpy(report->name, self->config.name, sizeof report->name);
        memcpy(report->fault, self->fault, sizeof report->fault);
    }
    pthread_mutex_unlock(&set->lock);
    return self != NULL;
}

bool sl_output_set_take_worst(sl_output_set *set, size_t index, sl_nanos *worst)
{
    pthread_mutex_lock(&set->lock);
    const slot *self = index < set->count ? set->slots[index] : NULL;
    worst->ns = self && self->port ? atomic_exchange(&self->port->stats.recent_worst, 0) : 0;
    pthread_mutex_unlock(&set->lock);
    return self != NULL;
}

bool sl_output_set_is_whole(sl_output_set *set)
{
    bool whole = true;
    pthread_mutex_lock(&set->lock);
    for (size_t i = 0; i < set->count; i++)
        whole &= set->slots[i]->port != NULL;
    pthread_mutex_unlock(&set->lock);
    return whole;
}

bool sl_output_set_has_lasers(sl_output_set *set)
{
    bool any = false;
    pthread_mutex_lock(&set->lock);
    for (size_t i = 0; i < set->count; i++)
        any |= is_for_lasers(&set->slots[i]->config);
    pthread_mutex_unlock(&set->lock);
    return any;
}
