/* An output that writes DMX levels and cues as lines of text, to a file or a serial port.
 * Build it with: cc -shared -fPIC levels.c -o levels.so $(pkg-config --cflags showlock)
 * Use it with:   showlock play SHOW --plugin levels.so --out levels:file=levels.txt */
#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <showlock_plugin.h>

enum { FILE_OPTION, SLOTS_OPTION };

static const showlock_option options[] = {
    {"file", "PATH", "where the lines go", "/dev/stdout"},
    {"slots", "N", "how many of each universe", "8"},
    {0},
};

typedef struct {
    FILE *file;
    long slots;
    atomic_bool failing; /* health() runs on another thread */
} writer;

static void *open_writer(const char *const *values, int rate, char *error, size_t error_size)
{
    (void)rate;
    writer *self = calloc(1, sizeof *self);
    if (self && (self->file = fopen(values[FILE_OPTION], "w"))) {
        self->slots = strtol(values[SLOTS_OPTION], NULL, 10);
        return self;
    }
    (void)snprintf(error, error_size, "%s: %s", values[FILE_OPTION], strerror(errno));
    free(self);
    return NULL;
}

static void end_line(writer *self)
{
    self->failing = fputc('\n', self->file) == EOF || fflush(self->file) != 0;
}

static void write_levels(void *state, int64_t sample, int universe, const uint8_t *levels,
                         int slots)
{
    writer *self = state;
    (void)fprintf(self->file, "%lld universe %d:", (long long)sample, universe);
    for (int i = 0; i < slots && i < self->slots; i++)
        (void)fprintf(self->file, " %d", levels[i]);
    end_line(self);
}

static void write_cue(void *state, int64_t sample, const char *name)
{
    writer *self = state;
    (void)fprintf(self->file, "%lld cue %s", (long long)sample, name);
    end_line(self);
}

static const char *check_health(void *state)
{
    writer *self = state;
    return self->failing ? "the file cannot be written" : NULL;
}

static void close_writer(void *state)
{
    writer *self = state;
    (void)fclose(self->file);
    free(self);
}

const showlock_plugin showlock_plugin_entry = {
    .version = SHOWLOCK_PLUGIN_VERSION,
    .name = "levels",
    .summary = "DMX levels and cues as lines of text",
    .options = options,
    .open = open_writer,
    .dmx = write_levels,
    .cue = write_cue,
    .health = check_health,
    .close = close_writer,
};
