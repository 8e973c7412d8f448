#include "engine/check/beams.h"

#include <math.h>
#include <stdlib.h>

#include "engine/play/offline.h"
#include "outputs/laser/step_meter.h"

#define STEP (20 * SL_MILLISECOND)

/* Dark moves between the cut samples do not make one standing beam into many. */
enum { SAME_PLACE_MS = 250 };

/* An endless loop is followed for a minute, or twice through. */
static int64_t repeats_to_follow(const sl_settings *settings)
{
    const sl_manifest *show = &settings->shows[0]->manifest;
    return settings->timing.repeats == SL_REPEAT_FOREVER
               ? 60 * (int64_t)show->base.rate / show->duration.n + 1
               : settings->timing.repeats;
}

typedef struct {
    sl_beam_finding standing, jumping; /* `track` is NULL where no such place is open */
    sl_step_meter meter;
    double largest_step;
    bool lit;
} projector;

typedef struct {
    sl_offline offline;
    projector *projectors; /* for each port and lane */
    void (*found)(void *context, const sl_beam_finding *);
    void *context;
} beam_check;

static void close_place(const beam_check *self, sl_beam_finding *place)
{
    if (place->track)
        self->found(self->context, place);
    place->track = NULL;
}

static sl_beam_finding finding_for(const sl_port *port, int lane, sl_beam_issue kind)
{
    return (sl_beam_finding){.kind = kind,
                             .output = port->output.name,
                             .track = sl_selection_name(&port->selection, SL_KIND_LASER, lane)};
}

/* Ends a place that lies well before the trace, and if `holds`, opens or lengthens one. */
static void follow_place(const beam_check *self, const sl_port *port, const sl_trace *trace,
                         sl_beam_finding *place, sl_beam_issue kind, bool holds)
{
    const sl_output *output = &port->output;
    sl_samples start = {sl_max(sl_samples_of(trace->start, output->rate).n, 0)};
    if (start.n - place->to.n > sl_output_millis(output, SAME_PLACE_MS).n)
        close_place(self, place);
    if (!holds)
        return;
    if (!place->track) {
        *place = finding_for(port, trace->lane, kind);
        place->from = start;
    }
    place->to = sl_samples_of(SL_NANOS(trace->start.ns + trace->duration.ns), output->rate);
}

static projector *projector_of(const beam_check *self, const sl_port *port, int lane)
{
    return &self->projectors[port->number * SL_MOST_PROJECTORS + (size_t)lane];
}

static void read_traces(const beam_check *self, sl_port *port)
{
    for (sl_trace trace; port->output.traced && sl_ring_pop(&port->traces, &trace);) {
        projector *own = projector_of(self, port, trace.lane);
        sl_step_reading steps = sl_step_meter_read(&own->meter, &trace);
        follow_place(self, port, &trace, &own->standing, SL_BEAM_STANDS, trace.cut);
        follow_place(self, port, &trace, &own->jumping, SL_BEAM_JUMPS, steps.overloaded);
        if (steps.overloaded)
            own->jumping.step = fmax(own->jumping.step, steps.largest);
        own->largest_step = fmax(own->largest_step, steps.largest);
        for (size_t i = 0; i < trace.count && !own->lit; i++)
            own->lit = sl_beam_lit(trace.beams[i]);
    }
}

static void sum_up(const beam_check *self, const sl_port *port)
{
    for (int lane = 0; port->output.traced && lane < port->selection.lane_count[SL_KIND_LASER];
         lane++) {
        projector *own = projector_of(self, port, lane);
        close_place(self, &own->standing);
        close_place(self, &own->jumping);
        sl_beam_finding whole =
            finding_for(port, lane, own->lit ? SL_BEAM_LARGEST_STEP : SL_BEAM_NEVER_LIT);
        whole.step = own->largest_step;
        self->found(self->context, &whole);
    }
}

bool sl_check_beams(const sl_settings *settings,
                    void (*found)(void *context, const sl_beam_finding *), void *context,
                    sl_error *err)
{
    sl_log quiet = {.context = settings->log->context, .progress = settings->log->progress};
    sl_settings once = {settings->shows,
                        settings->show_count,
                        settings->outputs,
                        settings->output_count,
                        &quiet,
                        .timing.repeats = repeats_to_follow(settings),
                        .timing.lead_in = "0.1",
                        .mode.monitored = true};
    size_t places = settings->output_count * SL_MOST_PROJECTORS;
    beam_check self = {.found = found,
                       .context = context,
                       .projectors = sl_alloc(places, sizeof *self.projectors, err)};
    const sl_core *core = &self.offline.core;
    bool ok = self.projectors && sl_offline_open(&self.offline, &once, NULL, (sl_sink){0}, err);
    for (bool more = ok; more && ok;) {
        sl_nanos now = self.offline.now;
        more = sl_offline_run(&self.offline, SL_NANOS(now.ns + STEP));
        for (size_t i = 0; i < core->port_count; i++)
            read_traces(&self, core->ports[i]);
        double done =
            (double)sl_samples_of(now, core->context.playlist.rate).n / (double)core->last.n;
        ok = sl_progress(&quiet, "following the beams", done, err);
    }
    for (size_t i = 0; ok && i < core->port_count; i++)
        sum_up(&self, core->ports[i]);
    sl_offline_close(&self.offline);
    free(self.projectors);
    return ok;
}
