#include "engine/survey.h"

#include <stdlib.h>

#include "engine/rehearsal.h"

#define STEP (20 * SL_MILLISECOND)

/* Dark moves between the cut samples do not make one standing beam into many. */
enum { SAME_PLACE_MS = 250 };

/* An endless loop is followed for a minute, or twice through. */
static int64_t repeats_to_follow(const sl_settings *settings)
{
    const sl_manifest *show = &settings->shows[0]->manifest;
    return settings->repeats == SL_REPEAT_FOREVER
               ? 60 * (int64_t)show->base.rate / show->duration.n + 1
               : settings->repeats;
}

typedef struct {
    sl_rehearsal rehearsal;
    sl_standing_beam *open; /* for each port and lane; `track` is NULL where none is */
    void (*found)(void *context, const sl_standing_beam *);
    void *context;
} survey;

static void close_place(const survey *self, sl_standing_beam *place)
{
    if (place->track)
        self->found(self->context, place);
    place->track = NULL;
}

static void read_traces(const survey *self, sl_port *port)
{
    const sl_output *output = &port->output;
    for (sl_trace trace; output->traced && sl_ring_pop(&port->traces, &trace);) {
        sl_standing_beam *place =
            &self->open[port->number * SL_MOST_PROJECTORS + (size_t)trace.lane];
        sl_samples start = sl_samples_of(trace.start, output->rate);
        if (start.n - place->to.n > sl_output_millis(output, SAME_PLACE_MS).n)
            close_place(self, place);
        if (!trace.cut)
            continue;
        if (!place->track)
            *place = (sl_standing_beam){
                output->name, sl_selection_name(&port->selection, SL_KIND_LASER, trace.lane),
                .from = start};
        place->to = sl_samples_of(SL_NANOS(trace.start.ns + trace.duration.ns), output->rate);
    }
}

bool sl_survey_guard(const sl_settings *settings,
                     void (*found)(void *context, const sl_standing_beam *), void *context,
                     sl_error *err)
{
    sl_log quiet = {.context = settings->log->context, .progress = settings->log->progress};
    sl_settings once = {settings->shows,
                        settings->show_count,
                        settings->outputs,
                        settings->output_count,
                        &quiet,
                        .repeats = repeats_to_follow(settings),
                        .lead_in = "0.1",
                        .watched = true};
    size_t places = settings->output_count * SL_MOST_PROJECTORS;
    survey self = {
        .found = found, .context = context, .open = sl_alloc(places, sizeof *self.open, err)};
    const sl_stage *stage = &self.rehearsal.stage;
    bool ok = self.open && sl_rehearsal_open(&self.rehearsal, &once, NULL, (sl_sink){0}, err);
    for (bool more = ok; more && ok;) {
        sl_nanos now = self.rehearsal.now;
        more = sl_rehearsal_run(&self.rehearsal, SL_NANOS(now.ns + STEP));
        for (size_t i = 0; i < stage->port_count; i++)
            read_traces(&self, stage->ports[i]);
        double done =
            (double)sl_samples_of(now, stage->shared.playlist.rate).n / (double)stage->last.n;
        ok = sl_progress(&quiet, "following the beams", done, err);
    }
    for (size_t i = 0; ok && i < places; i++)
        close_place(&self, &self.open[i]);
    sl_rehearsal_close(&self.rehearsal);
    free(self.open);
    return ok;
}
