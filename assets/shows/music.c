/* The demo's music: ten bars of pads, plucked arpeggios, bass and drums. The whole piece is
 * computed at the start; what rings on past its end is faded, so that it can also loop. */
#include <stdlib.h>

#include "assets/shows/parts.h"

enum { FRAMES = SL_DEMO_SECONDS * SL_DEMO_RATE, BLOCK = 960, BARS = 10, STEPS = 16, VOICES = 4 };

#define STEP_SECONDS 0.125
#define BAR_SECONDS ((double)STEPS * STEP_SECONDS)
#define PEAK 0.5

typedef struct {
    float samples[FRAMES][2];
    double gain;
    int64_t position;
} music;

typedef struct {
    double start, length, attack, decay; /* in seconds */
    double hertz, level, pan;
} partial;

static double hertz_of(int note)
{
    return 440 * exp2((note - 69) / 12.0);
}

static void add(music *self, int64_t frame, double sample, double pan)
{
    if (frame >= FRAMES)
        return;
    self->samples[frame][0] += (float)(sample * (1 - pan));
    self->samples[frame][1] += (float)(sample * (1 + pan));
}

/* A decaying sine, by turning a vector: far cheaper than calling sin() for each sample. */
static void add_partial(music *self, partial tone)
{
    double keep = exp(-1 / (tone.decay * (double)SL_DEMO_RATE));
    double turn_x = keep * cos(SL_TURN * tone.hertz / (double)SL_DEMO_RATE);
    double turn_y = keep * sin(SL_TURN * tone.hertz / (double)SL_DEMO_RATE);
    double x = tone.level;
    double y = 0;
    int64_t first = llrint(tone.start * (double)SL_DEMO_RATE);
    int64_t frames = llrint(tone.length * (double)SL_DEMO_RATE);
    double rise = 1 / (tone.attack * (double)SL_DEMO_RATE);
    double fall = 4.0 / (double)frames;
    for (int64_t i = 0; i < frames; i++) {
        double in = (double)i * rise;
        double out = (double)(frames - i) * fall;
        double envelope = in < out ? in : out;
        add(self, first + i, envelope < 1 ? y * envelope : y, tone.pan);
        double heartbeat = x * turn_x - y * turn_y;
        y = x * turn_y + y * turn_x;
        x = heartbeat;
    }
}

static void pluck(music *self, double start, int note, double level, double pan)
{
    for (int harmonic = 1; harmonic <= 4; harmonic++)
        add_partial(self, (partial){start, 1.0 / harmonic, 0.003, 0.3 / harmonic,
                                    hertz_of(note) * harmonic, level / (harmonic * harmonic), pan});
}

static void pad(music *self, double start, int note)
{
    for (int side = -1; side <= 1; side += 2)
        for (int harmonic = 1; harmonic <= 3; harmonic++)
            add_partial(self, (partial){start, BAR_SECONDS + 0.5, 0.4, 6,
                                        hertz_of(note) * harmonic * (1 + 0.002 * side),
                                        0.035 / (harmonic * harmonic), 0.6 * side});
}

static void kick(music *self, double start)
{
    enum { LENGTH = SL_DEMO_RATE * 3 / 10 };
    for (int i = 0; i < LENGTH; i++) {
        double time = (double)i / (double)SL_DEMO_RATE;
        double turns = 48 * time + 2.4 * (1 - exp(-35 * time));
        add(self, llrint(start * (double)SL_DEMO_RATE) + i,
            0.42 * sin(SL_TURN * turns) * exp(-11 * time) * (LENGTH - i) / (double)LENGTH, 0);
    }
}

static void hiss(music *self, double start, double decay, double level)
{
    uint32_t noise = (uint32_t)llrint(start * 1000) + 1;
    double before = 0;
    for (int i = 0; i < 6 * decay * (double)SL_DEMO_RATE; i++) {
        noise = noise * 1664525 + 1013904223;
        double white = (double)noise / UINT32_MAX - 0.5;
        add(self, llrint(start * (double)SL_DEMO_RATE) + i,
            level * (white - before) * exp(-i / (decay * (double)SL_DEMO_RATE)), 0.2);
        before = white;
    }
}

/* Each side answers the other a dotted quaver later. */
static void echo(music *self)
{
    enum { DELAY = 3 * SL_DEMO_RATE / 8 };
    for (int64_t i = DELAY; i < FRAMES; i++)
        for (int side = 0; side < 2; side++)
            self->samples[i][side] += 0.36F * self->samples[i - DELAY][1 - side];
}

/* A root, and four notes above it: Am9, Fmaj7, Cadd9, G6 twice over, then Fmaj7 and home to C. */
static const int *chord_of(int bar)
{
    static const int chords[][1 + VOICES] = {
        {45, 57, 60, 64, 71}, {41, 57, 60, 64, 69}, {48, 55, 62, 64, 72}, {43, 55, 59, 64, 74}};
    return chords[bar < 8 ? bar % 4 : bar - 7];
}

static void play_harmony(music *self, int bar)
{
    static const int order[STEPS] = {0, 1, 2, 3, 2, 1, 3, 2, 0, 2, 1, 3, 2, 3, 1, 2};
    const int *notes = chord_of(bar) + 1;
    double start = bar * BAR_SECONDS;
    for (int voice = 0; voice < VOICES; voice++) {
        pad(self, start, notes[voice]);
        if (bar == BARS - 1)
            pluck(self, start + 0.04 * voice, notes[voice] + 12, 0.14, 0.3 * voice - 0.45);
    }
    for (int step = 0; bar < BARS - 1 && step < STEPS; step += bar < 4 ? 2 : 1)
        pluck(self, start + step * STEP_SECONDS,
              notes[order[step]] + (bar >= 6 && step % 8 == 3 ? 24 : 12), step % 4 ? 0.075 : 0.11,
              step % 4 < 2 ? -0.5 : 0.5);
}

static void play_rhythm(music *self, int bar)
{
    for (int step = 0; step < (bar == BARS - 1 ? 1 : STEPS); step++) {
        double start = bar * BAR_SECONDS + step * STEP_SECONDS;
        if (step % 4 == 0)
            kick(self, start);
        if (step % 4 == 2)
            hiss(self, start, 0.02, 0.07);
        if (bar >= 4 && step % 8 == 4)
            hiss(self, start, 0.07, 0.08);
        for (int harmonic = 1; harmonic <= 3 && (step % 4 == 2 || bar == BARS - 1); harmonic++)
            add_partial(self,
                        (partial){start, bar == BARS - 1 ? 1.8 : 0.26, 0.006, 0.6,
                                  hertz_of(chord_of(bar)[0] - 12) * harmonic, 0.2 / harmonic, 0});
    }
}

static bool open_music(sl_source *source, sl_error *err)
{
    music *self = source->state;
    for (int bar = 0; bar < BARS; bar++)
        play_harmony(self, bar);
    echo(self);
    for (int bar = 2; bar < BARS; bar++)
        play_rhythm(self, bar);
    double peak = 0;
    for (int64_t i = 0; i < FRAMES; i++) {
        for (int side = 0; side < 2; side++) {
            self->samples[i][side] *=
                (float)(1 - sl_demo_ease((double)i, FRAMES - SL_DEMO_RATE, FRAMES));
            peak = fmax(peak, fabsf(self->samples[i][side]));
        }
    }
    self->gain = PEAK * (1 << 23) / peak;
    source->kind = SL_KIND_AUDIO;
    source->channels = 2;
    return true;
}

static bool next_block(sl_source *source, sl_event *event, sl_error *err)
{
    music *self = source->state;
    event->position.n = self->position;
    event->length = BLOCK;
    for (int i = 0; i < BLOCK; i++, self->position++)
        for (int side = 0; side < 2; side++)
            sl_pcm_write(&source->payload,
                         (int32_t)lrint(self->samples[self->position % FRAMES][side] * self->gain));
    return true;
}

const sl_importer sl_demo_music = {sizeof(music), .open = open_music, .next = next_block};
