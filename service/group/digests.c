#include "service/group/digests.h"

#include <uuid/uuid.h>

#include "base/text.h"
#include "system/identity.h"

static void mix_number(uuid_t id, int64_t number)
{
    char text[24];
    sl_format(text, sizeof text, "%lld", (long long)number);
    sl_identity_mix(id, text);
}

void sl_digest_shows(const sl_library *library, char digest[SL_DIGEST_SIZE])
{
    uuid_t id = {0};
    for (const sl_entry *entry = library->entries; entry < library->entries + library->count;
         entry++) {
        if (!entry->program)
            continue;
        sl_identity_mix(id, entry->name);
        mix_number(id, entry->program->playlist.salt);
        mix_number(id, entry->program->playlist.length.n);
    }
    uuid_unparse_lower(id, digest);
}

static void mix_dates(uuid_t id, const sl_dates *dates)
{
    mix_number(id, (int64_t)dates->count);
    for (const sl_date_span *span = dates->spans; span < dates->spans + dates->count; span++) {
        mix_number(id, (span->first.year * 100 + span->first.month) * 100 + span->first.day);
        mix_number(id, (span->last.year * 100 + span->last.month) * 100 + span->last.day);
    }
}

static void mix_entries(uuid_t id, const sl_schedule_entry *entries, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const sl_schedule_entry *entry = &entries[i];
        const int64_t numbers[] = {entry->fade.ns, entry->weekdays,   entry->every,
                                   entry->loop,    entry->until.mark, entry->until.seconds};
        sl_identity_mix(id, entry->name);
        for (size_t k = 0; k < SL_COUNT(numbers); k++)
            mix_number(id, numbers[k]);
        for (size_t k = 0; k < entry->time_count; k++)
            mix_number(id, entry->times[k].seconds * 3 + entry->times[k].mark);
        mix_dates(id, &entry->dates);
        mix_dates(id, &entry->except);
    }
}

void sl_digest_schedule(const sl_rules *rules, char digest[SL_DIGEST_SIZE])
{
    uuid_t id = {0};
    const sl_schedule *schedule = &rules->schedule;
    sl_identity_mix(id, rules->timezone);
    mix_number(id, (int64_t)(schedule->place.latitude * 1e6));
    mix_number(id, (int64_t)(schedule->place.longitude * 1e6));
    mix_dates(id, &schedule->closed);
    mix_entries(id, schedule->commands, schedule->command_count);
    for (const sl_zone_rules *zone = rules->zones; zone < rules->zones + rules->zone_count;
         zone++) {
        sl_identity_mix(id, zone->name);
        sl_identity_mix(id, zone->idle.text);
        mix_number(id, zone->priority);
        mix_number(id, zone->trigger);
        mix_entries(id, zone->schedule.entries, zone->schedule.count);
    }
    uuid_unparse_lower(id, digest);
}
