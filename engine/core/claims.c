#include "engine/core/claims.h"

#include <strings.h>

#include "base/text.h"

static bool share_an_address(const sl_port *a, const sl_port *b, char *what, size_t size)
{
    sl_address ours[SL_MOST_DESTINATIONS];
    sl_address theirs[SL_MOST_DESTINATIONS];
    sl_error ignored;
    int their_count = sl_route_destinations(&b->route, theirs, &ignored);
    for (int i = sl_route_destinations(&a->route, ours, &ignored); i-- > 0;) {
        sl_format(what, size, "the projector %s", sl_address_text(&ours[i]).text);
        for (int k = 0; k < their_count; k++)
            if (sl_address_equal(&ours[i], &theirs[k]))
                return true;
    }
    return false;
}

static bool collide(const sl_port *a, const sl_port *b, char *what, size_t size)
{
    const sl_output_caps *ours = &a->output.caps;
    const sl_output_caps *theirs = &b->output.caps;
    int first = (int)sl_max(ours->first_service, theirs->first_service);
    bool overlap = first < ours->first_service + ours->services &&
                   first < theirs->first_service + theirs->services;
    if (!a->output.needs_address || !b->output.needs_address ||
        !(ours->projector || theirs->projector) || (first && !overlap))
        return false;
    if (ours->card_id || theirs->card_id) {
        sl_format(what, size, "the sound card '%s'", ours->card_id ? ours->card_id->name : "");
        return ours->card_id && theirs->card_id && sl_card_is_same(ours->card_id, theirs->card_id);
    }
    if (ours->unit && theirs->unit && !(*ours->unit && *theirs->unit)) {
        sl_format(what, size, "the one %s, unless each is named with unit=", a->driver->name);
        return a->driver == b->driver;
    }
    sl_format(what, size, "the projector '%s'", ours->unit ? ours->unit : "");
    bool same = ours->unit && theirs->unit
                    ? strcasecmp(ours->unit, theirs->unit) == 0
                    : !ours->unit && !theirs->unit && overlap && share_an_address(a, b, what, size);
    if (overlap)
        sl_append(what, size, ", service %d", first);
    return same;
}

bool sl_claims_check(sl_port *const *ports, size_t count, const sl_port *port, sl_error *err)
{
    char what[160];
    const char *stream = port->output.caps.stream;
    for (size_t i = 0; i < count; i++) {
        const sl_port *other = ports[i];
        size_t first = sl_min_size(other->number, port->number) + 1;
        size_t second = sl_max_size(other->number, port->number) + 1;
        if (other == port)
            continue;
        if (stream[0] && strcmp(stream, other->output.caps.stream) == 0)
            return sl_misuse(err, "outputs %zu and %zu are both %s; change one with stream=", first,
                             second, stream);
        if (collide(port, other, what, sizeof what))
            return sl_misuse(err, "outputs %zu and %zu both use %s; a laser needs it alone", first,
                             second, what);
    }
    return true;
}

void sl_claims_warn_of_sound_servers(sl_port *const *ports, size_t count)
{
    const sl_output *laser = NULL;
    for (size_t i = 0; i < count; i++) {
        const sl_output *output = &ports[i]->output;
        if (output->caps.projector && output->caps.card_id && output->caps.card_id->place[0])
            laser = output;
    }
    for (size_t i = 0; laser && i < count; i++) {
        const sl_output *output = &ports[i]->output;
        if (!output->caps.projector && output->caps.card_id && !output->caps.card_id->place[0])
            sl_warn(output->log,
                    "%s: a sound server could move this sound to the card of %s; name a hw: "
                    "device, or keep the server off that card",
                    output->name, laser->name);
    }
}
