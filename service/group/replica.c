#include "service/group/replica.h"

#include <stdlib.h>

#include "service/group/digests.h"
#include "service/group/moves_json.h"
#include "service/zone_state.h"
#include "system/thread.h"

static json_t *version_to_json(sl_version version)
{
    return json_pack("[IIi]", (json_int_t)version.ordered, (json_int_t)version.steps,
                     version.by_main);
}

static int64_t number_at(const json_t *list, size_t index)
{
    return sl_clamp(json_integer_value(json_array_get(list, index)), 0, SL_FURTHEST_TIME);
}

/* Takes the other's version if that is higher, and says so. */
static bool take_version(sl_version *own, const json_t *theirs)
{
    json_t *mine = version_to_json(*own);
    bool is_newer = sl_version_compare(theirs, mine) > 0;
    json_decref(mine);
    if (is_newer)
        *own = (sl_version){number_at(theirs, 0), number_at(theirs, 1), number_at(theirs, 2) != 0};
    return is_newer;
}

static void count_request(sl_version *version, bool is_main)
{
    *version = (sl_version){sl_max(version->ordered + 1, sl_wall_now().ns), 0, is_main};
}

/* The transport's, and then those of the settings. */
static json_t *versions_to_json(const sl_zone_replica *own)
{
    json_t *versions = json_pack("[o]", version_to_json(own->transport));
    for (size_t i = 0; i < SL_SHARED_SETTINGS; i++)
        json_array_append_new(versions, version_to_json(own->settings[i]));
    return versions;
}

/* What a machine does by itself counts only while it sends. A backup that lacks a show would
 * otherwise end it on the main machine too. */
static void count_changes(sl_replica *replica, const sl_zone *zone, const sl_partner_status *status)
{
    sl_zone_replica *own = &replica->zones[zone->rules->number];
    const sl_zone_history *history = &zone->history;
    bool is_main = !status->is_backup;
    if (own->zone != zone) {
        *own = (sl_zone_replica){zone, .transport.by_main = is_main};
        replica->has_changed = true;
    }
    replica->has_changed |=
        history->orders != own->counted.orders || history->steps != own->counted.steps;
    own->is_adopted &= history->orders == own->counted.orders;
    if (history->orders != own->counted.orders)
        count_request(&own->transport, is_main);
    else if (history->steps != own->counted.steps && replica->has_joined &&
             (is_main || status->is_sending))
        own->transport = (sl_version){own->transport.ordered, own->transport.steps + 1, is_main};
    if (replica->has_joined && (!own->transport.ordered || own->transport.steps < 0))
        own->transport =
            (sl_version){sl_max(own->transport.ordered, 1), own->transport.steps, is_main};
    for (size_t i = 0; i < SL_SHARED_SETTINGS; i++) {
        replica->has_changed |= history->settings[i] != own->counted.settings[i];
        if (history->settings[i] != own->counted.settings[i])
            count_request(&own->settings[i], is_main);
        else if (replica->has_joined && !own->settings[i].ordered)
            own->settings[i] = (sl_version){1, .by_main = is_main};
    }
    own->counted = *history;
}

static void adopt_transport(sl_zone *zone, json_t *json, sl_nanos epoch)
{
    sl_autoplay *autoplay = &zone->autoplay;
    uint64_t background = autoplay->background;
    sl_error why;
    sl_zone_withdraw(zone, SL_SAMPLES(SL_NEVER));
    sl_agenda_from_json(autoplay, json_object_get(json, "agenda"));
    autoplay->adopted = autoplay->background;
    autoplay->background = background;
    zone->history.partner_cued_at =
        sl_sample_from_json(json_object_get(json, "cued"), epoch, sl_zone_rate(zone));
    zone->history.partner_due.ns = json_integer_value(json_object_get(json, "due"));
    if (!zone->rules->chase && !sl_moves_adopt(zone, json_object_get(json, "moves"), epoch, &why))
        sl_warn(zone->context->log, "group: %swhat the partner plays cannot play here: %s",
                sl_zone_prefix_of(zone).text, why.text);
    zone->effective_at.n = -SL_NEVER;
}

static void give_mix(sl_zone *zone, const json_t *json, sl_nanos epoch)
{
    sl_samples at = sl_sample_from_json(json_object_get(json, "time"), epoch, sl_zone_rate(zone));
    sl_samples latest =
        sl_samples_of(SL_NANOS(sl_zone_now(zone).running.ns + 10 * SL_SECOND), sl_zone_rate(zone));
    sl_zone_withdraw(zone, at);
    zone->history.mixed_at = at;
    sl_zone_command(zone, (sl_command){SL_COMMAND_MIX, .timed = at.n < latest.n, .at = at});
}

/* Returns whether any was newer. */
static bool adopt_settings(sl_zone_replica *own, sl_zone *zone, const json_t *theirs,
                           sl_nanos epoch)
{
    const json_t *mix = json_object_get(theirs, "mix");
    unsigned newer = 0;
    for (size_t i = 0; i < SL_SHARED_SETTINGS; i++)
        if (take_version(&own->settings[i],
                         json_array_get(json_object_get(theirs, "versions"), i + 1)))
            newer |= 1U << i;
    for (sl_master i = 0; i < SL_MASTERS; i++)
        if (newer >> i & 1)
            sl_zone_level_from_json(zone, i, mix);
    if (newer >> SL_SHARED_MUTES & 1)
        sl_zone_mutes_from_json(zone, mix);
    if (newer & ~(1U << SL_SHARED_SCHEDULE))
        give_mix(zone, mix, epoch);
    if (newer >> SL_SHARED_SCHEDULE & 1) {
        sl_zone_withdraw(zone, SL_SAMPLES(-SL_NEVER));
        zone->autoplay.off = json_is_false(json_object_get(theirs, "schedule"));
    }
    return newer != 0;
}

void sl_replica_adopt(sl_replica *replica, sl_partner *partner, sl_zone_set *set)
{
    sl_partner_status status = sl_partner_get_status(partner);
    sl_nanos shift;
    json_t *zones = sl_partner_take(partner, &shift);
    sl_nanos epoch = {status.duty->epoch - shift.ns};
    for (size_t i = 0; zones && i < set->count; i++) {
        sl_zone *zone = set->zones[i];
        sl_zone_replica *own = &replica->zones[zone->rules->number];
        json_t *theirs = json_object_get(zones, zone->rules->name);
        const json_t *versions = json_object_get(theirs, "versions");
        count_changes(replica, zone, &status);
        bool has_moves = take_version(&own->transport, json_array_get(versions, 0));
        own->is_adopted |= has_moves;
        if (has_moves)
            adopt_transport(zone, json_object_get(theirs, "transport"), epoch);
        if (adopt_settings(own, zone, theirs, epoch) || has_moves) {
            zone->quiet_until.ns = 0;
            zone->changed = replica->has_changed = true;
        }
    }
    json_decref(zones);
}

static json_t *zone_to_json(const sl_zone_replica *own, sl_zone *zone, sl_nanos epoch)
{
    const sl_zone_history *history = &zone->history;
    int rate = sl_zone_rate(zone);
    json_t *mix = sl_zone_mix_to_json(zone);
    json_object_set_new(mix, "time", sl_sample_to_json(history->mixed_at, epoch, rate));
    return json_pack("{so sb s{so so sI so*} so}", "versions", versions_to_json(own), "schedule",
                     !zone->autoplay.off, "transport", "agenda", sl_agenda_to_json(&zone->autoplay),
                     "cued", sl_sample_to_json(history->cued_at, epoch, rate), "due",
                     (json_int_t)history->due.ns, "moves",
                     zone->rules->chase ? NULL : sl_moves_to_json(zone, epoch), "mix", mix);
}

/* Until its PTP had a lock, it followed the partner by the time of day. What it has taken from
 * there it then takes again, exactly. */
static void follow_timescale(sl_replica *replica, const sl_partner_status *status)
{
    bool is_ptp = status->duty->is_ptp;
    for (sl_zone_replica *own = replica->zones; own < replica->zones + SL_MOST_ZONES; own++)
        if (is_ptp && !replica->is_ptp && own->is_adopted && status->is_in_contact)
            own->transport = (sl_version){1, -1, false};
    replica->has_changed |= is_ptp != replica->is_ptp ||
                            llabs(status->duty->epoch - replica->epoch.ns) > SL_MILLISECOND;
    replica->is_ptp = is_ptp;
}

/* A later zone may get the number and the address of one that has gone. */
static void forget_removed(sl_replica *replica, const sl_zone_set *set)
{
    sl_zones present = 0;
    for (size_t i = 0; i < set->count; i++)
        present |= sl_zone_bit(set->zones[i]->rules->number);
    for (size_t number = 0; number < SL_MOST_ZONES; number++)
        if (!(present & sl_zone_bit(number)))
            replica->zones[number].zone = NULL;
}

void sl_replica_offer(sl_replica *replica, sl_partner *partner, sl_zone_set *set)
{
    sl_partner_status status = sl_partner_get_status(partner);
    replica->has_changed |= status.has_joined != replica->has_joined || !replica->has_digests;
    for (size_t i = 0; i < set->count; i++)
        count_changes(replica, set->zones[i], &status);
    forget_removed(replica, set);
    if (status.has_started && status.blackout != replica->blackout) {
        replica->blackout = status.blackout;
        set->zones[0]->changed = true; /* so that it is saved */
    }
    replica->has_joined = status.has_joined;
    follow_timescale(replica, &status);
    if (!replica->has_changed)
        return;
    if (!replica->has_digests) {
        sl_digest_shows(set->context.library, replica->shows);
        sl_digest_schedule(set->rules, replica->schedule);
    }
    json_t *zones = json_object();
    replica->epoch.ns = status.duty->epoch;
    for (size_t i = 0; i < set->count; i++) {
        sl_zone *zone = set->zones[i];
        count_changes(replica, zone, &status);
        json_object_set_new(
            zones, zone->rules->name,
            zone_to_json(&replica->zones[zone->rules->number], zone, replica->epoch));
    }
    sl_partner_offer(partner, zones, replica->shows, replica->schedule);
    replica->has_digests = true;
    replica->has_changed = false;
}

json_t *sl_replica_to_json(const sl_replica *replica, const sl_zone_set *set)
{
    json_t *zones = json_object();
    for (size_t i = 0; i < set->count; i++)
        json_object_set_new(zones, set->zones[i]->rules->name,
                            versions_to_json(&replica->zones[set->zones[i]->rules->number]));
    return json_pack("{sI so}", "blackout", (json_int_t)replica->blackout, "versions", zones);
}

/* It yields to a partner that has had the same request, and has played on since. */
static sl_version recall_version(const json_t *saved)
{
    int64_t ordered = number_at(saved, 0);
    return ordered > 1 ? (sl_version){ordered, .steps = -1} : (sl_version){0};
}

void sl_replica_from_json(sl_replica *replica, const sl_zone_set *set, const json_t *saved)
{
    replica->blackout = json_integer_value(json_object_get(saved, "blackout"));
    for (size_t i = 0; saved && i < set->count; i++) {
        const sl_zone *zone = set->zones[i];
        const json_t *versions =
            json_object_get(json_object_get(saved, "versions"), zone->rules->name);
        sl_zone_replica *own = &replica->zones[zone->rules->number];
        *own = (sl_zone_replica){zone, .transport = recall_version(json_array_get(versions, 0))};
        for (size_t k = 0; k < SL_SHARED_SETTINGS; k++)
            own->settings[k] = recall_version(json_array_get(versions, k + 1));
    }
}
