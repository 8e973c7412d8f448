#include "timeline/transport_set.h"

#include <stdlib.h>

bool sl_transport_set_init(sl_transport_set *set, size_t count, sl_error *err)
{
    set->zones = sl_alloc_resident(count, sizeof(sl_transport), err);
    set->count = set->zones ? count : 0;
    return set->zones != NULL;
}

void sl_transport_set_free(sl_transport_set *set)
{
    free(set->zones);
    *set = (sl_transport_set){0};
}

void sl_transport_set_copy(sl_transport_set *to, const sl_transport_set *from)
{
    assert(to->count == from->count);
    for (size_t zone = 0; zone < from->count; zone++)
        sl_transport_copy(&to->zones[zone], &from->zones[zone]);
}

sl_serials sl_transport_set_serials(const sl_transport_set *set, sl_samples run)
{
    sl_serials serials = sl_serials_none();
    for (size_t zone = 0; zone < set->count; zone++) {
        const sl_transport *transport = &set->zones[zone];
        size_t index = transport->count - 1;
        while (index > 0 && transport->moves[index].run.n > run.n)
            index--;
        serials.zones[zone] = transport->moves[index].serial;
    }
    return serials;
}

void sl_transport_set_forget(sl_transport_set *set, const sl_serials *oldest)
{
    for (size_t zone = 0; zone < set->count; zone++)
        sl_transport_forget(&set->zones[zone], oldest->zones[zone]);
}

sl_serials sl_serials_none(void)
{
    sl_serials serials;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        serials.zones[zone] = INT64_MAX;
    return serials;
}

void sl_serials_lower(sl_serials *serials, const sl_serials *other)
{
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        serials->zones[zone] = sl_min(serials->zones[zone], other->zones[zone]);
}
