#include "outputs/idn/health.h"

#include <strings.h>

#include "base/text.h"
#include "formats/wire/idn.h"

enum { SCAN_EVERY = 10 /* calls of poll() */, ROUNDS_MISSED = 4 };

const sl_option sl_idn_health_options[] = {
    {"to", "ADDR", "the projector or adapter, with an optional :PORT", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_idn_health, route.to)},
    {"unit", "NAME|ID", "the projector by its name, its service's name or its unit ID", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_idn_health, unit)},
    {"iface", "NAME", "the interface on which to look for it", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_idn_health, route.iface)},
    {"group", "0-15", "the client group", "0", SL_OPTION_INT, offsetof(sl_idn_health, group),
     .high = 15},
    {"watch", "on|off", "ask the projector how it is, and report its link", "on", SL_OPTION_BOOL,
     .offset = offsetof(sl_idn_health, watch)},
    {0},
};

/* Where an earlier player has found the units, nothing is trusted until they answer again. */
static bool claim_units(sl_idn_health *watch, sl_output *output, sl_error *err)
{
    const sl_route *route = &watch->route;
    char named[1024];
    sl_format(named, sizeof named, "%s|%s|%s", watch->unit ? watch->unit : "",
              route->iface ? route->iface : "", route->to ? route->to : "");
    watch->claim = sl_device_claims_take(output->claims, SL_CLAIM_IDN_UNITS, named, err);
    for (size_t i = 0; watch->claim && !watch->unit && i < SL_MOST_DESTINATIONS; i++)
        watch->foreign |= (uint64_t)watch->claim->units[i].known << i;
    return watch->claim != NULL;
}

bool sl_idn_health_open(sl_idn_health *watch, sl_output *output, sl_error *err)
{
    sl_route *route = &watch->route;
    if (output->needs_address && !route->to && !(watch->unit && route->iface))
        return sl_misuse(err, "name the projector with to=ADDR, or with unit=NAME and iface=NAME");
    watch->watch = (watch->watch || watch->unit) && !output->dry;
    route->port = SL_IDN_PORT;
    route->steered = watch->unit && !output->dry;
    if (watch->watch && !(sl_idn_discovery_open(&watch->scan, route->to, route->iface,
                                                (uint8_t)watch->group, err) &&
                          claim_units(watch, output, err)))
        return false;
    route->to = route->to ? route->to : "127.0.0.1";
    return output->host->connect(output, route, NULL, err);
}

void sl_idn_health_close(sl_idn_health *watch)
{
    sl_idn_discovery_close(&watch->scan);
    sl_device_claim_leave(watch->claim);
}

/* Dashes, colons and the like in an ID are for people. */
static bool is_id(const char *text, const sl_idn_unit *unit)
{
    sl_idn_id_label label = sl_idn_id_text(unit);
    const char *id = label.text;
    for (;; text++, id++) {
        text += strspn(text, "-:.");
        id += *id == '-';
        if (!*text || strncasecmp(text, id, 1) != 0)
            return !*text && !*id;
    }
}

/* -1 if this is not the unit; otherwise the service that was named, or 0. */
static int match(const char *wanted, const sl_idn_unit *unit)
{
    if (!wanted || strcasecmp(wanted, unit->name) == 0 || is_id(wanted, unit))
        return 0;
    for (size_t i = 0; i < unit->service_count; i++)
        if (strcasecmp(wanted, unit->services[i].name) == 0)
            return unit->services[i].id;
    return -1;
}

static uint64_t place_of(const sl_address *address, int service)
{
    sl_cursor bytes = sl_cursor_over(address->bytes, 4);
    return sl_get_be(&bytes, 4) << 24 | (uint64_t)address->port << 8 | (uint64_t)service;
}

/* Masks are for one room. Darkness is sent for a while first, or a projector in frame mode would
 * scan on. */
static const char *doubt(sl_idn_health *watch, const char *why)
{
    if (!atomic_exchange(&watch->doubtful, true))
        watch->doubted_at = watch->calls;
    if (watch->calls - watch->doubted_at > SCAN_EVERY)
        watch->place = 0;
    return why;
}

static const char replaced[] =
    "another unit has taken the projector's place; if that is meant, restart showlock";
static const char silent[] = "the projector does not answer";

static bool is_present(const sl_idn_discovery *scan, const sl_idn_found *found)
{
    return scan->round - found->heard <= ROUNDS_MISSED;
}

static const char *track_of(const sl_idn_health *watch, const sl_output *output, int channel)
{
    return sl_selection_name(output->selection, SL_KIND_LASER,
                             channel % (int)sl_max(watch->services, 1));
}

/* Some units list no services, or their own numbers for the types, so only what is sure is told. */
static const char *check_unit(sl_idn_health *watch, const sl_output *output,
                              const sl_idn_unit *unit, int first_service)
{
    bool has_map = unit->service_count > 0 && unit->service_count < SL_IDN_MOST_SERVICES;
    if (sl_idn_fault(unit->status) || !output->caps.projector || !has_map || !first_service)
        return sl_idn_fault(unit->status);
    for (int lane = 0; lane < watch->services; lane++) {
        const sl_idn_service *service = unit->services;
        while (service < unit->services + unit->service_count &&
               service->id != first_service + lane)
            service++;
        if (service < unit->services + unit->service_count && service->type != SL_IDN_SERVICE_DMX)
            continue;
        sl_format(
            watch->cause, sizeof watch->cause,
            "the projector has no laser service %d for '%s'; choose with tracks= and service=",
            first_service + lane, track_of(watch, output, lane));
        return watch->cause;
    }
    return NULL;
}

/* For unit=. */
static const char *look_for_unit(sl_idn_health *watch, const sl_output *output)
{
    const sl_idn_discovery *scan = &watch->scan;
    const sl_idn_found *chosen = NULL;
    int matches = 0;
    bool usurped = false;
    for (const sl_idn_found *found = scan->units; found < scan->units + scan->count; found++) {
        if (is_present(scan, found) && match(watch->unit, &found->unit) >= 0) {
            chosen = found;
            matches++;
        } else if (is_present(scan, found)) {
            usurped |= place_of(&found->address, (uint8_t)watch->place) == watch->place;
        }
    }
    watch->answers = matches > 0;
    if (matches > 1)
        return doubt(watch, "more than one projector has that name; use its unit ID");
    if (chosen ? !sl_device_claims_admit_unit(output->claims, watch->claim->units, chosen->unit.id)
               : usurped)
        return doubt(watch, replaced);
    if (!chosen && scan->round <= ROUNDS_MISSED)
        return NULL;
    if (!chosen)
        return doubt(watch,
                     watch->claim->units->known ? silent : "no projector of that name answers");
    int service = watch->fixed_service ? 0 : match(watch->unit, &chosen->unit);
    if (service && watch->services > 1)
        return doubt(watch,
                     "that is the name of one service, and this output needs several; add tracks=");
    watch->place = place_of(&chosen->address, service);
    watch->doubtful = false;
    return check_unit(watch, output, &chosen->unit, service ? service : watch->first_service);
}

/* For to= alone. A unit that has answered once has to go on: when addresses are handed out anew,
 * silence is the only warning. */
static const char *look_at_addresses(sl_idn_health *watch, const sl_output *output)
{
    const sl_idn_discovery *scan = &watch->scan;
    const char *cause = NULL;
    uint64_t own = 0;
    uint64_t known = 0;
    int present = 0;
    for (const sl_idn_found *found = scan->units; found < scan->units + scan->count; found++) {
        if (!is_present(scan, found))
            continue;
        present++;
        cause = cause ? cause : check_unit(watch, output, &found->unit, watch->first_service);
        for (int i = 0; i < scan->target_count; i++) {
            if (!sl_address_equal(&found->address, &scan->targets[i]))
                continue;
            bool is_own = sl_device_claims_admit_unit(output->claims, &watch->claim->units[i],
                                                      found->unit.id);
            own |= (uint64_t)is_own << i;
            cause = is_own ? cause : replaced;
        }
    }
    for (int i = 0; i < scan->target_count; i++)
        known |= (uint64_t)watch->claim->units[i].known << i;
    watch->foreign = known & ~own;
    watch->answers = present == scan->target_count;
    if (cause || watch->answers || scan->round <= ROUNDS_MISSED)
        return cause;
    return known & ~own ? silent
                        : "the projector does not answer; for one that never does, add watch=off";
}

static const char *describe(sl_idn_health *watch, const sl_output *output, sl_idn_refusal refusal)
{
    if (refusal.verdict == SL_IDN_TAKEN)
        return NULL;
    if (refusal.whole_link)
        return refusal.verdict == SL_IDN_BUSY ? "the projector is taken by another sender"
                                              : sl_idn_fault(SL_IDN_EXCLUDED);
    char service[32] = "its default service";
    char track[SL_NAME_SIZE + 8] = "";
    if (refusal.service)
        sl_format(service, sizeof service, "service %d", refusal.service);
    if (output->caps.projector)
        sl_format(track, sizeof track, " for '%s'", track_of(watch, output, refusal.channel));
    /* OpenIDN calls a service busy when our own picture has it. */
    if (refusal.channel >= watch->services)
        sl_format(
            watch->cause, sizeof watch->cause,
            "the projector takes the picture but not the laser effects data%s; add effects=off",
            track);
    else if (refusal.verdict == SL_IDN_BUSY)
        sl_format(watch->cause, sizeof watch->cause,
                  "the projector refuses %s%s, which is taken by another sender", service, track);
    else
        sl_format(watch->cause, sizeof watch->cause,
                  "the projector refuses %s%s: it lacks that service, or this mode", service,
                  track);
    return watch->cause;
}

void sl_idn_health_poll(sl_idn_health *watch, sl_output *output)
{
    if (!watch->watch)
        return;
    if (watch->calls++ % SCAN_EVERY == 0)
        sl_idn_discovery_ask(&watch->scan);
    sl_idn_discovery_listen(&watch->scan);
    sl_idn_refusal refusal = sl_idn_acks_read(&watch->acks, output);
    const char *fault = (watch->unit ? look_for_unit : look_at_addresses)(watch, output);
    output->host->health(output, fault ? fault : describe(watch, output, refusal));
}

bool sl_idn_health_sending(sl_idn_health *watch, sl_packet *packet, bool harmful)
{
    harmful &= !watch->doubtful; /* read first: it is cleared after `place` is set */
    uint64_t place = watch->place;
    uint64_t foreign = watch->foreign;
    harmful &= !(uint8_t)place || watch->services <= 1; /* several would share the one service */
    if ((uint8_t)place)
        sl_idn_set_service(&packet->bytes, (uint8_t)place);
    sl_idn_set_sequence(&packet->bytes, watch->sequence++);
    if (watch->route.steered) {
        packet->skip = place ? 0 : UINT64_MAX;
        packet->to.v4 = (sl_address){SL_IPV4, .port = (uint16_t)(place >> 8)};
        sl_buffer address = sl_buffer_over(packet->to.v4.bytes, 4);
        sl_put_be(&address, place >> 24, 4);
    }
    /* One projector in doubt must not darken the others. */
    if (foreign && __builtin_popcountll(foreign) == watch->scan.target_count)
        harmful = false;
    else if (harmful)
        packet->skip |= foreign;
    if (watch->answers)
        sl_idn_acks_ask(&watch->acks, packet);
    return harmful;
}
