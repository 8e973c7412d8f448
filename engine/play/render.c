/* Rendering: offline playback whose packets go into a capture file. */
#include "engine/play/render.h"
#include "base/text.h"
#include "engine/core/controller.h"
#include "engine/play/offline.h"
#include "formats/media/pcap_writer.h"
#include <libgen.h>
#include <limits.h>

#define STEP (250 * SL_MILLISECOND)
#define FOLLOWING_STEP (10 * SL_MILLISECOND)

enum { FIRST_SOURCE_PORT = 50000 };

typedef struct {
    sl_offline offline;
    sl_pcap_writer pcap;
    sl_clock_map clock; /* from the time of a file that is followed */
    bool failed;
    sl_error error;
} render;

static void write_packet(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                         sl_cursor bytes)
{
    render *self = context;
    sl_nanos time = {self->offline.epoch.ns + sl_clock_monotonic(&self->clock, now).ns};
    /* A capture file has no times before 1970, so that much of the lead-in is left out. */
    if (!self->failed && time.ns >= 0)
        self->failed =
            !sl_pcap_write(&self->pcap, time, (uint16_t)(FIRST_SOURCE_PORT + port->number), to,
                           bytes, &self->error);
}

static void log_what_is_left_out(const sl_core *core, bool has_pcap)
{
    for (size_t i = 0; i < core->context.settings->output_count; i++) {
        const sl_output *output = &core->ports[i]->output;
        if (output->caps.packet_size == 0)
            sl_note(output->log, "%s: it sends no packets, so it is left out%s", output->name,
                    core->ports[i]->driver->programme_sound
                        ? "; sound goes to `wav`, without its options"
                        : "");
        else if (!has_pcap)
            sl_note(output->log, "%s: its packets are not kept without `pcap`", output->name);
    }
}

static void take_move(void *context, sl_move move)
{
    sl_offline *offline = context;
    sl_offline_give(offline, sl_core_complete(&offline->core, move));
}

static bool step(render *self)
{
    sl_offline *offline = &self->offline;
    sl_controller *controller = offline->core.context.settings->sync.controller;
    if (controller) {
        sl_core_poll_controller(&offline->core, sl_clock_monotonic(&self->clock, offline->now),
                                take_move, offline);
        self->clock = controller->clock(controller);
    }
    return sl_offline_run(offline,
                          SL_NANOS(offline->now.ns + (controller ? FOLLOWING_STEP : STEP)));
}

static bool has_failed(const render *self, sl_error *err)
{
    if (self->failed || self->offline.reader.failed)
        *err = self->failed ? self->error : self->offline.reader.error;
    return self->failed || self->offline.reader.failed;
}

static bool run(render *self, const sl_log *log, sl_error *err)
{
    sl_offline *offline = &self->offline;
    int64_t start = offline->now.ns;
    int64_t end = sl_nanos_of(offline->core.last, offline->core.context.playlist.rate).ns;
    for (bool more = true; more;) {
        more = step(self);
        if (has_failed(self, err))
            return false;
        if (!sl_progress(log, "rendering",
                         (double)(offline->now.ns - start) / (double)(end - start), err))
            return false;
    }
    return true;
}

bool sl_settings_may_write(const sl_settings *settings, const char *path, sl_written_kind kind,
                           sl_error *err)
{
    sl_file_set inputs = {0};
    bool ok = sl_file_set_join(&inputs, &settings->inputs, err);
    for (size_t i = 0; ok && i < settings->show_count; i++)
        ok = sl_file_set_join(&inputs, &settings->shows[i]->inputs, err);
    /* An option may name a file: a certificate, or anything that a plug-in takes. */
    for (size_t i = 0; i < settings->output_count; i++)
        for (size_t k = 0; ok && k < settings->outputs[i].count; k++)
            ok = sl_file_set_add(&inputs, settings->outputs[i].settings[k].value, err);
    ok = ok && sl_overwrite_check(path, kind, &inputs, settings->force, err);
    sl_file_set_free(&inputs);
    return ok;
}

/* Neither need exist yet. */
static bool is_one_file(const char *a, const char *b)
{
    char copies[2][PATH_MAX];
    sl_format(copies[0], PATH_MAX, "%s", a);
    sl_format(copies[1], PATH_MAX, "%s", b);
    const char *names[] = {strrchr(a, '/'), strrchr(b, '/')};
    return sl_same_file(a, b)
               ? !sl_same_file(a, "/dev/null")
               : strcmp(names[0] ? names[0] + 1 : a, names[1] ? names[1] + 1 : b) == 0 &&
                     sl_same_file(dirname(copies[0]), dirname(copies[1]));
}

bool sl_render_with(const sl_settings *settings, const char *pcap, const char *wav,
                    sl_render_runner *runner, void *context, sl_error *err)
{
    if (pcap && wav && is_one_file(pcap, wav))
        return sl_misuse(err, "`pcap` and `wav` name the same file");
    if ((pcap && !sl_settings_may_write(settings, pcap, SL_WRITES_CAPTURE, err)) ||
        (wav && !sl_settings_may_write(settings, wav, SL_WRITES_WAV, err)))
        return false;
    render self = {0};
    sl_spec wav_spec = {.kind = "`wav`"};
    bool ok = !wav || sl_spec_add(&wav_spec, "file", wav, 0, err);
    ok = ok && sl_offline_open(&self.offline, settings, wav ? &wav_spec : NULL,
                               (sl_sink){&self, pcap ? write_packet : NULL}, err);
    if (ok)
        log_what_is_left_out(&self.offline.core, pcap != NULL);
    ok = ok && (!pcap || sl_pcap_open(&self.pcap, pcap, err)) &&
         (runner ? runner(context, &self.offline, err) && !has_failed(&self, err)
                 : run(&self, settings->log, err)) &&
         sl_core_finish(&self.offline.core, err) && (!pcap || sl_pcap_commit(&self.pcap, err));
    sl_pcap_close(&self.pcap);
    sl_offline_close(&self.offline);
    sl_spec_free(&wav_spec);
    return ok;
}

bool sl_render(const sl_settings *settings, const char *pcap, const char *wav, sl_error *err)
{
    if (settings->timing.repeats == SL_REPEAT_FOREVER || settings->mode.paused ||
        settings->mode.stay)
        return sl_misuse(err, "a rendering has to end; give `loop` a number");
    return sl_render_with(settings, pcap, wav, NULL, NULL, err);
}
