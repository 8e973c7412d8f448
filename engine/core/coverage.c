#include "engine/core/coverage.h"

#include "base/text.h"

typedef struct {
    sl_port *const *ports;
    size_t count;
    const sl_playlist *playlist;
    size_t zone, item, track;
} search;

static bool plays(const search *at, const sl_port *port)
{
    const sl_selection *selection =
        at->playlist->selections ? at->playlist->selections[port->place] : &port->selection;
    return !port->stands_in && sl_port_zones(port).heard & sl_zone_bit(at->zone) &&
           selection->lanes[at->item][at->track] != SL_NO_LANE;
}

static bool sends(const sl_port *port, const sl_track *track, uint16_t universe)
{
    if (!port->output.caps.by_channel)
        return port->driver->sends_universe(&port->output, universe);
    sl_channel_span span = sl_track_channels(track, universe);
    return span.end && (port->driver->sends_universe(&port->output,
                                                     (uint16_t)(span.first / SL_DMX_SLOTS + 1)) ||
                        port->driver->sends_universe(
                            &port->output, (uint16_t)((span.end - 1) / SL_DMX_SLOTS + 1)));
}

/* With a negative universe, whether any port plays the track at all. */
static bool is_sent(const search *at, int64_t universe)
{
    for (size_t i = 0; i < at->count; i++) {
        const sl_port *port = at->ports[i];
        if (plays(at, port) &&
            (universe < 0 || sends(port, &at->playlist->items[at->item].show->tracks[at->track],
                                   (uint16_t)universe)))
            return true;
    }
    return false;
}

/* Lists them as 1-4+9, and returns how many there are. */
static int64_t list_unsent(const search *at, const sl_track *track, char *text, size_t size)
{
    int64_t count = 0;
    for (size_t a = 0; a < track->address_count; a++) {
        int64_t first = (int64_t)track->addresses[a];
        int64_t last = first;
        if (is_sent(at, first))
            continue;
        for (; a + 1 < track->address_count && (int64_t)track->addresses[a + 1] == last + 1 &&
               !is_sent(at, last + 1);
             a++)
            last++;
        sl_append(text, size, "%s%lld", count ? "+" : "", (long long)first);
        if (last > first)
            sl_append(text, size, "-%lld", (long long)last);
        count += last - first + 1;
    }
    return count;
}

static bool came_before(const sl_playlist *playlist, size_t item)
{
    for (size_t i = 0; i < item; i++)
        if (playlist->items[i].file == playlist->items[item].file)
            return true;
    return false;
}

/* False where no list of controllers speaks for the track. xLights rounds a sequence up to a
 * multiple of four channels. */
static bool check_layout(const search *at, const sl_show *show, const sl_track *track,
                         const sl_log *log)
{
    int64_t mapped = at->ports[0]->context->pixel_channels;
    int64_t own = track->layout.channels;
    if (mapped && own && (own < mapped || own > mapped + 3))
        sl_warn(log,
                "%s: the track '%s' has %lld channels, and the controllers have %lld; it was "
                "probably made for another layout, so render it again",
                show->name, track->name, (long long)own, (long long)mapped);
    return mapped && own;
}

void sl_warn_of_unsent(sl_port *const *ports, size_t count, const sl_playlist *playlist,
                       size_t zone, const sl_log *log)
{
    for (search at = {ports, count, playlist, .zone = zone}; at.item < playlist->count; at.item++) {
        const sl_show *show = playlist->items[at.item].file;
        char tracks[400] = "";
        int64_t unplayed = 0;
        if (came_before(playlist, at.item))
            continue;
        for (at.track = 0; at.track < show->manifest.track_count; at.track++) {
            const sl_track *track = &show->manifest.tracks[at.track];
            char numbers[200] = "";
            if (!is_sent(&at, -1)) {
                sl_append(tracks, sizeof tracks, "%s'%s' (%s)", unplayed++ ? ", " : "", track->name,
                          sl_kind_name(track->kind));
                continue;
            }
            if (check_layout(&at, show, track, log))
                continue;
            int64_t unsent =
                track->kind == SL_KIND_DMX ? list_unsent(&at, track, numbers, sizeof numbers) : 0;
            if (unsent)
                sl_warn(log, "%s: no output sends universe%s %s of the track '%s'", show->name,
                        sl_plural(unsent), numbers, track->name);
        }
        if (unplayed)
            sl_warn(log, "%s: no output plays the track%s %s", show->name, sl_plural(unplayed),
                    tracks);
    }
}

static bool has_universe(sl_port *const *ports, size_t count, uint16_t universe)
{
    for (size_t i = 0; i < count; i++)
        if (!ports[i]->stands_in && ports[i]->driver->sends_universe &&
            ports[i]->driver->sends_universe(&ports[i]->output, universe))
            return true;
    return false;
}

void sl_warn_of_unsent_safe(sl_port *const *ports, size_t count, const sl_safe_levels *safe,
                            const sl_log *log)
{
    for (size_t i = 0; safe && i < safe->count; i++) {
        uint16_t universe = safe->rules[i].universe;
        size_t first = 0;
        while (safe->rules[first].universe != universe)
            first++;
        if (first == i && !has_universe(ports, count, universe))
            sl_warn(log, "safe: no output sends universe %d while no show has it", universe);
    }
}
