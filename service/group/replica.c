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

/* What it does by itself before it has joined counts for nothing. */
static void count_changes(sl_replica *replica, const sl_zone *zone, bool is_main)
{
    sl_zone_replica *own = &replica->zones[zone->rules->number];
    const sl_zone_history *history = &zone->history;
    if (own->zone != zone) {
        *own = (sl_zone_replica){zone, .transport.by_main = is_main, .mix.by_main = is_main};
        replica->has_changed = true;
    }
    replica->has_changed |= history->orders != own->counted.orders ||
                            history->steps != own->counted.steps ||
                            history->mixes != own->counted.mixes;
    own->is_adopted &= history->orders == own->counted.orders;
    if (history->orders != own->counted.orders)
        count_request(&own->transport, is_main);
    else if (history->steps != own->counted.steps && replica->has_joined)
        own->transport = (sl_version){own->transport.ordered, own->transport.steps + 1, is_main};
    if (history->mixes != own->counted.mixes)
        count_request(&own->mix, is_main);
    own->counted = *history;
    if (replica->has_joined) {
        own->transport.ordered = sl_max(own->transport.ordered, 1);
        own->mix.ordered = sl_max(own->mix.ordered, 1);
    }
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
    autoplay->off = json_is_false(json_object_get(json, "schedule"));
    zone->history.partner_cued_at =
        sl_sample_from_json(json_object_get(json, "cued"), epoch, sl_zone_rate(zone));
    zone->history.partner_due.ns = json_integer_value(json_object_get(json, "due"));
    if (!zone->rules->chase && !sl_moves_adopt(zone, json_object_get(json, "moves"), epoch, &why))
        sl_warn(zone->context->log, "group: %swhat the partner plays cannot play here: %s",
                sl_zone_prefix_of(zone).text, why.text);
    zone->effective_at.n = -SL_NEVER;
}

static void adopt_mix(sl_zone *zone, const json_t *json, sl_nanos epoch)
{
    sl_samples at = sl_sample_from_json(json_object_get(json, "time"), epoch, sl_zone_rate(zone));
    sl_samples latest =
        sl_samples_of(SL_NANOS(sl_zone_now(zone).running.ns + 10 * SL_SECOND), sl_zone_rate(zone));
    sl_zone_mix_from_json(zone, json);
    sl_zone_withdraw(zone, at);
    zone->history.mixed_at = at;
    sl_zone_command(zone, (sl_command){SL_COMMAND_MIX, .timed = at.n < latest.n, .at = at});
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
        count_changes(replica, zone, !status.is_backup);
        bool has_moves = take_version(&own->transport, json_array_get(versions, 0));
        bool has_mix = take_version(&own->mix, json_array_get(versions, 1));
        own->is_adopted |= has_moves;
        if (has_moves)
            adopt_transport(zone, json_object_get(theirs, "transport"), epoch);
        if (has_mix)
            adopt_mix(zone, json_object_get(theirs, "mix"), epoch);
        if (has_moves || has_mix) {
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
    return json_pack("{s[oo] s{so sb so sI so*} so}", "versions", version_to_json(own->transport),
                     version_to_json(own->mix), "transport", "agenda",
                     sl_agenda_to_json(&zone->autoplay), "schedule", !zone->autoplay.off, "cued",
                     sl_sample_to_json(history->cued_at, epoch, rate), "due",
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

void sl_replica_offer(sl_replica *replica, sl_partner *partner, sl_zone_set *set)
{
    sl_partner_status status = sl_partner_get_status(partner);
    replica->has_changed |= status.has_joined != replica->has_joined || !replica->has_digests;
    for (size_t i = 0; i < set->count; i++)
        count_changes(replica, set->zones[i], !status.is_backup);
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
        count_changes(replica, zone, !status.is_backup);
        json_object_set_new(
            zones, zone->rules->name,
            zone_to_json(&replica->zones[zone->rules->number], zone, replica->epoch));
    }
    sl_partner_offer(partner, zones, replica->shows, replica->schedule);
    replica->has_digests = true;
    replica->has_changed = false;
}
