/* Rendering: a rehearsal whose packets go into a capture file. */
#include "engine/follow/direction.h"
#include "engine/rehearsal.h"
#include "formats/media/pcap_writer.h"

#define STEP (250 * SL_MILLISECOND)
#define FOLLOWING_STEP (10 * SL_MILLISECOND)

enum { FIRST_SOURCE_PORT = 50000 };

typedef struct {
    sl_rehearsal rehearsal;
    sl_pcap_writer pcap;
    sl_clock_map clock; /* from the time of a file that is followed */
    bool failed;
    sl_error error;
} render;

static void write_packet(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                         sl_cursor bytes)
{
    render *self = context;
    sl_nanos time = {self->rehearsal.epoch.ns + sl_clock_monotonic(&self->clock, now).ns};
    /* A capture file has no times before 1970, so that much of the lead-in is left out. */
    if (!self->failed && time.ns >= 0)
        self->failed =
            !sl_pcap_write(&self->pcap, time, (uint16_t)(FIRST_SOURCE_PORT + port->number), to,
                           bytes, &self->error);
}

static void tell_what_is_left_out(const sl_stage *stage, bool has_pcap)
{
    for (size_t i = 0; i < stage->shared.settings->output_count; i++) {
        const sl_output *output = &stage->ports[i]->output;
        if (output->plan.packet_size == 0)
            sl_note(output->log, "%s: it sends no packets, so it is left out%s", output->name,
                    stage->ports[i]->driver == &sl_audio_driver
                        ? "; sound goes to --wav, without its options"
                        : "");
        else if (!has_pcap)
            sl_note(output->log, "%s: its packets are not kept without --pcap", output->name);
    }
}

static void take_direction(void *context, sl_move move)
{
    sl_transport_apply(context, move);
}

static bool step(render *self)
{
    sl_rehearsal *rehearsal = &self->rehearsal;
    sl_follower *follower = rehearsal->stage.shared.settings->follower;
    if (follower) {
        sl_follower_direct(follower, &rehearsal->stage,
                           sl_clock_monotonic(&self->clock, rehearsal->now), take_direction,
                           &rehearsal->stage.transport);
        self->clock = sl_follower_clock(follower);
    }
    return sl_rehearsal_run(rehearsal,
                            SL_NANOS(rehearsal->now.ns + (follower ? FOLLOWING_STEP : STEP)));
}

static bool run(render *self, const sl_log *log, sl_error *err)
{
    sl_rehearsal *rehearsal = &self->rehearsal;
    int64_t start = rehearsal->now.ns;
    int64_t end = sl_nanos_of(rehearsal->stage.last, rehearsal->stage.shared.playlist.rate).ns;
    for (bool more = true; more;) {
        more = step(self);
        if (self->failed || rehearsal->shelf.failed) {
            *err = self->failed ? self->error : rehearsal->shelf.error;
            return false;
        }
        if (!sl_progress(log, "rendering",
                         (double)(rehearsal->now.ns - start) / (double)(end - start), err))
            return false;
    }
    return true;
}

bool sl_render(const sl_settings *settings, const char *pcap, const char *wav, sl_error *err)
{
    if (settings->repeats == SL_REPEAT_FOREVER || settings->paused || settings->stay)
        return sl_misuse(err, "a rendering has to end; give --loop a number");
    render self = {0};
    sl_spec wav_spec = {.kind = "--wav"};
    bool ok = !wav || sl_spec_add(&wav_spec, "file", wav, 0, err);
    ok = ok && sl_rehearsal_open(&self.rehearsal, settings, wav ? &wav_spec : NULL,
                                 (sl_sink){&self, pcap ? write_packet : NULL}, err);
    if (ok)
        tell_what_is_left_out(&self.rehearsal.stage, pcap != NULL);
    ok = ok && (!pcap || sl_pcap_open(&self.pcap, pcap, err)) && run(&self, settings->log, err) &&
         sl_stage_finish(&self.rehearsal.stage, err) && (!pcap || sl_pcap_commit(&self.pcap, err));
    sl_pcap_close(&self.pcap);
    sl_rehearsal_close(&self.rehearsal);
    sl_spec_free(&wav_spec);
    return ok;
}
