#include "formats/listen/trigger.h"

#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "formats/wire/idn_tags.h"

enum { AUDIBLE = 0x800000 / 32 /* -30 dBFS */ };

typedef struct {
    uint64_t address;
    sl_buffered_event *held;
} kept;

typedef struct {
    uint64_t number;
    sl_table addresses; /* of kept */
} kept_track;

bool sl_trigger_init(sl_trigger *trigger, const char *text, sl_error *err)
{
    *trigger = (sl_trigger){.level = 1, .tracks = SL_TABLE_OF(kept_track)};
    if (!text || strcasecmp(text, "now") == 0)
        return true;
    trigger->kind = strcasecmp(text, "change") == 0 ? SL_TRIGGER_CHANGE : SL_TRIGGER_LEVEL;
    if (trigger->kind == SL_TRIGGER_CHANGE)
        return true;
    char copy[64];
    char *rest = copy;
    sl_format(copy, sizeof copy, "%s", text);
    const char *universe = strsep(&rest, "/");
    const char *slot = strsep(&rest, "=");
    if (!slot)
        return sl_fail(err, "'%s' is not now, change, or a level such as 1/512=128", text);
    return (sl_parse_int(universe, 0, UINT16_MAX, &trigger->universe, err) ||
            sl_fail_at(err, "universe")) &&
           (sl_parse_int(slot, 1, SL_DMX_SLOTS, &trigger->slot, err) || sl_fail_at(err, "slot")) &&
           (!rest || sl_parse_int(rest, 1, UINT8_MAX, &trigger->level, err) ||
            sl_fail_at(err, "level"));
}

void sl_trigger_free(sl_trigger *trigger)
{
    for (size_t t = 0; t < trigger->tracks.count; t++) {
        kept_track *track = sl_table_at(&trigger->tracks, t);
        for (size_t i = 0; i < track->addresses.count; i++)
            free(((kept *)sl_table_at(&track->addresses, i))->held);
        sl_table_free(&track->addresses);
    }
    sl_table_free(&trigger->tracks);
}

/* The address that an event speaks of, and the part of it that counts as a change. */
static uint64_t address_of(sl_kind kind, const sl_buffered_event *held, sl_cursor *content)
{
    sl_cursor in = sl_cursor_over(held->payload, held->size);
    sl_dmx_entry dmx;
    sl_transform_entry transform;
    sl_laser_entry laser;
    *content = sl_cursor_over(NULL, 0);
    if (kind == SL_KIND_DMX && sl_dmx_read(&in, &dmx)) {
        *content = sl_cursor_over(dmx.levels, dmx.start_code ? 0 : dmx.slots);
        return (uint64_t)dmx.universe << 8 | dmx.start_code;
    }
    if (kind == SL_KIND_TRANSFORM && sl_transform_read(&in, &transform)) {
        *content = transform.modules;
        return sl_point_address(transform.id);
    }
    return kind == SL_KIND_LASER && sl_laser_read(in, &laser) && laser.type == SL_LASER_EFFECTS
               ? laser.chunk_type
               : 0;
}

static bool is_audible(sl_cursor in)
{
    while (in.left)
        if (abs(sl_pcm_read(&in)) >= AUDIBLE)
            return true;
    return false;
}

bool sl_trigger_fires(const sl_trigger *trigger, sl_kind kind, const sl_buffered_event *held)
{
    sl_cursor payload = sl_cursor_over(held->payload, held->size);
    sl_cursor now;
    sl_cursor before;
    sl_laser_entry laser;
    uint64_t address = address_of(kind, held, &now);
    if (trigger->kind == SL_TRIGGER_LEVEL) {
        sl_take(&now, (uint64_t)trigger->slot - 1);
        return kind == SL_KIND_DMX && address == (uint64_t)trigger->universe << 8 &&
               sl_get_u8(&now) >= trigger->level;
    }
    if (kind == SL_KIND_AUDIO)
        return is_audible(payload);
    if (kind == SL_KIND_LASER)
        return sl_laser_read(payload, &laser) && sl_laser_is_lit(&laser);
    const kept_track *track = sl_table_find(&trigger->tracks, held->track);
    const kept *last = track ? sl_table_find(&track->addresses, address) : NULL;
    if (!last)
        return false;
    address_of(kind, last->held, &before);
    return now.left != before.left || !sl_starts_with(now, before.at, before.left);
}

bool sl_trigger_keep(sl_trigger *trigger, sl_kind kind, sl_buffered_event *held, sl_error *err)
{
    sl_cursor content;
    kept_track *track = sl_table_get(&trigger->tracks, held->track, err);
    if (track)
        track->addresses.item_size = sizeof(kept);
    kept *place =
        track ? sl_table_get(&track->addresses, address_of(kind, held, &content), err) : NULL;
    free(place ? place->held : held);
    if (place)
        place->held = held;
    return place != NULL;
}

bool sl_trigger_each(const sl_trigger *trigger,
                     bool (*visit)(void *context, const sl_buffered_event *held, sl_error *err),
                     void *context, sl_error *err)
{
    for (size_t t = 0; t < trigger->tracks.count; t++) {
        const kept_track *track = sl_table_at(&trigger->tracks, t);
        for (size_t i = 0; i < track->addresses.count; i++)
            if (!visit(context, ((const kept *)sl_table_at(&track->addresses, i))->held, err))
                return false;
    }
    return true;
}
