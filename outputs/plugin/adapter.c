#include "outputs/plugin/adapter.h"

#include "base/text.h"
#include "formats/wire/otp_modules.h"
#include "outputs/audio/mixer.h"
#include "outputs/dmx/state.h"
#include "outputs/laser/guard_log.h"
#include "outputs/laser/scanner.h"
#include "outputs/plugin/instance.h"
#include <stdlib.h>

enum { MAX_LATE_MS = 100, SOUND_VALUES = 440 };
enum { SPARE_CALLS = 512, CALLS_A_LASER = 256, CALLS_AN_ADDRESS = 8 };

/* In the order in which those of one sample are made. */
typedef enum { TRANSPORT, CUE, DMX, TRANSFORM, LASER, SOUND } call_kind;

typedef struct {
    int64_t sample, amount; /* the latter is a position or a duration */
    int number, count;
    bool cut;
    union {
        char name[SL_NAME_SIZE];
        uint8_t levels[SL_DMX_SLOTS];
        showlock_pose pose;
        showlock_beam beams[SL_LARGEST_BLOCK];
        int32_t sound[SOUND_VALUES];
    };
} call;

typedef struct {
    const char *values[SHOWLOCK_PLUGIN_MOST_OPTIONS];
    sl_projector projector;

    const showlock_plugin *entry;
    sl_plugin_instance *instance; /* NULL while dry */
    sl_dmx_state dmx;
    sl_mixer mixer;
    sl_scanner scanners[SL_MOST_PROJECTORS];
    atomic_int lasers; /* the most that any show has had; the others' streams go on dark */
    sl_guard_log cuts;
    size_t points[SL_MOST_ZONES]; /* the most that any show of each zone has had */
    bool playing;
    sl_samples expected;
} adapter;

static void queue(sl_output *output, call_kind kind, const call *call, size_t content_size)
{
    sl_packet *packet =
        output->host->packet(output, sl_nanos_of(SL_SAMPLES(call->sample), output->rate), kind);
    if (packet)
        sl_put(&packet->bytes, call, (size_t)(call->levels - (const uint8_t *)call) + content_size);
}

static void queue_block(void *context, const sl_scan_block *block)
{
    sl_output *output = context;
    adapter *self = output->state;
    call call = {sl_scale_floor(block->start, 1, self->projector.sample_ticks),
                 sl_nanos_of_ticks(block->end).ns - sl_nanos_of_ticks(block->start).ns, block->lane,
                 (int)block->count, .cut = block->cut};
    for (size_t i = 0; i < block->count; i++) {
        sl_beam beam = block->beams[i];
        call.beams[i] = (showlock_beam){beam.x, beam.y, beam.red, beam.green, beam.blue};
    }
    queue(output, LASER, &call, block->count * sizeof *call.beams);
    sl_guard_log_note(&self->cuts, output, block->lane, SL_SAMPLES(call.sample), block->cut);
}

static bool add_lasers(sl_output *output, const sl_selection *selection, sl_output_needs *needs,
                       sl_error *err)
{
    adapter *self = output->state;
    int lanes = selection->lane_count[SL_KIND_LASER];
    if (lanes > SL_MOST_PROJECTORS)
        return sl_misuse(
            err, "one output drives up to %d lasers; choose some with tracks=", SL_MOST_PROJECTORS);
    for (int lane = 0; lane < lanes; lane++) {
        sl_scanner_config config = {.emit = queue_block,
                                    .context = output,
                                    .projector = &self->projector,
                                    .lane = lane,
                                    .open_ended = output->open_ended};
        if (lane == self->lasers &&
            !sl_scanner_init(&self->scanners[lane], &config, selection, err)) {
            sl_scanner_free(&self->scanners[lane]);
            return false;
        }
        self->lasers += lane == self->lasers;
        needs->lookahead.n =
            sl_max(needs->lookahead.n,
                   sl_scanner_lookahead(&config, sl_laser_frame_limits_of(selection, lane)).n);
    }
    return true;
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    adapter *self = output->state;
    if (!sl_dmx_state_add(&self->dmx, selection, err) ||
        !add_lasers(output, selection, needs, err) ||
        (self->entry->dmx &&
         !sl_dmx_state_add_safe(&self->dmx, sl_output_safe_levels(output, false), err)))
        return false;
    needs->packets = SPARE_CALLS + CALLS_A_LASER * (size_t)self->lasers + 16 * selection->channels +
                     CALLS_AN_ADDRESS * self->dmx.count;
    size_t points = 0;
    for (size_t i = 0; i < selection->count; i++)
        if (selection->tracks[i].track->kind == SL_KIND_TRANSFORM)
            points += selection->tracks[i].track->address_count;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++) {
        if (selection->decks & sl_deck_bit(sl_deck_of(zone, false)))
            self->points[zone] = sl_max_size(self->points[zone], points);
        needs->packets += CALLS_AN_ADDRESS * self->points[zone];
    }
    return true;
}

static bool sends_universe(const sl_output *output, uint16_t universe)
{
    return sl_dmx_state_find(&((const adapter *)output->state)->dmx, universe) != NULL;
}

static sl_mixer_config mixer_for(size_t channels)
{
    return (sl_mixer_config){.channels = channels, .programme = channels, .sync = SL_NO_SYNC};
}

static bool open_adapter(sl_output *output, sl_error *err)
{
    adapter *self = output->state;
    self->entry = ((const sl_plugin *)output->driver)->entry;
    self->expected.n = SL_NEVER;
    sl_mixer_config sound = mixer_for(output->selection->channels);
    output->caps = (sl_output_caps){.lookahead = {1},
                                    .max_late = {MAX_LATE_MS * SL_MILLISECOND},
                                    .packet_size = sizeof(call),
                                    .own_thread = true};
    if (self->entry->laser) {
        sl_projector_prepare(&self->projector, output->rate);
        output->caps.projector = &self->projector;
    }
    if (!sl_dmx_state_init(&self->dmx, NULL, &(sl_selection){0}, err) ||
        !sl_mixer_init(&self->mixer, &sound, output, err) ||
        !add_lasers(output, output->selection, &(sl_output_needs){0}, err))
        return false;
    output->caps.tells_time = self->entry->cue || self->entry->transport;
    for (int lane = 0; lane < self->lasers; lane++)
        output->caps.tail.n = sl_max(output->caps.tail.n, self->scanners[lane].lookahead.n);
    return output->dry || (self->instance = sl_plugin_instance_open(
                               self->entry, self->values, output->rate, output->log, err));
}

static void queue_transport(sl_output *output, const sl_cycle *cycle)
{
    adapter *self = output->state;
    bool playing = cycle->state == SL_PLAYING;
    if (self->entry->transport &&
        (playing != self->playing || cycle->position.n != self->expected.n ||
         (cycle->new_show && cycle->state == SL_PLAYING)))
        queue(output, TRANSPORT, &(call){cycle->start.n, cycle->position.n, .number = playing}, 0);
    self->playing = playing;
    self->expected.n = cycle->position.n + (playing ? cycle->end.n - cycle->start.n : 0);
}

static void queue_cues(sl_output *output, const sl_cycle *cycle)
{
    const adapter *self = output->state;
    size_t next = 0;
    sl_samples at;
    for (const sl_cue *cue; self->entry->cue && (cue = sl_cycle_next_cue(cycle, &next, &at));) {
        call call = {.sample = at.n};
        memcpy(call.name, cue->name, sizeof call.name);
        queue(output, CUE, &call, sizeof call.name);
    }
}

static void queue_levels(sl_output *output, const sl_cycle *cycle)
{
    adapter *self = output->state;
    sl_dmx_walk walk = sl_dmx_walk_of(&self->dmx, cycle);
    sl_zones jumps = 0;
    for (const sl_cycle *each = cycle; each; each = each->next)
        jumps |= each->jump && !each->is_outgoing ? sl_zone_bit(each->zone) : 0;
    for (sl_samples at; sl_dmx_state_peek(&walk, &at);) {
        sl_dmx_state_step(&self->dmx, &walk);
        for (const sl_universe *universe = self->dmx.touched; universe;
             universe = universe->next_touched) {
            bool is_restated = cycle->is_zoned ? universe->addressed & jumps : jumps;
            if (!universe->present || !(universe->changed || is_restated))
                continue;
            call call = {at.n, .number = (int)universe->number, universe->slots};
            memcpy(call.levels, universe->levels, universe->slots);
            queue(output, DMX, &call, universe->slots);
        }
    }
}

static int compare_addresses(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Whether a higher zone plays a show that has the point. */
static bool is_taken(const sl_cycle *cycles, const sl_cycle *own, uint64_t address)
{
    for (; cycles; cycles = cycles->next) {
        if (cycles->is_outgoing || cycles->state != SL_PLAYING ||
            sl_cycle_rank(cycles) <= sl_cycle_rank(own))
            continue;
        for (size_t i = 0; i < cycles->selection->count; i++) {
            const sl_track *track = cycles->selection->tracks[i].track;
            if (track->kind == SL_KIND_TRANSFORM && track->address_count &&
                bsearch(&address, track->addresses, track->address_count, sizeof address,
                        compare_addresses))
                return true;
        }
    }
    return false;
}

static void queue_poses(sl_output *output, const sl_cycle *cycles, const sl_cycle *cycle)
{
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);) {
        sl_cursor in = sl_cursor_over(due.event->data, due.event->size);
        sl_transform_entry entry;
        while (due.track->kind == SL_KIND_TRANSFORM && sl_transform_read(&in, &entry)) {
            if (is_taken(cycles, cycle, sl_point_address(entry.id)))
                continue;
            sl_pose pose = sl_otp_read_pose(entry.modules);
            call call = {sl_max(due.at.n, cycle->start.n),
                         .pose = {entry.id.system, entry.id.group, entry.id.point,
                                  pose.has_position, .has_rotation = pose.has_rotation}};
            for (size_t axis = 0; axis < 3; axis++) {
                call.pose.position[axis] = (double)pose.position[axis] / 1e6;
                call.pose.rotation[axis] = (double)pose.rotation[axis] / 1e6;
            }
            queue(output, TRANSFORM, &call, sizeof call.pose);
        }
    }
}

static void queue_sound(sl_output *output, const sl_cycle *cycle)
{
    adapter *self = output->state;
    int64_t channels = (int64_t)self->mixer.config.channels;
    sl_mixer_run(&self->mixer, output, cycle);
    for (int64_t at = cycle->start.n; at < cycle->end.n; at += SOUND_VALUES / channels) {
        call call = {at, .number = (int)channels,
                     (int)sl_min(SOUND_VALUES / channels, cycle->end.n - at)};
        size_t size = (size_t)(call.count * channels) * sizeof *call.sound;
        memcpy(call.sound, self->mixer.samples + (at - cycle->start.n) * channels, size);
        queue(output, SOUND, &call, size);
    }
}

static void process(sl_output *output, const sl_cycle *cycles)
{
    adapter *self = output->state;
    queue_transport(output, cycles);
    queue_levels(output, cycles);
    for (const sl_cycle *cycle = cycles; cycle; cycle = cycle->next) {
        queue_cues(output, cycle);
        if (!cycle->is_outgoing)
            queue_poses(output, cycles, cycle);
    }
    size_t channels = sl_mixer_channels_of(cycles);
    if (channels > (cycles->is_zoned ? self->mixer.config.channels : 0))
        self->mixer.config = mixer_for(channels);
    if (self->mixer.config.channels)
        queue_sound(output, cycles);
    sl_guard_log_follow(&self->cuts, cycles->exclusive);
    for (int lane = 0; lane < self->lasers; lane++)
        sl_scanner_process(&self->scanners[lane], cycles->exclusive);
}

static void gate_beams(sl_output *output, call *call, bool lit)
{
    sl_trace trace = {
        SL_TRACE_WAVE,  call->number, sl_nanos_of(SL_SAMPLES(call->sample), output->rate),
        {call->amount}, call->cut,    .count = (size_t)call->count};
    for (int i = 0; i < call->count; i++) {
        showlock_beam *beam = &call->beams[i];
        if (!lit)
            *beam = (showlock_beam){beam->x, .y = beam->y};
        trace.beams[i] = (sl_beam){beam->x, beam->y, beam->red, beam->green, beam->blue};
    }
    if (output->traced)
        output->host->trace(output, &trace);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    const adapter *self = output->state;
    const showlock_plugin *entry = self->entry;
    sl_plugin_instance *instance = self->instance;
    call call;
    memcpy(&call, packet->bytes.data, packet->bytes.size);
    call_kind kind = (call_kind)packet->order; /* a call that is given up outlives the packet */
    if (kind == LASER) /* the gate is asked anew, since earlier calls may have been slow */
        gate_beams(output, &call, lit && output->host->lit(output));
    if (!instance)
        return;
    void *state = sl_plugin_instance_enter(instance);
    switch (kind) {
    case TRANSPORT:
        entry->transport(state, call.sample, call.number, call.amount);
        break;
    case CUE:
        entry->cue(state, call.sample, call.name);
        break;
    case DMX:
        entry->dmx(state, call.sample, call.number, call.levels, call.count);
        break;
    case TRANSFORM:
        entry->transform(state, call.sample, &call.pose);
        break;
    case LASER:
        entry->laser(state, call.sample, call.number, call.beams, call.count, call.amount);
        break;
    case SOUND:
        entry->sound(state, call.sample, call.sound, call.count, call.number);
        break;
    }
    sl_plugin_instance_leave(instance);
}

static void poll_output(sl_output *output)
{
    adapter *self = output->state;
    sl_guard_log_report(&self->cuts, output);
    if (!self->instance)
        return;
    char fault[160];
    sl_plugin_instance_health(self->instance, fault, sizeof fault);
    output->stuck = sl_plugin_instance_is_stuck(self->instance);
    output->host->health(output, fault);
}

static bool give_up(sl_output *output)
{
    adapter *self = output->state;
    return self->instance && sl_plugin_instance_give_up(self->instance);
}

static void close_adapter(sl_output *output)
{
    adapter *self = output->state;
    if (self->instance && !sl_plugin_instance_close(self->instance))
        sl_warn(output->log,
                "%s: the plug-in does not return, so it is given up without being closed",
                output->name);
    for (int lane = 0; lane < self->lasers; lane++)
        sl_scanner_free(&self->scanners[lane]);
    sl_mixer_free(&self->mixer);
    sl_dmx_state_free(&self->dmx);
}

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

void sl_plugin_adapt(sl_plugin *plugin)
{
    const showlock_plugin *entry = plugin->entry;
    size_t count = 0;
    for (const showlock_option *at = entry->options; at && at->name; at++, count++)
        plugin->options[count] = (sl_option){
            at->name,           or_empty(at->form),
            or_empty(at->help), at->preset,
            SL_OPTION_TEXT,     .offset = offsetof(adapter, values) + count * sizeof(char *)};
    if (entry->laser)
        plugin->options[count] = (sl_option){.type = SL_OPTION_GROUP,
                                             .offset = offsetof(adapter, projector),
                                             .group = sl_projector_options};
    plugin->driver = (sl_driver){
        .name = entry->name,
        .summary = or_empty(entry->summary),
        .example = entry->name,
        .kinds = (entry->dmx ? SL_KIND_BIT(SL_KIND_DMX) : 0) |
                 (entry->laser ? SL_KIND_BIT(SL_KIND_LASER) : 0) |
                 (entry->transform ? SL_KIND_BIT(SL_KIND_TRANSFORM) : 0) |
                 (entry->sound ? SL_KIND_BIT(SL_KIND_AUDIO) : 0),
        .exclusive = SL_KIND_BIT(SL_KIND_LASER),
        .always = entry->cue || entry->transport,
        .options = plugin->options,
        .state_size = sizeof(adapter),
        .open = open_adapter,
        .prepare = prepare,
        .sends_universe = sends_universe,
        .process = process,
        .sending = sending,
        .poll = poll_output,
        .close = close_adapter,
        .give_up = give_up,
    };
}
