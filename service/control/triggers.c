#include "service/control/triggers.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/inputs/network.h"

enum { RATE = 48000 };

struct sl_triggers {
    sl_request_queue *queue;
    const sl_remote_access *access;
    bool outside[SL_MOST_TRIGGERS]; /* its slot was last heard outside its range */
    sl_spec spec;
    sl_input input;
    sl_input_sink sink;
    sl_clock clock;
    sl_network *network;
};

static void on_event(void *context, const sl_input_event *input_event, const char *origin)
{
    sl_triggers *self = context;
    sl_cursor in = input_event->payload;
    sl_dmx_entry entry;
    if (input_event->kind != SL_KIND_DMX || !sl_dmx_read(&in, &entry) || entry.start_code != 0)
        return;
    for (size_t i = 0; i < self->access->trigger_count; i++) {
        const sl_dmx_trigger *trigger = &self->access->triggers[i];
        if (trigger->universe != entry.universe)
            continue;
        int level = trigger->slot <= entry.slots ? entry.levels[trigger->slot - 1] : 0;
        bool inside = level >= trigger->low && level <= trigger->high;
        if (inside && self->outside[i]) {
            sl_queued_request queued = {.request = trigger->request};
            sl_format(queued.from, sizeof queued.from, "DMX %d/%d", entry.universe,
                      (int)trigger->slot);
            sl_request_queue_add(self->queue, queued);
        }
        self->outside[i] = !inside;
    }
}

sl_triggers *sl_triggers_open(sl_request_queue *queue, const sl_remote_access *access,
                              sl_udp_ports *ports, const sl_log *log, sl_error *err)
{
    sl_triggers *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->queue = queue;
    self->access = access;
    self->sink = (sl_input_sink){self, on_event, RATE, .log = log};
    sl_clock_publish(&self->clock, (sl_clock_map){0});
    bool ok = sl_spec_parse(&self->spec, access->dmx_input, err) &&
              sl_input_read(&self->input, 0, &self->spec, sl_timebase_at(RATE), err);
    self->input.may_wait = true;
    self->input.ports = ports;
    for (size_t i = 0; ok && i < access->trigger_count; i++)
        sl_numbers_add(&self->input.numbers,
                       (uint16_t)(access->triggers[i].universe - self->input.shift));
    if (ok &&
        (self->network = sl_network_open(&self->input, 1, &self->sink, &self->clock, NULL, err)) &&
        sl_network_start(self->network, err))
        return self;
    sl_error_prefix(err, "control: dmx");
    sl_triggers_close(self);
    return NULL;
}

void sl_triggers_close(sl_triggers *triggers)
{
    if (!triggers)
        return;
    sl_network_close(triggers->network);
    sl_spec_free(&triggers->spec);
    free(triggers);
}
