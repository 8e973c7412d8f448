#include "service/chase_set.h"
#include "engine/ptp/ptp.h"

/* The first zone that chases gives the clock its rate, if any does. */
static sl_chase_mode mode_of(const sl_rules *rules, const sl_zone_rules *zone,
                             const sl_settings *settings)
{
    const sl_zone_rules *first = rules->zones;
    while (first < zone && !first->chase)
        first++;
    return (sl_chase_mode){sl_ptp_among(settings->sync.clock, settings->sync.reference),
                           .steers = settings->sync.is_steered && first == zone};
}

void sl_chase_set_prune(sl_chase_set *set, const sl_rules *rules, const sl_settings *settings)
{
    sl_zones kept = 0;
    for (size_t i = 0; rules && i < rules->zone_count; i++) {
        const sl_zone_rules *zone = &rules->zones[i];
        const sl_chase *chase = set->chases[zone->number];
        if (chase && sl_chase_is_for(chase, zone, mode_of(rules, zone, settings)))
            kept |= sl_zone_bit(zone->number);
    }
    for (sl_zones others = ~kept; others;) {
        size_t number = sl_zones_take(&others);
        sl_chase_close(set->chases[number]);
        set->chases[number] = NULL;
    }
}

void sl_chase_set_use(sl_chase_set *set, const sl_zone_set *zones, const sl_settings *settings,
                      bool is_offline)
{
    for (size_t i = 0; i < zones->count; i++) {
        const sl_zone *zone = zones->zones[i];
        sl_chase **chase = &set->chases[zone->rules->number];
        sl_chase_mode mode = mode_of(zones->rules, zone->rules, settings);
        bool is_file = false;
        sl_error why;
        if (!zone->rules->chase)
            continue;
        mode.is_offline = is_offline;
        mode.ports = set->ports;
        if (*chase)
            sl_chase_update(*chase, zone, true);
        else if (is_offline && !(sl_chase_check(zone->rules->chase, &is_file, &why) && is_file))
            sl_warn(zones->context.log, "%sits signal is not a file, so it plays nothing here",
                    sl_zone_prefix_of(zone).text);
        else if (!(*chase = sl_chase_open(zone, mode, &why)))
            sl_warn(zones->context.log, "%schase: %s", sl_zone_prefix_of(zone).text, why.text);
    }
}

void sl_chase_set_update(sl_chase_set *set, const sl_zone_set *zones)
{
    for (size_t i = 0; i < zones->count; i++) {
        sl_chase *chase = set->chases[zones->zones[i]->rules->number];
        if (chase)
            sl_chase_update(chase, zones->zones[i], false);
    }
}
