/* One laser on a DC-coupled sound card: X, Y, red, green and blue on its first five channels, one
 * point for each sample. Silence is a dark beam at the centre. */
#include "outputs/audio/card.h"
#include "outputs/laser/fixed_rate.h"

enum { X, Y, RED, GREEN, BLUE, SIGNALS, MOST_CHANNELS = 32 };
enum { POSITIVE, NEGATIVE };

typedef struct {
    sl_card_options card_options;
    int polarity;
    int64_t channels;
    sl_projector projector;
    sl_scanner scanner;
    sl_guard_log guard_log;
    sl_card *card;
    int32_t samples[SL_LARGEST_BLOCK * MOST_CHANNELS];
} laser_audio;

static const sl_option options[] = {
    {.type = SL_OPTION_GROUP,
     .offset = offsetof(laser_audio, card_options),
     .group = sl_card_option_table},
    {"polarity", "positive|negative", "negative suits an inverting correction amplifier",
     "positive", SL_OPTION_CHOICE, .offset = offsetof(laser_audio, polarity)},
    {"channels", "N", "open so many channels; those after the fifth are silent", "6", SL_OPTION_INT,
     offsetof(laser_audio, channels), .low = SIGNALS, .high = MOST_CHANNELS},
    {.type = SL_OPTION_GROUP,
     .offset = offsetof(laser_audio, projector),
     .group = sl_projector_options},
    {0},
};

static void write_block(void *context, const sl_scan_block *block)
{
    sl_output *output = context;
    laser_audio *self = output->state;
    sl_samples start = {block->start / self->projector.sample_ticks};
    for (size_t i = 0; i < block->count; i++) {
        sl_beam beam = block->beams[i];
        int32_t signals[SIGNALS] = {beam.x * 256, beam.y * 256, beam.red * 128, beam.green * 128,
                                    beam.blue * 128};
        for (size_t channel = 0; channel < SIGNALS; channel++)
            self->samples[i * (size_t)self->channels + channel] =
                self->polarity == POSITIVE ? signals[channel]
                                           : (int32_t)sl_min(-signals[channel], (1 << 23) - 1);
    }
    if (self->card)
        sl_card_write(self->card, start, self->samples, block->count);
    sl_fixed_rate_note(output, &self->guard_log, block);
}

static bool open_laser_audio(sl_output *output, sl_error *err)
{
    laser_audio *self = output->state;
    if (!self->card_options.device && output->needs_address)
        return sl_misuse(err, "name the laser's sound card with device=NAME");
    sl_projector_prepare(&self->projector, output->rate);
    sl_scanner_config config = {.emit = write_block,
                                .context = output,
                                .projector = &self->projector,
                                .fixed_rate = output->rate,
                                .open_ended = output->open_ended};
    if (!sl_scanner_init(&self->scanner, &config, output->selection, err))
        return false;
    output->caps = (sl_output_caps){.lookahead = self->scanner.lookahead,
                                    .tail = self->scanner.lookahead,
                                    .projector = &self->projector};
    if (output->dry)
        return true;
    sl_card_layout layout = {.channels = (size_t)self->channels};
    for (size_t i = 0; i < layout.channels; i++)
        layout.roles[i] = i < RED ? SL_CARD_SIGNAL : SL_CARD_LIGHT;
    self->card = sl_card_open(output, &self->card_options, &layout, err);
    if (self->card && output->caps.card_id->device < 0)
        sl_warn(output->log,
                "%s: this is not a hw: device, so a sound server may mix other sound into "
                "the laser's signals, armed or not",
                output->name);
    if (self->card && sl_card_is_named_by_number(self->card_options.device))
        sl_warn(output->log,
                "%s: card numbers can change at the next boot; name the laser's card instead, as "
                "in 'device=%s'",
                output->name, output->caps.card_id->model);
    return self->card != NULL;
}

static void process(sl_output *output, const sl_cycle *cycles)
{
    const sl_cycle *cycle = cycles->exclusive;
    laser_audio *self = output->state;
    if (cycle->closing && self->card)
        sl_card_end(self->card);
    sl_guard_log_follow(&self->guard_log, cycle);
    sl_scanner_process(&self->scanner, cycle);
}

static void gate(sl_output *output, bool lit, sl_nanos now)
{
    laser_audio *self = output->state;
    if (self->card)
        sl_card_follow_gate(self->card);
}

static void poll_output(sl_output *output)
{
    laser_audio *self = output->state;
    sl_guard_log_report(&self->guard_log, output);
    if (self->card)
        sl_card_poll(self->card);
}

static void close_laser_audio(sl_output *output)
{
    laser_audio *self = output->state;
    sl_card_close(self->card);
    sl_scanner_free(&self->scanner);
}

const sl_driver sl_laser_audio_driver = {
    .name = "laser-audio",
    .summary = "one laser on a DC-coupled sound card: X, Y, red, green, blue",
    .example = "laser-audio:device=ICUSBAUDIO7D,polarity=negative",
    .kinds = SL_KIND_BIT(SL_KIND_LASER),
    .exclusive = SL_KIND_BIT(SL_KIND_LASER),
    .medium = SL_MEDIUM_SOUND_CARD,
    .options = options,
    .state_size = sizeof(laser_audio),
    .open = open_laser_audio,
    .prepare = sl_fixed_rate_prepare,
    .process = process,
    .gate = gate,
    .poll = poll_output,
    .close = close_laser_audio,
};
