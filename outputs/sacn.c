/* The sACN (ANSI E1.31) output. */
#include <math.h>
#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/sacn.h"
#include "outputs/dmx_pacer.h"
#include "outputs/output.h"

enum { PATIENCE_MS = 100, BUILD_AHEAD_MS = 10, SHOWS_PRIORITY = -1 };

typedef struct {
    sl_route route;
    double max_rate;
    int64_t priority;
    bool pad;
    const char *name;
    sl_sacn_source source;
    sl_dmx_pacer pacer;
    uint8_t *sequences;
} sacn;

static bool parse_priority(const char *text, void *value, sl_error *err)
{
    *(int64_t *)value = SHOWS_PRIORITY;
    return strcmp(text, "show") == 0 || sl_parse_int(text, 0, 200, value, err);
}

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "unicast to these receivers, each with an optional :PORT", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sacn, route.to)},
    {"iface", "NAME", "multicast through this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sacn, route.iface)},
    {"max_rate", "HZ", "the most packets a second for one universe", "44", SL_OPTION_REAL,
     offsetof(sacn, max_rate), .low = 10, .high = 100000},
    {"priority", "0-200", "the priority of every universe", "show", SL_OPTION_PARSED,
     offsetof(sacn, priority), .parse = parse_priority},
    {"pad", "on|off", "send 512 slots even where the show has fewer", "off", SL_OPTION_BOOL,
     .offset = offsetof(sacn, pad)},
    {"name", "TEXT", "the source name that receivers show", "showlock", SL_OPTION_TEXT,
     .offset = offsetof(sacn, name)},
    {0},
};

static bool is_valid(uint64_t universe)
{
    return universe >= 1 && universe <= SL_SACN_LAST_UNIVERSE;
}

static void make_packet(void *context, size_t index, sl_samples at, bool terminated)
{
    sl_output *output = context;
    const sacn *self = output->state;
    const sl_universe *universe = sl_table_at(&self->pacer.state.universes, index);
    if (!is_valid(universe->number))
        return;
    sl_packet *packet =
        output->host->packet(output, sl_nanos_of(at, output->rate), (uint32_t)index);
    if (!packet)
        return;
    packet->vital = self->pacer.closing;
    packet->to = sl_sacn_group((uint16_t)universe->number);
    sl_sacn_data data = {
        .universe = (uint16_t)universe->number,
        .priority = self->priority == SHOWS_PRIORITY ? universe->priority : (uint8_t)self->priority,
        .options = terminated ? SL_SACN_TERMINATED : 0,
        .slots = self->pad ? SL_DMX_SLOTS : universe->slots,
        .levels = universe->levels,
    };
    sl_sacn_write_data(&packet->bytes, &self->source, &data);
}

static void warn_of_losses(const sl_output *output, sl_samples step)
{
    const sacn *self = output->state;
    double rate = output->rate / (double)step.n;
    if (step.n < self->pacer.interval.n)
        sl_warn(output->log,
                "%s: the show changes up to %.4g times a second and is thinned to %g or fewer; if "
                "the receivers can take more, add max_rate=%.0f",
                output->name, rate, self->max_rate, ceil(rate));
    for (size_t i = 0; i < self->pacer.state.universes.count; i++) {
        const sl_universe *universe = sl_table_at(&self->pacer.state.universes, i);
        if (!is_valid(universe->number))
            sl_warn(output->log, "%s: universe %d is left out; sACN has 1 to %d", output->name,
                    (int)universe->number, SL_SACN_LAST_UNIVERSE);
    }
}

static bool open_sacn(sl_output *output, sl_error *err)
{
    sacn *self = output->state;
    sl_dmx_pacer *pacer = &self->pacer;
    memcpy(self->source.cid, output->id, sizeof self->source.cid);
    sl_copy_name(self->source.name, sizeof self->source.name, self->name);
    *pacer = (sl_dmx_pacer){.send = make_packet, .context = output};
    if (!sl_dmx_pacer_init(pacer, output->selection, output->rate, self->max_rate, err))
        return false;
    size_t universes = pacer->state.universes.count;
    self->sequences = sl_alloc_resident(universes, 1, err);
    sl_samples step = sl_selection_shortest_step(output->selection, SL_KIND_DMX);
    warn_of_losses(output, step);

    int64_t spacing = output->selection->lane_count[SL_KIND_DMX] > 1
                          ? pacer->interval.n
                          : sl_clamp(step.n, pacer->interval.n, pacer->pace.n);
    int64_t waiting = pacer->pace.n + sl_output_millis(output, BUILD_AHEAD_MS).n;
    output->plan = (sl_plan){
        .lookahead = pacer->pace,
        .patience = {PATIENCE_MS * SL_MILLISECOND},
        .tail = {SL_DMX_ENDING_PACES * pacer->pace.n},
        .packets = universes * (size_t)(waiting / spacing + 3),
        .packet_size = SL_SACN_LARGEST_DATA,
        .precise = true,
        .bulk = true,
    };
    self->route.port = SL_SACN_PORT;
    return self->sequences && output->host->connect(output, &self->route, NULL, err);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    sacn *self = output->state;
    sl_dmx_pacer_process(&self->pacer, cycle);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    sacn *self = output->state;
    sl_sacn_set_sequence(&packet->bytes, self->sequences[packet->order]++);
}

static void close_sacn(sl_output *output)
{
    sacn *self = output->state;
    sl_dmx_pacer_free(&self->pacer);
    free(self->sequences);
}

const sl_driver sl_sacn_driver = {
    .version = SL_OUTPUT_VERSION,
    .name = "sacn",
    .summary = "DMX as sACN (ANSI E1.31)",
    .example = "sacn:to=192.0.2.7",
    .kinds = SL_KIND_BIT(SL_KIND_DMX),
    .options = options,
    .state_size = sizeof(sacn),
    .open = open_sacn,
    .process = process,
    .sending = sending,
    .close = close_sacn,
};
