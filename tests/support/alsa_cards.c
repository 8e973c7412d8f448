/* Sound cards for the tests, which behave as ALSA's hw: devices do: they are numbered, have a fixed
 * count of channels, take one user, and can be unplugged. This is an ALSA I/O plug-in, and is also
 * preloaded, to stand in for the kernel's list of cards.
 *
 * Card N is there while the file $TEST_CARDS/cardN is. It reads "MODEL SOCKET CHANNELS". The card
 * appends what it plays to SOCKET.raw, and records a steady level, which is the socket's first
 * letter. A file SOCKET.xrun causes one underrun, and is removed.
 *
 * A fourth word gives it a flaw: "16bit"; "late", for 200 ms of delay of its own; or what its
 * driver does when it is unplugged: "hangs", "spins" or "aborts". */
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <stdbool.h>
#include <sys/file.h>
#include <sys/timerfd.h>

enum {
    MOST_CARDS = 8,
    RATE = 48000,
    TICK_NS = 2000000,
    PATH_SIZE = 512,
    LONGEST_FAILURE = 60 /* s */
};

typedef struct card {
    char model[32], socket[32], flaw[8];
    unsigned channels;
} card;

typedef struct {
    snd_pcm_ioplug_t io;
    snd_pcm_ioplug_callback_t calls;
    int number, file;
    card card;
    bool running, gone;
    int64_t started, moved; /* in frames */
} stream;

/* ALSA's own structures are closed, so a question is answered for the card last named or opened. */
static _Thread_local int asked_card, opened_card;

static const char *path_of(char path[PATH_SIZE], const char *name, const char *ending)
{
    snprintf(path, PATH_SIZE, "%s/%s%s", getenv("TEST_CARDS"), name, ending);
    return path;
}

static bool read_card(int number, card *card)
{
    char path[PATH_SIZE];
    char channels[8];
    FILE *file = fopen(path_of(path, "card", (char[]){(char)('0' + number), 0}), "re");
    card->flaw[0] = '\0';
    bool there = file && fscanf(file, "%31s %31s %7s %7s", card->model, card->socket, channels,
                                card->flaw) >= 3;
    if (file)
        fclose(file);
    card->channels = there ? (unsigned)strtoul(channels, NULL, 10) : 0;
    return there;
}

/* The list of cards. */

int snd_card_next(int *card)
{
    do
        ++*card;
    while (*card < MOST_CARDS && !read_card(*card, &(struct card){0}));
    *card = *card < MOST_CARDS ? *card : -1;
    return 0;
}

int snd_card_get_name(int card, char **name)
{
    struct card found;
    return read_card(card, &found) && asprintf(name, "%s", found.model) > 0 ? 0 : -ENODEV;
}

int snd_card_get_longname(int card, char **name)
{
    struct card found;
    return read_card(card, &found) && asprintf(name, "%s at %s", found.model, found.socket) > 0
               ? 0
               : -ENODEV;
}

int snd_ctl_open(snd_ctl_t **ctl, const char *name, int mode)
{
    asked_card = name[strlen("hw:")] - '0';
    *ctl = (snd_ctl_t *)&asked_card;
    return 0;
}

int snd_ctl_close(snd_ctl_t *ctl)
{
    return 0;
}

int snd_ctl_card_info(snd_ctl_t *ctl, snd_ctl_card_info_t *info)
{
    return 0;
}

const char *snd_ctl_card_info_get_name(const snd_ctl_card_info_t *obj)
{
    static _Thread_local card found;
    return read_card(asked_card, &found) ? found.model : "";
}

int snd_ctl_pcm_next_device(snd_ctl_t *ctl, int *device)
{
    *device = *device < 0 ? 0 : -1;
    return 0;
}

int snd_ctl_pcm_info(snd_ctl_t *ctl, snd_pcm_info_t *info)
{
    return 0;
}

const char *snd_pcm_info_get_name(const snd_pcm_info_t *obj)
{
    return "PCM";
}

int snd_pcm_info(snd_pcm_t *pcm, snd_pcm_info_t *info)
{
    asked_card = opened_card;
    return 0;
}

int snd_pcm_info_get_card(const snd_pcm_info_t *obj)
{
    return asked_card;
}

/* A stream. */

static int64_t frames_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * RATE + now.tv_nsec * RATE / 1000000000;
}

static int64_t clocked(const stream *self)
{
    return self->running ? frames_now() - self->started : 0;
}

/* What can be written or read without waiting. Beyond the buffer's size, it has run out. */
static int64_t available(const stream *self)
{
    bool plays = self->io.stream == SND_PCM_STREAM_PLAYBACK;
    return clocked(self) - self->moved + (plays ? (int64_t)self->io.buffer_size : 0);
}

static bool has_flaw(const stream *self, const char *flaw)
{
    return strcmp(self->card.flaw, flaw) == 0;
}

static void fail_badly(const stream *self)
{
    if (has_flaw(self, "aborts"))
        abort();
    if (has_flaw(self, "hangs"))
        sleep(LONGEST_FAILURE);
    for (time_t end = time(NULL) + LONGEST_FAILURE; has_flaw(self, "spins") && time(NULL) < end;)
        fputs("the card does not answer\n", stderr);
}

static bool is_gone(stream *self)
{
    card now;
    self->gone |= !read_card(self->number, &now) || strcmp(now.socket, self->card.socket) != 0;
    if (self->gone)
        fail_badly(self);
    return self->gone;
}

static int start(snd_pcm_ioplug_t *io)
{
    stream *self = io->private_data;
    self->started = frames_now();
    self->running = true;
    return 0;
}

static int stop(snd_pcm_ioplug_t *io)
{
    ((stream *)io->private_data)->running = false;
    return 0;
}

static int prepare(snd_pcm_ioplug_t *io)
{
    stream *self = io->private_data;
    self->running = false;
    self->moved = 0;
    return is_gone(self) ? -ENODEV : 0;
}

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *io)
{
    stream *self = io->private_data;
    char path[PATH_SIZE];
    if (is_gone(self)) {
        snd_pcm_ioplug_set_state(io, SND_PCM_STATE_DISCONNECTED);
        return (snd_pcm_sframes_t)(io->hw_ptr % io->buffer_size);
    }
    if (available(self) > (int64_t)io->buffer_size ||
        (self->running && unlink(path_of(path, self->card.socket, ".xrun")) == 0))
        return -EPIPE;
    return clocked(self) % (int64_t)io->buffer_size;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *io, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t size)
{
    stream *self = io->private_data;
    int32_t *samples = (int32_t *)areas->addr + offset * io->channels;
    size_t count = size * io->channels;
    if (io->stream == SND_PCM_STREAM_CAPTURE)
        for (size_t i = 0; i < count; i++)
            samples[i] = self->card.socket[0] << 8;
    else if (write(self->file, (char *)areas->addr + offset * areas->step / 8,
                   size * areas->step / 8) < 0)
        return -EIO;
    self->moved += (int64_t)size;
    return (snd_pcm_sframes_t)size;
}

static int delay(snd_pcm_ioplug_t *io, snd_pcm_sframes_t *delayp)
{
    const stream *self = io->private_data;
    *delayp = self->moved - clocked(self) + RATE / 5;
    return 0;
}

static int poll_revents(snd_pcm_ioplug_t *io, struct pollfd *pfd, unsigned int nfds,
                        unsigned short *revents)
{
    stream *self = io->private_data;
    uint64_t ticks = 0;
    unsigned short ready = io->stream == SND_PCM_STREAM_PLAYBACK ? POLLOUT : POLLIN;
    if (read(io->poll_fd, &ticks, sizeof ticks) < 0 && errno != EAGAIN)
        return -errno;
    *revents = available(self) >= (int64_t)io->period_size ? ready : 0;
    *revents = is_gone(self) ? POLLERR : *revents;
    return 0;
}

static int close_stream(snd_pcm_ioplug_t *io)
{
    stream *self = io->private_data;
    close(self->file);
    close(io->poll_fd);
    free(self);
    return 0;
}

static void limit(stream *self)
{
    snd_pcm_ioplug_t *io = &self->io;
    snd_pcm_ioplug_set_param_list(
        io, SND_PCM_IOPLUG_HW_ACCESS, io->stream == SND_PCM_STREAM_PLAYBACK ? 2 : 1,
        (unsigned[]){SND_PCM_ACCESS_RW_INTERLEAVED, SND_PCM_ACCESS_MMAP_INTERLEAVED});
    snd_pcm_ioplug_set_param_list(
        io, SND_PCM_IOPLUG_HW_FORMAT, 1,
        (unsigned[]){has_flaw(self, "16bit") ? SND_PCM_FORMAT_S16 : SND_PCM_FORMAT_S32});
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_CHANNELS, 1, &self->card.channels);
    snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_RATE, 1, (unsigned[]){RATE});
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 256, 1 << 19);
    snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_PERIODS, 2, 32);
}

static int open_stream(snd_pcm_t **pcm, const char *name, int number, snd_pcm_stream_t way,
                       int mode)
{
    char path[PATH_SIZE];
    card found;
    if (!read_card(number, &found))
        return -ENOENT;
    int file = open(path_of(path, found.socket, way == SND_PCM_STREAM_PLAYBACK ? ".raw" : ".in"),
                    O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    stream *self = flock(file, LOCK_EX | LOCK_NB) == 0 ? malloc(sizeof *self) : NULL;
    if (!self) {
        close(file);
        return -EBUSY;
    }
    *self = (stream){.io = {.version = SND_PCM_IOPLUG_VERSION,
                            .name = "test card",
                            .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC),
                            .poll_events = POLLIN,
                            .callback = &self->calls,
                            .private_data = self},
                     .calls = {.start = start,
                               .stop = stop,
                               .prepare = prepare,
                               .pointer = pointer,
                               .transfer = transfer,
                               .poll_revents = poll_revents,
                               .close = close_stream},
                     .number = number,
                     .file = file,
                     .card = found};
    self->calls.delay = has_flaw(self, "late") ? delay : NULL;
    timerfd_settime(self->io.poll_fd, 0, &(struct itimerspec){{0, TICK_NS}, {0, TICK_NS}}, NULL);
    int fault = snd_pcm_ioplug_create(&self->io, name, way, mode);
    if (fault < 0) {
        close_stream(&self->io);
        return fault;
    }
    limit(self);
    opened_card = number;
    *pcm = self->io.pcm;
    return 0;
}

/* NOLINTBEGIN: ALSA chooses these names. */
SND_PCM_PLUGIN_DEFINE_FUNC(test_card);

SND_PCM_PLUGIN_DEFINE_FUNC(test_card)
{
    snd_config_t *key = NULL;
    long number = 0;
    if (snd_config_search(conf, "card", &key) < 0 || snd_config_get_integer(key, &number) < 0)
        return -EINVAL;
    return open_stream(pcmp, name, (int)number, stream, mode);
}

SND_PCM_PLUGIN_SYMBOL(test_card)
/* NOLINTEND */
