#include "service/group/partner.h"

#include <stdlib.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "engine/group/broker.h"
#include "service/group/verdict.h"
#include "system/worker.h"

#define TICK (10 * SL_MILLISECOND)
#define DEAD_CONNECTION (2 * SL_SECOND)
#define LARGEST_SKEW (250 * SL_MILLISECOND)
#define COMPLAINT_INTERVAL (10 * SL_SECOND)

enum { MAIN, BACKUP };

typedef struct {
    sl_broker_options broker;
    sl_samples notice; /* in milliseconds */
    int role;
} partner_options;

const sl_option sl_partner_option_table[] = {
    {"role", "main|backup", "a backup sends only when the main machine is gone", "main",
     SL_OPTION_CHOICE, .offset = offsetof(partner_options, role)},
    {"notice", "TIME", "commands land this much later, so that they reach the other in time",
     "250ms", SL_OPTION_TIME, offsetof(partner_options, notice), .high = 8},
    {.type = SL_OPTION_GROUP,
     .offset = offsetof(partner_options, broker),
     .group = sl_broker_option_table},
    {0},
};

struct sl_partner {
    sl_partner_config config;
    char url[SL_BROKER_URL_SIZE];
    sl_spec spec;
    partner_options options;
    sl_broker *broker;
    sl_worker worker;

    pthread_mutex_t lock; /* for the rest */
    sl_partner_message own, heard;
    json_t *offered;
    sl_evidence evidence;
    sl_verdict verdict;
    sl_stops stops;
    int64_t last_id;
    sl_nanos skew; /* by which the other's clock is known to be too far ahead; or 0 */
    sl_nanos sent, answered,
        next_complaint; /* the second is when the broker last was, or was down */
    bool has_news, is_detached;
    char logged[160];
};

static bool read_spec(sl_partner *self, const char *spec, sl_error *err)
{
    return sl_broker_read_spec(spec, self->url, &self->spec,
                               (sl_option_set){sl_partner_option_table, &self->options}, err);
}

bool sl_partner_check(const char *spec, sl_error *err)
{
    sl_partner self = {0};
    bool ok =
        read_spec(&self, spec, err) &&
        ((self.broker = sl_broker_open(self.url, &self.options.broker, &(sl_broker_use){0}, err)) ||
         sl_fail_at(err, "`group`"));
    sl_broker_close(self.broker);
    sl_spec_free(&self.spec);
    return ok;
}

/* All that follows needs the lock, down to heard(). */

static int64_t new_id(sl_partner *self)
{
    return self->last_id = sl_max(self->last_id + 1, sl_wall_now().ns);
}

static int64_t wall_offset(const sl_partner *self)
{
    return sl_wall_now().ns - sl_monotonic_now().ns - self->config.duty->offset;
}

/* Two on PTP share its time. Others go by the time of day. */
static int64_t shift_of(const sl_partner *self)
{
    bool is_ptp = self->config.duty->is_ptp;
    int64_t shift = is_ptp ? -wall_offset(self) : self->heard.wall_offset.ns;
    return (is_ptp == self->heard.is_ptp ? 0 : shift) - self->skew.ns;
}

/* A message that seems to come from the future would put a stop off until then. One that seems old
 * may only have been slow. */
static void measure_skew(sl_partner *self, sl_nanos now)
{
    int64_t known = self->skew.ns;
    int64_t skew =
        self->heard.sent.ns + shift_of(self) + known - now.ns - self->config.duty->offset;
    if (skew < LARGEST_SKEW)
        self->skew.ns = 0;
    else if (llabs(skew - known) > LARGEST_SKEW / 2)
        self->skew.ns = skew;
}

/* With `sign` 1, whether this machine has a part of a zone that the other lacks; with -1, the
 * reverse. */
static bool is_ahead(const sl_partner *self, const char *name, int sign)
{
    const json_t *own = json_object_get(json_object_get(self->offered, name), "versions");
    const json_t *theirs = json_object_get(self->heard.versions, name);
    for (size_t part = 0; theirs && part < json_array_size(own); part++)
        if (sign * sl_version_compare(json_array_get(own, part), json_array_get(theirs, part)) > 0)
            return true;
    return false;
}

static void publish(sl_partner *self, sl_nanos now)
{
    sl_partner_message *own = &self->own;
    const char *name = NULL;
    json_t *zone = NULL;
    own->versions = json_object();
    own->zones = json_object();
    json_object_foreach(self->offered, name, zone)
    {
        json_object_set(own->versions, name, json_object_get(zone, "versions"));
        if (self->verdict.is_in_contact && is_ahead(self, name, 1))
            json_object_set(own->zones, name, zone);
    }
    own->stops = self->stops.own;
    own->is_covering = self->verdict.is_covering;
    own->is_ptp = self->config.duty->is_ptp;
    own->sent.ns = now.ns + self->config.duty->offset;
    own->wall_offset.ns = wall_offset(self);
    own->sends_from.ns = own->is_backup || !self->verdict.has_joined
                             ? SL_NEVER
                             : sl_max(self->verdict.quiet_until.ns, self->verdict.resumes.ns) +
                                   self->config.duty->offset;
    sl_broker_publish(self->broker, sl_partner_message_text(own));
    sl_partner_message_free(own);
    self->sent = now;
}

static bool observe_stops(sl_partner *self)
{
    const sl_service_arming *arming = self->config.arming;
    sl_arming_state state = sl_arming_read(arming->lasers);
    return sl_stops_observe(&self->stops, state, arming->local_darkenings, new_id(self));
}

static void merge_stops(sl_partner *self, bool is_new_run)
{
    static const sl_verb verbs[] = {[SL_STOPS_BLACKOUT] = SL_VERB_BLACKOUT,
                                    [SL_STOPS_ALL_STOP] = SL_VERB_ALL_STOP,
                                    [SL_STOPS_RESET] = SL_VERB_RESET};
    sl_service_arming *arming = self->config.arming;
    self->has_news |= observe_stops(self);
    sl_stops_action action =
        sl_stops_merge(&self->stops, arming->lasers, self->heard.stops, is_new_run, new_id(self));
    arming->stops += action == SL_STOPS_ALL_STOP;
    if (action != SL_STOPS_AGREE && !self->is_detached)
        self->config.submit(self->config.context,
                            (sl_request){verbs[action], .heard = true, .epoch = self->stops.epoch},
                            "the partner");
}

static void take_message(sl_partner *self, sl_partner_message *message, sl_nanos now)
{
    sl_evidence *evidence = &self->evidence;
    bool is_new_run = strcmp(message->run, self->heard.run) != 0;
    sl_partner_message_free(&self->heard);
    self->heard = *message;
    self->has_news |= is_new_run;
    measure_skew(self, now);
    evidence->heard = now;
    evidence->partner_has_left = message->is_leaving;
    evidence->partner_sends_from.ns =
        message->sends_from.ns == SL_NEVER
            ? SL_NEVER
            : message->sends_from.ns + shift_of(self) - self->config.duty->offset;
    merge_stops(self, is_new_run);
    if (json_object_size(message->zones) && !self->is_detached)
        self->config.wake(self->config.context);
}

static void describe_fault(const sl_partner *self, char *text, size_t size)
{
    const sl_verdict *verdict = &self->verdict;
    const sl_partner_message *other = &self->heard;
    bool shows_differ = *other->shows && strcmp(other->shows, self->own.shows) != 0;
    bool schedules_differ = *other->schedule && strcmp(other->schedule, self->own.schedule) != 0;
    text[0] = '\0';
    if (!verdict->has_joined)
        return;
    if (!verdict->has_broker)
        sl_format(text, size, "the broker does not answer, so commands do not reach the partner%s",
                  verdict->is_unsure ? ", and lasers are dark" : "");
    else if (verdict->is_covering)
        sl_format(text, size, "the main machine is gone, and this one has taken over");
    else if (!verdict->is_in_contact)
        sl_format(text, size, "the %s machine is not heard",
                  self->own.is_backup ? "main" : "backup");
    else if (other->is_backup == self->own.is_backup)
        sl_format(text, size, "both machines have role=%s", other->is_backup ? "backup" : "main");
    else if (self->skew.ns)
        sl_format(text, size, "the partner's clock is %.1f s ahead of this one",
                  (double)self->skew.ns / SL_SECOND);
    else if (shows_differ || schedules_differ)
        sl_format(text, size, "the partner's %s%s%s are not the same as here",
                  shows_differ ? "shows" : "", shows_differ && schedules_differ ? ", and its " : "",
                  schedules_differ ? "zones or schedule" : "");
}

static void judge(sl_partner *self, sl_nanos now)
{
    sl_duty *duty = self->config.duty;
    sl_verdict before = self->verdict;
    const char *name = NULL;
    json_t *zone = NULL;
    self->evidence.is_caught_up = self->offered != NULL;
    json_object_foreach(self->offered, name, zone)
    {
        self->evidence.is_caught_up &= !is_ahead(self, name, -1);
    }
    self->evidence.heard_on_wire.ns = duty->primary_heard;
    sl_verdict_update(&self->verdict, &self->evidence, now);
    duty->quiet_from = self->verdict.quiet_from.ns;
    duty->quiet_until = self->verdict.quiet_until.ns;
    duty->cues_until = self->verdict.cues_until.ns;
    duty->is_unsure = self->verdict.is_unsure;
    duty->is_apart = !self->verdict.is_in_contact;
    self->has_news |= self->verdict.has_joined != before.has_joined ||
                      self->verdict.is_in_contact != before.is_in_contact;
}

static void log_changes(sl_partner *self)
{
    char fault[sizeof self->logged];
    describe_fault(self, fault, sizeof fault);
    if (!self->verdict.has_joined || strcmp(fault, self->logged) == 0)
        return;
    if (*fault)
        sl_warn(self->config.log, "group: %s", fault);
    else
        sl_note(self->config.log, "group: in step with %s", self->heard.name);
    memcpy(self->logged, fault, sizeof fault);
}

/* TCP may take minutes to find that the broker's machine has lost its power. */
static void watch_broker(sl_partner *self, sl_nanos now)
{
    if (!sl_broker_is_up(self->broker, &(sl_error){0}))
        self->answered = now;
    if (now.ns - sl_max(self->answered.ns, self->evidence.echoed.ns) < DEAD_CONNECTION)
        return;
    sl_broker_reconnect(self->broker);
    self->answered = now;
}

static void heard(void *context, const char *text, size_t size, bool retained)
{
    sl_partner *self = context;
    sl_partner_message message;
    sl_error why;
    sl_nanos now = sl_monotonic_now();
    bool ok = !retained ? sl_partner_message_read(text, size, &message, &why)
                        : sl_fail(&why, "it is a stored one");
    pthread_mutex_lock(&self->lock);
    if (!ok && now.ns >= self->next_complaint.ns) {
        sl_warn(self->config.log, "group: a message is ignored: %s", why.text);
        self->next_complaint.ns = now.ns + COMPLAINT_INTERVAL;
    } else if (ok && strcmp(message.run, self->own.run) == 0) {
        sl_evidence_note_echo(&self->evidence, now);
        sl_partner_message_free(&message);
    } else if (ok) {
        take_message(self, &message, now);
    }
    pthread_mutex_unlock(&self->lock);
}

static void *run(void *context)
{
    sl_partner *self = context;
    do {
        sl_nanos now = sl_monotonic_now();
        pthread_mutex_lock(&self->lock);
        self->has_news |= observe_stops(self);
        judge(self, now);
        if (self->has_news || now.ns - self->sent.ns >= SL_HEARTBEAT)
            publish(self, now);
        self->has_news = false;
        log_changes(self);
        watch_broker(self, now);
        pthread_mutex_unlock(&self->lock);
    } while (sl_worker_wait(&self->worker, SL_NANOS(TICK)));
    return NULL;
}

sl_partner *sl_partner_open(const sl_partner_config *config, sl_error *err)
{
    sl_partner *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    uuid_t id;
    char host[sizeof self->own.name] = "";
    self->config = *config;
    self->verdict = sl_verdict_at_start();
    config->duty->quiet_from = config->duty->primary_heard = -SL_NEVER;
    config->duty->quiet_until = SL_NEVER;
    config->duty->cues_until = SL_NEVER;
    uuid_generate_random(id);
    uuid_unparse_lower(id, self->own.run);
    gethostname(host, sizeof host - 1);
    sl_copy_name(self->own.name, sizeof self->own.name, host);
    sl_format(self->logged, sizeof self->logged, "joining");
    pthread_mutex_init(&self->lock, NULL);
    if (read_spec(self, config->spec, err)) {
        self->own.is_backup = self->options.role == BACKUP;
        return self;
    }
    sl_partner_close(self);
    return NULL;
}

bool sl_partner_start(sl_partner *partner, int64_t blackout, sl_error *err)
{
    sl_nanos never = {-SL_NEVER};
    sl_broker_use use = {"service", false, {partner, .heard = heard}, partner->config.log};
    pthread_mutex_lock(&partner->lock);
    partner->answered = sl_monotonic_now();
    partner->evidence = (sl_evidence){.is_backup = partner->own.is_backup,
                                      .opened = partner->answered,
                                      .notice = {partner->options.notice.n * SL_MILLISECOND},
                                      .echoed = never,
                                      .echoes_since = never,
                                      .heard = never,
                                      .partner_sends_from = {SL_NEVER}};
    partner->stops =
        sl_stops_at_start(sl_arming_read(partner->config.arming->lasers),
                          partner->config.arming->local_darkenings, blackout, new_id(partner));
    pthread_mutex_unlock(&partner->lock);
    /* Not under the lock, which the broker's thread takes while it holds its own. */
    sl_broker *broker = sl_broker_open(partner->url, &partner->options.broker, &use, err);
    pthread_mutex_lock(&partner->lock);
    partner->broker = broker;
    pthread_mutex_unlock(&partner->lock);
    return (broker || sl_fail_at(err, "`group`")) &&
           sl_worker_start(&partner->worker, "partner", run, partner, err);
}

void sl_partner_detach(sl_partner *partner)
{
    if (!partner)
        return;
    pthread_mutex_lock(&partner->lock);
    partner->is_detached = true;
    pthread_mutex_unlock(&partner->lock);
}

void sl_partner_close(sl_partner *partner)
{
    if (!partner)
        return;
    sl_worker_stop(&partner->worker);
    pthread_mutex_lock(&partner->lock);
    partner->own.is_leaving = true;
    if (partner->broker)
        publish(partner, sl_monotonic_now());
    pthread_mutex_unlock(&partner->lock);
    sl_broker_close(partner->broker);
    sl_partner_message_free(&partner->heard);
    json_decref(partner->offered);
    sl_spec_free(&partner->spec);
    pthread_mutex_destroy(&partner->lock);
    free(partner);
}

sl_partner_status sl_partner_get_status(sl_partner *partner)
{
    pthread_mutex_lock(&partner->lock);
    const sl_verdict *verdict = &partner->verdict;
    int64_t now = sl_monotonic_now().ns;
    sl_partner_status status = {partner->own.is_backup,
                                verdict->has_joined,
                                verdict->is_in_contact,
                                now < verdict->quiet_from.ns || now >= verdict->quiet_until.ns,
                                {partner->options.notice.n * SL_MILLISECOND},
                                verdict->is_in_contact ? "in step"
                                : verdict->has_broker && verdict->has_joined &&
                                        (verdict->is_covering || !partner->own.is_backup)
                                    ? "gone"
                                    : "unknown",
                                .has_started = partner->broker != NULL,
                                .blackout = partner->stops.own.blackout,
                                .duty = partner->config.duty};
    memcpy(status.name, partner->heard.name, sizeof status.name);
    describe_fault(partner, status.fault, sizeof status.fault);
    pthread_mutex_unlock(&partner->lock);
    return status;
}

void sl_partner_offer(sl_partner *partner, json_t *zones, const char *shows, const char *schedule)
{
    pthread_mutex_lock(&partner->lock);
    json_decref(partner->offered);
    partner->offered = zones;
    sl_format(partner->own.shows, sizeof partner->own.shows, "%s", shows);
    sl_format(partner->own.schedule, sizeof partner->own.schedule, "%s", schedule);
    if (partner->broker)
        publish(partner, sl_monotonic_now());
    pthread_mutex_unlock(&partner->lock);
}

json_t *sl_partner_take(sl_partner *partner, sl_nanos *shift)
{
    pthread_mutex_lock(&partner->lock);
    json_t *zones = partner->heard.zones;
    partner->heard.zones = NULL;
    shift->ns = shift_of(partner);
    pthread_mutex_unlock(&partner->lock);
    return zones;
}
