/* A plug-in that writes down every call. With nap=MS it is slow. Its dmx, health and close
 * functions do not return while a file hold-dmx, hold-health or hold-close exists, for up to 100 s,
 * and nor does open while hold-open does. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <showlock_plugin.h>

#ifndef VERSIONS_AHEAD
#define VERSIONS_AHEAD 0
#endif

typedef struct {
    FILE *file;
    useconds_t nap;
} probe;

static void hold(const char *file)
{
    for (int waited = 0; waited < 10000 && access(file, F_OK) == 0; waited++)
        usleep(10000);
}

static void *open_probe(const char *const *values, int rate, char *error, size_t error_size)
{
    hold("hold-open");
    probe *self = values[0] ? calloc(1, sizeof *self) : NULL;
    if (self)
        *self = (probe){fopen(values[0], "w"), (useconds_t)strtol(values[1], NULL, 10) * 1000};
    else
        (void)snprintf(error, error_size, "name a file");
    return self;
}

static void dmx(void *state, int64_t sample, int universe, const uint8_t *levels, int slots)
{
    const probe *self = state;
    (void)fprintf(self->file, "dmx %ld %d %d %d\n", (long)sample, universe, slots, levels[2]);
    (void)fflush(self->file);
    usleep(self->nap);
    hold("hold-dmx");
}

static void laser(void *state, int64_t sample, int projector, const showlock_beam *beams, int count,
                  int64_t nanoseconds)
{
    int lit = 0;
    int widest = 0;
    for (int i = 0; i < count; i++) {
        lit += beams[i].red || beams[i].green || beams[i].blue;
        widest = beams[i].x > widest ? beams[i].x : widest;
    }
    (void)fprintf(((probe *)state)->file, "laser %ld %d %d\n", (long)sample, lit, widest);
}

static void transform(void *state, int64_t sample, const showlock_pose *pose)
{
    (void)fprintf(((probe *)state)->file, "transform %ld %u %d\n", (long)sample, pose->point,
                  (int)(1000 * pose->position[0]));
}

static void sound(void *state, int64_t sample, const int32_t *samples, int frames, int channels)
{
    (void)fprintf(((probe *)state)->file, "sound %ld %d %d %d\n", (long)sample, frames, channels,
                  samples[frames * channels - 1]);
}

static void cue(void *state, int64_t sample, const char *name)
{
    (void)fprintf(((probe *)state)->file, "cue %ld %s\n", (long)sample, name);
}

static void transport(void *state, int64_t sample, int playing, int64_t position)
{
    (void)fprintf(((probe *)state)->file, "transport %ld %d %ld\n", (long)sample, playing,
                  (long)position);
}

static const char *health(void *state)
{
    hold("hold-health");
    return NULL;
}

static void close_probe(void *state)
{
    hold("hold-close");
    (void)fclose(((probe *)state)->file);
    free(state);
}

static const showlock_option options[] = {{.name = "file"}, {"nap", .preset = "0"}, {0}};

const showlock_plugin showlock_plugin_entry = {SHOWLOCK_PLUGIN_VERSION + VERSIONS_AHEAD,
                                               "probe",
                                               NULL,
                                               options,
                                               open_probe,
                                               dmx,
                                               laser,
                                               transform,
                                               sound,
                                               cue,
                                               transport,
                                               health,
                                               close_probe};
