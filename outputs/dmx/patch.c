#include "outputs/dmx/patch.h"

#include <math.h>
#include <stdlib.h>

#include "base/text.h"

/* A recorded frame's universes lie a little apart, and share one sync packet. */
enum { MAX_LATE_MS = 100, BUILD_AHEAD_MS = 10, BURST_GAP_MS = 1, LONGEST_BURST_MS = 8 };

enum { SHORTCUT_AUTO, SHORTCUT_ON, MANY_UNIVERSES = 1024 };

static bool parse_route(const char *text, void *value, sl_error *err)
{
    sl_dmx_routes *routes = value;
    if (routes->count == SL_MOST_DMX_ROUTES)
        return sl_fail(err, "one output takes %d routes", SL_MOST_DMX_ROUTES);
    char universes[64];
    const char *at = strchr(text, '@');
    sl_dmx_route *route = &routes->routes[routes->count++];
    *route = (sl_dmx_route){.renumbered = -1, .to = at ? at + 1 : NULL};
    sl_format(universes, sizeof universes, "%.*s", (int)strcspn(text, "@"), text);
    char *colon = strchr(universes, ':');
    if (colon)
        *colon++ = '\0';
    return sl_parse_range(universes, &route->first, &route->last, err) &&
           (!colon || sl_parse_int(colon, 0, UINT16_MAX, &route->renumbered, err));
}

static bool parse_gap(const char *text, void *value, sl_error *err)
{
    sl_nanos *gap = value;
    if (!sl_parse_duration(text, SL_MICROSECONDS, gap, err))
        return false;
    return gap->ns <= 10 * SL_MILLISECOND ||
           sl_fail(err, "'%s' is more than 10 ms; microseconds are written 60us", text);
}

#define FIELD(name) offsetof(sl_dmx_patch, name)

const sl_option sl_dmx_patch_options[] = {
    {"max_rate", "HZ", "the most packets a second for one universe", "44", SL_OPTION_REAL,
     FIELD(max_rate), .low = 10, .high = 100000},
    {"universes", "1-64+100", "only these of the show's universes", NULL, SL_OPTION_PARSED,
     FIELD(universes), .parse = sl_numbers_parse},
    {"shift", "N", "add this to universe numbers", "0", SL_OPTION_INT, FIELD(shift),
     .low = -UINT16_MAX, .high = UINT16_MAX},
    {"route", "1-4[:N][@ADDR+ADDR]",
     "number these universes from N, or send them there; repeatable", NULL, SL_OPTION_PARSED,
     FIELD(routes), .repeats = true, .parse = parse_route},
    {"pad", "on|off", "send 512 slots even where the show has fewer", "off", SL_OPTION_BOOL,
     .offset = FIELD(pad)},
    {"gap", "TIME", "between packets, for small receivers; 60us suits 100 Mbit/s", "0",
     SL_OPTION_PARSED, FIELD(gap), .parse = parse_gap},
    {"segment", SL_DMX_SHORTCUT_CHOICES,
     "hand unicast bursts to the kernel in one piece; auto does above 1024 universes", "auto",
     SL_OPTION_CHOICE, .offset = FIELD(segment)},
    {"sync_delay", "TIME", "by which data goes before its sync packet", "0", SL_OPTION_TIME,
     FIELD(sync_delay), .high = 0.02},
    {0},
};

/* The bits of a route's destinations, which are added to the output's own if they are new. */
static bool find_destinations(sl_dmx_patch *patch, sl_route *route, const char *to, uint64_t *bits,
                              sl_error *err)
{
    sl_address found[SL_MOST_DESTINATIONS];
    int count =
        sl_route_destinations(&(sl_route){to, route->iface, .port = route->port}, found, err);
    for (int i = 0; i < count; i++) {
        size_t index = 0;
        while (index < route->own_count && !sl_address_equal(&patch->own[index], &found[i]))
            index++;
        if (index == SL_MOST_DESTINATIONS - 2)
            return sl_misuse(err, "route: one output takes %zu addresses; add another", index);
        patch->own[index] = found[i];
        route->own_count = sl_max_size(route->own_count, index + 1);
        *bits |= UINT64_C(1) << index;
    }
    return count >= 0 || sl_fail_at(err, "route");
}

static bool clashes(const sl_dmx_patch *patch, size_t index)
{
    const sl_dmx_line *line = &patch->lines[index];
    for (const sl_dmx_line *other = patch->lines; other < line; other++)
        if (other->sent && other->number == line->number && ~(other->skip | line->skip))
            return true;
    return false;
}

static bool lay_lines(sl_dmx_patch *patch, const sl_output *output, sl_route *route, int64_t lowest,
                      int64_t highest, sl_error *err)
{
    uint64_t bits[SL_MOST_DMX_ROUTES] = {0};
    route->own = patch->own;
    for (size_t r = 0; r < patch->routes.count; r++)
        if (patch->routes.routes[r].to &&
            !find_destinations(patch, route, patch->routes.routes[r].to, &bits[r], err))
            return false;
    sl_numbers taken = {0};
    size_t left_out = 0;
    for (size_t i = 0; i < patch->count; i++) {
        int64_t own =
            (int64_t)((const sl_universe *)sl_table_at(&patch->refresh.state.universes, i))->number;
        size_t r = 0;
        while (r < patch->routes.count &&
               (own < patch->routes.routes[r].first || own > patch->routes.routes[r].last))
            r++;
        const sl_dmx_route *rule = r < patch->routes.count ? &patch->routes.routes[r] : NULL;
        int64_t number = rule && rule->renumbered >= 0 ? rule->renumbered + own - rule->first
                                                       : own + patch->shift;
        bool routed = rule && rule->to;
        if (!routed && route->own_count && !route->to && !route->iface)
            continue;
        if (number < lowest || number > highest) {
            if (left_out++ == 0)
                sl_warn(output->log,
                        "%s: universe %lld is left out, as any is that lies outside %lld to %lld; "
                        "shift= renumbers them",
                        output->name, (long long)number, (long long)lowest, (long long)highest);
            continue;
        }
        patch->lines[i] = (sl_dmx_line){(uint16_t)number, true,
                                        routed ? ~bits[r] : (UINT64_C(1) << route->own_count) - 1};
        if (!sl_numbers_add(&taken, (uint16_t)number) && clashes(patch, i))
            return sl_misuse(err, "route: two universes would reach one place as number %lld",
                             (long long)number);
    }
    return true;
}

static void warn_of_losses(const sl_dmx_patch *patch, const sl_output *output, sl_steps steps)
{
    sl_samples step = steps.usual;
    int64_t interval = patch->refresh.interval.n;
    if (step.n < interval || steps.shortest.n < interval - interval / 3)
        sl_warn(output->log,
                "%s: the show's changes come as little as %s apart, and are thinned to %g a "
                "second; if the receivers can take more, add max_rate=%.0f",
                output->name, sl_duration_text(sl_nanos_of(steps.shortest, output->rate)).text,
                patch->max_rate, ceil(output->rate / (double)steps.shortest.n));
    int64_t burst = patch->gap.ns * (int64_t)patch->count;
    if (burst >
        sl_nanos_of(SL_SAMPLES(sl_clamp(step.n, patch->refresh.interval.n, patch->refresh.pace.n)),
                    output->rate)
            .ns)
        sl_warn(output->log, "%s: with this gap= a frame takes %s to send, so some will be lost",
                output->name, sl_duration_text(SL_NANOS(burst)).text);
}

bool sl_dmx_patch_takes_shortcut(const sl_dmx_patch *patch, int choice)
{
    size_t sent = 0;
    for (size_t i = 0; i < patch->count; i++)
        sent += patch->lines[i].sent;
    return choice == SHORTCUT_AUTO ? sent > MANY_UNIVERSES : choice == SHORTCUT_ON;
}

bool sl_dmx_patch_init(sl_dmx_patch *patch, const sl_dmx_patch_config *config, sl_output *output,
                       sl_route *route, sl_error *err)
{
    sl_dmx_refresh *refresh = &patch->refresh;
    sl_dmx_refresh_config pacing = {.send = config->send,
                                    .tick = config->tick,
                                    .context = output,
                                    .only = patch->universes.count ? &patch->universes : NULL,
                                    .rate = output->rate,
                                    .max_rate = patch->max_rate};
    patch->sync = config->sync;
    if (!sl_dmx_refresh_init(refresh, &pacing, output->selection, err))
        return false;
    size_t universes = patch->count = sl_dmx_refresh_count(refresh);
    patch->lines = sl_alloc_resident(universes, sizeof *patch->lines, err);
    patch->sequences = sl_alloc_resident(universes, 1, err);
    if (!patch->lines || !patch->sequences ||
        !lay_lines(patch, output, route, config->lowest, config->highest, err))
        return false;
    sl_steps steps = sl_selection_steps(output->selection, SL_KIND_DMX);
    sl_samples step = steps.shortest;
    warn_of_losses(patch, output, steps);
    route->segments = sl_dmx_patch_takes_shortcut(patch, patch->segment);
    patch->burst_start.n = SL_NEVER;
    patch->burst_end.n = patch->last_tick_synced.n = -SL_NEVER;
    patch->sync_delay.n = patch->sync ? patch->sync_delay.n : 0;

    int64_t spacing = output->selection->lane_count[SL_KIND_DMX] > 1
                          ? refresh->interval.n
                          : sl_clamp(step.n, refresh->interval.n, refresh->pace.n);
    int64_t waiting =
        refresh->pace.n + patch->sync_delay.n + sl_output_millis(output, BUILD_AHEAD_MS).n;
    output->caps = (sl_output_caps){
        .lookahead = {refresh->pace.n + patch->sync_delay.n},
        .early = sl_nanos_of(patch->sync_delay, output->rate),
        .max_late = {MAX_LATE_MS * SL_MILLISECOND},
        .tail = {SL_DMX_ENDING_PACES * refresh->pace.n},
        .packets = universes * (size_t)(waiting / spacing + 4) +
                   (size_t)(waiting / sl_output_millis(output, BURST_GAP_MS).n),
        .gap = patch->gap,
        .precise = true,
        .bursty = true,
        .rewinds = true,
    };
    return true;
}

void sl_dmx_patch_free(sl_dmx_patch *patch)
{
    sl_dmx_refresh_free(&patch->refresh);
    free(patch->lines);
    free(patch->sequences);
}

bool sl_dmx_patch_find(const sl_dmx_patch *patch, uint16_t number, size_t *index)
{
    const sl_table *universes = &patch->refresh.state.universes;
    const sl_universe *universe = sl_table_find(universes, number);
    if (universe)
        *index = (size_t)(universe - (const sl_universe *)universes->items);
    return universe != NULL;
}

static void end_burst_before(sl_dmx_patch *patch, sl_output *output, sl_samples at)
{
    if (patch->burst_start.n == SL_NEVER ||
        (at.n - patch->burst_end.n <= sl_output_millis(output, BURST_GAP_MS).n &&
         at.n - patch->burst_start.n <= sl_output_millis(output, LONGEST_BURST_MS).n))
        return;
    patch->sync(output, sl_nanos_of(patch->burst_end, output->rate));
    patch->burst_start.n = SL_NEVER;
}

sl_packet *sl_dmx_patch_packet(sl_dmx_patch *patch, sl_output *output, size_t index, sl_samples at,
                               sl_dmx_reason reason)
{
    assert(index < patch->count);
    const sl_dmx_line *line = &patch->lines[index];
    if (!line->sent)
        return NULL;
    if (patch->sync && reason == SL_DMX_CHANGE) {
        end_burst_before(patch, output, at);
        patch->burst_end.n =
            patch->burst_start.n == SL_NEVER ? at.n : sl_max(patch->burst_end.n, at.n);
        patch->burst_start.n = sl_min(patch->burst_start.n, at.n);
    } else if (patch->sync && reason == SL_DMX_REFRESH && at.n != patch->last_tick_synced.n) {
        patch->last_tick_synced = at;
        patch->sync(output, sl_nanos_of(at, output->rate));
    }
    sl_packet *packet = output->host->packet(
        output, sl_nanos_of(SL_SAMPLES(at.n - patch->sync_delay.n), output->rate), line->number);
    if (packet) {
        packet->tag = (uint32_t)index;
        packet->skip = line->skip;
        packet->must_send = patch->refresh.closing;
    }
    return packet;
}

void sl_dmx_patch_process(sl_dmx_patch *patch, sl_output *output, const sl_cycle *cycle)
{
    if (cycle->rewound) {
        patch->burst_start.n = SL_NEVER;
        patch->last_tick_synced.n = -SL_NEVER;
    }
    sl_dmx_refresh_process(&patch->refresh, cycle);
    end_burst_before(patch, output, cycle->end);
}
