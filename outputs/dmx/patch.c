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

bool sl_dmx_parse_gap(const char *text, void *value, sl_error *err)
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
    {"patch", SL_PATCH_RULE_FORM,
     "make universes from N on of these channels, and send nothing else; repeatable", NULL,
     SL_OPTION_PARSED, FIELD(rules), .repeats = true, .parse = sl_parse_patch_rule},
    {"pad", "on|off", "send 512 slots even where the show has fewer", "off", SL_OPTION_BOOL,
     .offset = FIELD(pad)},
    {"gap", "TIME", "between packets, for small receivers; 60us suits 100 Mbit/s", "0",
     SL_OPTION_PARSED, FIELD(gap), .parse = sl_dmx_parse_gap},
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
            return sl_misuse(err, "one output takes %zu addresses; add another", index);
        patch->own[index] = found[i];
        route->own_count = sl_max_size(route->own_count, index + 1);
        *bits |= UINT64_C(1) << index;
    }
    return count >= 0;
}

static bool clashes(const sl_dmx_patch *patch, const sl_dmx_line *line)
{
    for (const sl_universe *universe = sl_dmx_patch_first(patch); universe;
         universe = universe->next) {
        const sl_dmx_line *other = sl_dmx_line_of(universe);
        if (other->sent && other->number == line->number && ~(other->skip | line->skip))
            return true;
    }
    return false;
}

/* An address that is two destinations could be sent one universe twice. */
static bool check_named_once(const sl_route *route, sl_error *err)
{
    sl_address all[SL_MOST_DESTINATIONS];
    int count = route->to ? sl_route_destinations(route, all, err) : 0;
    for (int i = (int)route->own_count; i < count; i++)
        for (size_t own = 0; own < route->own_count; own++)
            if (sl_address_equal(&all[i], &route->own[own]))
                return sl_misuse(err,
                                 "patch: %s is named by to= and after @; name it in one way only",
                                 sl_address_host(&all[i]).text);
    return count >= 0;
}

static bool resolve_routes(sl_dmx_patch *patch, sl_route *route, sl_error *err)
{
    route->own = patch->own;
    for (size_t r = 0; r < patch->routes.count; r++)
        if (patch->routes.routes[r].to &&
            !find_destinations(patch, route, patch->routes.routes[r].to, &patch->route_bits[r],
                               err))
            return sl_fail_at(err, "route");
    for (size_t r = 0; r < patch->rules.count; r++) {
        sl_patch_rule *rule = &patch->rules.rules[r];
        if (rule->to && !find_destinations(patch, route, rule->to, &rule->destinations, err))
            return sl_fail_at(err, "patch");
    }
    if (patch->rules.count && !check_named_once(route, err))
        return false;
    patch->own_bits = (UINT64_C(1) << route->own_count) - 1;
    patch->routed_only = route->own_count && !route->to && !route->iface && !route->host;
    return true;
}

static bool patch_by_channel(sl_dmx_patch *patch, sl_error *err)
{
    if (patch->config.frame) {
        if ((patch->lines = sl_alloc(1, sizeof *patch->lines, err)))
            patch->lines->sent = true;
        return patch->lines && sl_channel_patch_init(&patch->channels, patch->config.frame, 1, err);
    }
    if (patch->universes.count || patch->shift || patch->routes.count)
        return sl_misuse(
            err, "patch= says all that is sent, so leave out universes=, shift= and route=");
    sl_patch_layout layout = {patch->config.lowest, patch->config.highest,
                              .others = patch->routed_only ? 0 : ~patch->own_bits};
    bool ok = sl_patch_rules_lay(&patch->rules, &layout, err) &&
              sl_channel_patch_init(&patch->channels, layout.runs, layout.run_count, err);
    patch->lines = layout.lines;
    free(layout.runs);
    return ok;
}

static bool lay_line(void *context, sl_universe *universe, sl_error *err)
{
    sl_dmx_patch *patch = context;
    const sl_dmx_patch_config *config = &patch->config;
    if (patch->lines) {
        *sl_dmx_line_of(universe) = patch->lines[universe->number];
        return true;
    }
    int64_t own = universe->number;
    size_t r = 0;
    while (r < patch->routes.count &&
           (own < patch->routes.routes[r].first || own > patch->routes.routes[r].last))
        r++;
    const sl_dmx_route *rule = r < patch->routes.count ? &patch->routes.routes[r] : NULL;
    int64_t number =
        rule && rule->renumbered >= 0 ? rule->renumbered + own - rule->first : own + patch->shift;
    bool routed = rule && rule->to;
    if (!routed && patch->routed_only)
        return true;
    if (number < config->lowest || number > config->highest) {
        if (!patch->has_left_out)
            sl_warn(patch->output->log,
                    "%s: universe %lld is left out, as any is that lies outside %lld to %lld; "
                    "shift= renumbers them",
                    patch->output->name, (long long)number, (long long)config->lowest,
                    (long long)config->highest);
        patch->has_left_out = true;
        return true;
    }
    sl_dmx_line *line = sl_dmx_line_of(universe);
    *line = (sl_dmx_line){(uint16_t)number, true,
                          .skip = routed ? ~patch->route_bits[r] : patch->own_bits};
    return sl_numbers_add(&patch->taken, (uint16_t)number) || !clashes(patch, line) ||
           sl_misuse(err, "route: two universes would reach one place as number %lld",
                     (long long)number);
}

static void send_universe(void *context, const sl_universe *universe, sl_samples at,
                          sl_dmx_reason reason)
{
    const sl_dmx_patch *patch = context;
    patch->config.send(patch->output, universe, at, reason);
}

static void pass_tick(void *context, sl_samples at)
{
    const sl_dmx_patch *patch = context;
    if (patch->config.tick)
        patch->config.tick(patch->output, at);
}

static void withdraw(void *context, sl_samples from)
{
    const sl_dmx_patch *patch = context;
    sl_dmx_patch_withdraw(patch, from, sl_dmx_packet_is_void);
}

static void warn_of_losses(const sl_dmx_patch *patch, const sl_output *output, sl_steps steps)
{
    sl_samples step = steps.usual;
    int64_t interval = patch->refresh.interval.n;
    if (step.n < interval)
        sl_warn(output->log,
                "%s: the show changes %.3g times a second, and is thinned to %.3g; if the "
                "receivers can take more, add max_rate=%.0f",
                output->name, output->rate / (double)step.n,
                sl_dmx_refresh_thins(&patch->refresh, step)
                    ? output->rate / (double)(step.n * sl_scale_ceil(interval, 1, step.n))
                    : patch->max_rate,
                ceil(output->rate / (double)step.n));
    else if (steps.shortest.n < interval - interval / 3)
        sl_note(output->log,
                "%s: now and then two changes are as little as %s apart, and the second then waits "
                "for the next packet",
                output->name, sl_duration_text(sl_nanos_of(steps.shortest, output->rate)).text);
    int64_t burst = patch->gap.ns * (int64_t)patch->refresh.state.count;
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
    for (const sl_universe *universe = sl_dmx_patch_first(patch); universe;
         universe = universe->next)
        sent += sl_dmx_line_of(universe)->sent;
    return choice == SHORTCUT_AUTO ? sent > MANY_UNIVERSES : choice == SHORTCUT_ON;
}

bool sl_dmx_patch_add(sl_dmx_patch *patch, const sl_selection *selection, size_t *packets,
                      sl_error *err)
{
    const sl_output *output = patch->output;
    sl_dmx_refresh *refresh = &patch->refresh;
    if (!sl_dmx_state_add(sl_dmx_refresh_show(refresh), selection, err) ||
        !sl_dmx_state_add_safe(
            sl_dmx_refresh_show(refresh),
            sl_output_safe_levels(output, patch->universes.count || patch->lines), err))
        return false;
    sl_steps steps = sl_selection_steps(selection, SL_KIND_DMX);
    if (steps.shortest.n < patch->shortest_step.n)
        warn_of_losses(patch, output, steps);
    patch->shortest_step.n = sl_min(patch->shortest_step.n, steps.shortest.n);
    int64_t spacing = selection->lane_count[SL_KIND_DMX] > 1 || selection->decks > 1
                          ? refresh->interval.n
                          : sl_clamp(steps.shortest.n, refresh->interval.n, refresh->pace.n);
    int64_t waiting =
        refresh->pace.n + patch->sync_delay.n + sl_output_millis(output, BUILD_AHEAD_MS).n;
    *packets = refresh->state.count * (size_t)(waiting / spacing + 4) +
               (size_t)(waiting / sl_output_millis(output, BURST_GAP_MS).n);
    return true;
}

bool sl_dmx_patch_init(sl_dmx_patch *patch, const sl_dmx_patch_config *config, sl_output *output,
                       sl_route *route, sl_error *err)
{
    sl_dmx_refresh *refresh = &patch->refresh;
    bool by_channel = config->frame || patch->rules.count;
    sl_dmx_refresh_config pacing = {.send = send_universe,
                                    .tick = pass_tick,
                                    .withdraw = withdraw,
                                    .context = patch,
                                    .only = patch->universes.count ? &patch->universes : NULL,
                                    .channels = by_channel ? &patch->channels : NULL,
                                    .rate = output->rate,
                                    .max_rate = patch->max_rate,
                                    .own_size = sizeof(sl_dmx_line) + config->own_size,
                                    .added = lay_line};
    size_t packets = 0;
    patch->config = *config;
    patch->output = output;
    patch->burst_start.n = SL_NEVER;
    patch->shortest_step.n = SL_NEVER + 1;
    patch->burst_end.n = patch->last_tick_synced.n = -SL_NEVER;
    patch->sync_delay.n = config->sync || config->frame ? patch->sync_delay.n : 0;
    if (!resolve_routes(patch, route, err) || (by_channel && !patch_by_channel(patch, err)) ||
        !sl_dmx_refresh_init(refresh, &pacing, output->selection, err) ||
        !sl_dmx_patch_add(patch, output->selection, &packets, err))
        return false;
    route->segments = sl_dmx_patch_takes_shortcut(patch, patch->segment);
    output->caps = (sl_output_caps){
        .lookahead = {refresh->pace.n + patch->sync_delay.n},
        .early = sl_nanos_of(patch->sync_delay, output->rate),
        .max_late = {MAX_LATE_MS * SL_MILLISECOND},
        .tail = {SL_DMX_ENDING_PACES * refresh->pace.n},
        .packets = packets,
        .gap = patch->gap,
        .precise = true,
        .bursty = true,
        .rewinds = true,
        .by_channel = by_channel,
    };
    return true;
}

void sl_dmx_patch_free(sl_dmx_patch *patch)
{
    sl_channel_patch_free(&patch->channels);
    sl_dmx_refresh_free(&patch->refresh);
    free(patch->lines);
}

bool sl_dmx_patch_takes(const sl_dmx_patch *patch, uint16_t universe)
{
    return patch->lines ? sl_dmx_state_find(&patch->channels.show, universe) != NULL
                        : sl_dmx_patch_line(patch, universe) != NULL;
}

sl_dmx_line *sl_dmx_patch_line(const sl_dmx_patch *patch, uint16_t universe)
{
    const sl_universe *found = sl_dmx_state_find(&patch->refresh.state, universe);
    return found && sl_dmx_line_of(found)->sent ? sl_dmx_line_of(found) : NULL;
}

void sl_dmx_patch_withdraw(const sl_dmx_patch *patch, sl_samples from, sl_packet_test *is_void)
{
    sl_output *output = patch->output;
    output->host->withdraw(
        output, sl_nanos_of(SL_SAMPLES(from.n - patch->sync_delay.n), output->rate), is_void);
}

void sl_dmx_patch_recall(sl_dmx_patch *patch, const sl_cycle *cycle)
{
    sl_dmx_refresh_recall(&patch->refresh, cycle);
}

static void end_burst_before(sl_dmx_patch *patch, sl_output *output, sl_samples at)
{
    if (patch->burst_start.n == SL_NEVER ||
        (at.n - patch->burst_end.n <= sl_output_millis(output, BURST_GAP_MS).n &&
         at.n - patch->burst_start.n <= sl_output_millis(output, LONGEST_BURST_MS).n))
        return;
    patch->config.sync(output, sl_nanos_of(patch->burst_end, output->rate));
    patch->burst_start.n = SL_NEVER;
}

sl_packet *sl_dmx_patch_packet(sl_dmx_patch *patch, sl_output *output, uint16_t universe,
                               sl_samples at, sl_dmx_reason reason)
{
    const sl_dmx_line *line = sl_dmx_patch_line(patch, universe);
    if (!line)
        return NULL;
    if (patch->config.sync && reason == SL_DMX_CHANGE) {
        end_burst_before(patch, output, at);
        patch->burst_end.n =
            patch->burst_start.n == SL_NEVER ? at.n : sl_max(patch->burst_end.n, at.n);
        patch->burst_start.n = sl_min(patch->burst_start.n, at.n);
    } else if (patch->config.sync && reason == SL_DMX_REFRESH &&
               at.n != patch->last_tick_synced.n) {
        patch->last_tick_synced = at;
        patch->config.sync(output, sl_nanos_of(at, output->rate));
    }
    sl_packet *packet = output->host->packet(
        output, sl_nanos_of(SL_SAMPLES(at.n - patch->sync_delay.n), output->rate), line->number);
    if (packet) {
        packet->tag = universe;
        packet->owner = &patch->refresh;
        packet->skip = line->skip;
        packet->must_send = patch->refresh.closing;
    }
    return packet;
}

void sl_dmx_patch_process(sl_dmx_patch *patch, sl_output *output, const sl_cycle *cycle)
{
    if (cycle->rewound && cycle->moved != SL_ALL_ZONES) /* other zones' packets wait for it */
        end_burst_before(patch, output, SL_SAMPLES(SL_NEVER));
    if (cycle->rewound) {
        patch->burst_start.n = SL_NEVER;
        patch->last_tick_synced.n = -SL_NEVER;
    }
    sl_dmx_refresh_process(&patch->refresh, cycle);
    end_burst_before(patch, output, cycle->end);
}
