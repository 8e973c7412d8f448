/* The osc and text outputs: the messages of a show's cues, each on its sample. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/text.h"
#include "formats/wire/messages.h"
#include "outputs/output.h"
#include "system/tcp.h"
#include "system/thread.h"

#define REDIAL SL_SECOND
#define CONNECT_TIMEOUT (3 * SL_SECOND)

enum { WAITING_PACKETS = 256, LARGEST_PACKET = 1024, SETTLING_MS = 500 };
enum { UDP, TCP };

typedef struct {
    sl_route route;
    const char *only;
    int over, end;

    /* The real-time thread may write to `fd` at any time, so new connections take its number. */
    bool has_socket, dialling, connected;
    int fd;
    sl_address peer;
    sl_nanos dialled;
} cues;

static const sl_option both_options[] = {
    {"to", "ADDR:PORT", "send to this; over UDP, to several joined by +", NULL, SL_OPTION_TEXT,
     .offset = offsetof(cues, route.to)},
    {"only", "TEXT", "only the messages that begin with this", NULL, SL_OPTION_TEXT,
     .offset = offsetof(cues, only)},
    {0},
};

static const sl_option text_options[] = {
    {.type = SL_OPTION_GROUP, .group = both_options},
    {"over", "udp|tcp", "how the lines travel", "udp", SL_OPTION_CHOICE,
     .offset = offsetof(cues, over)},
    {"end", "crlf|cr|lf|none", "what ends a line", "crlf", SL_OPTION_CHOICE,
     .offset = offsetof(cues, end)},
    {0},
};

static bool write_message(const sl_output *output, const sl_cue *cue, sl_buffer *message,
                          sl_error *err)
{
    static const char *const ends[] = {"\r\n", "\r", "\n", ""};
    const cues *self = output->state;
    bool is_osc = strcmp(output->driver->name, "osc") == 0;
    const char *text = is_osc ? cue->osc : cue->text;
    if (!*text || (self->only && strncmp(text, self->only, strlen(self->only)) != 0))
        return true;
    if (is_osc)
        return sl_osc_write(message, text, err);
    return sl_text_write(message, text, err) && sl_text_write(message, ends[self->end], err);
}

/* A selection's own is a message for each item and cue; an empty one where there is none. */
static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    const sl_playlist *playlist = selection->playlist;
    sl_buffer **messages = selection->own = sl_alloc(playlist->count, sizeof(sl_buffer *), err);
    for (size_t i = 0; messages && i < playlist->count; i++) {
        const sl_manifest *show = playlist->items[i].show;
        if (!(messages[i] = sl_alloc(show->cue_count, sizeof(sl_buffer), err)))
            return false;
        for (size_t c = 0; c < show->cue_count; c++) {
            if (!write_message(output, &show->cues[c], &messages[i][c], err))
                return sl_fail_at(err, "%s: cue '%s'", show->title, show->cues[c].name);
            needs->has_work |= messages[i][c].size > 0;
        }
    }
    return messages != NULL;
}

static void release(sl_selection *selection)
{
    sl_buffer **messages = selection->own;
    for (size_t i = 0; messages && i < selection->playlist->count; i++) {
        for (size_t c = 0; messages[i] && c < selection->playlist->items[i].show->cue_count; c++)
            sl_buffer_free(&messages[i][c]);
        free(messages[i]);
    }
    free(messages);
}

static bool read_destinations(cues *self, sl_error *err)
{
    sl_address destinations[SL_MOST_DESTINATIONS];
    int count = self->route.to ? sl_route_destinations(&self->route, destinations, err) : 0;
    if (count <= 0)
        return count == 0 && sl_misuse(err, "say where it goes: to=ADDR:PORT");
    for (int i = 0; i < count; i++)
        if (destinations[i].port == 0)
            return sl_misuse(err, "to: name the port too, as in 192.0.2.20:53000");
    self->peer = destinations[0];
    return count == 1 || self->over == UDP ||
           sl_misuse(err, "to: over TCP it takes one address; add another output");
}

static void hang_up(sl_output *output, const char *why)
{
    cues *self = output->state;
    char fault[160];
    sl_format(fault, sizeof fault, "not connected: %s", why);
    output->host->health(output, fault);
    self->dialling = self->connected = false;
    shutdown(self->fd, SHUT_RDWR);
}

static void dial(sl_output *output)
{
    cues *self = output->state;
    int fd = sl_tcp_dial(&self->peer);
    self->dialled = sl_monotonic_now();
    self->dialling = fd >= 0 && dup3(fd, self->fd, O_CLOEXEC) >= 0;
    if (!self->dialling)
        hang_up(output, strerror(errno));
    if (fd >= 0)
        close(fd);
}

static bool open_cues(sl_output *output, sl_error *err)
{
    cues *self = output->state;
    output->caps = (sl_output_caps){.lookahead = {1},
                                    .max_late = {SL_SECOND},
                                    .tells_cues = true,
                                    .packets = WAITING_PACKETS,
                                    .packet_size = LARGEST_PACKET,
                                    .precise = true};
    if (!read_destinations(self, err))
        return false;
    if (self->over == UDP || output->dry)
        return output->host->connect(output, &self->route, NULL, err);
    self->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    self->has_socket = self->fd >= 0;
    if (!self->has_socket)
        return sl_fail(err, "cannot make a socket: %s", strerror(errno));
    dial(output);
    return true;
}

static void queue_messages(sl_output *output, const sl_cycle *cycle)
{
    sl_buffer *const *all = cycle->selection->own;
    const sl_buffer *messages = all ? all[cycle->item - cycle->selection->playlist->items] : NULL;
    size_t next = 0;
    sl_samples at;
    while (messages && sl_cycle_next_cue(cycle, &next, &at)) {
        const sl_buffer *message = &messages[next - 1];
        sl_packet *packet =
            message->size ? output->host->packet(output, sl_nanos_of(at, output->rate), 0) : NULL;
        if (packet)
            sl_put(&packet->bytes, message->data, message->size);
    }
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    for (; cycle; cycle = cycle->next)
        queue_messages(output, cycle);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    const cues *self = output->state;
    if (self->has_socket && send(self->fd, packet->bytes.data, packet->bytes.size,
                                 MSG_DONTWAIT | MSG_NOSIGNAL) != (ssize_t)packet->bytes.size)
        output->skipped++;
}

static void await_connection(sl_output *output, int millis)
{
    cues *self = output->state;
    int fault = sl_tcp_outcome(self->fd, millis);
    if (fault == EINPROGRESS && sl_monotonic_now().ns - self->dialled.ns < CONNECT_TIMEOUT)
        return;
    self->dialling = false;
    self->connected = fault == 0;
    if (fault)
        hang_up(output, strerror(fault == EINPROGRESS ? ETIMEDOUT : fault));
    else
        output->host->health(output, NULL);
}

static void wait_for_connection(sl_output *output)
{
    if (((const cues *)output->state)->dialling)
        await_connection(output, SETTLING_MS);
}

/* Replies are read and dropped, so that the peer is never held up by them. */
static void poll_output(sl_output *output)
{
    cues *self = output->state;
    if (self->connected) {
        char replies[4096];
        ssize_t size = recv(self->fd, replies, sizeof replies, MSG_DONTWAIT);
        if (size == 0 || (size < 0 && errno != EAGAIN))
            hang_up(output, size ? strerror(errno) : "the other end has closed");
    } else if (self->dialling) {
        await_connection(output, 0);
    } else if (self->has_socket && sl_monotonic_now().ns - self->dialled.ns >= REDIAL) {
        dial(output);
    }
}

static void close_cues(sl_output *output)
{
    cues *self = output->state;
    if (self->has_socket)
        close(self->fd);
}

const sl_driver sl_osc_driver = {
    .name = "osc",
    .summary = "the OSC messages of a show's cues",
    .example = "osc:to=192.0.2.20:53000",
    .always = true,
    .options = both_options,
    .state_size = sizeof(cues),
    .open = open_cues,
    .prepare = prepare,
    .release = release,
    .process = process,
    .close = close_cues,
};

const sl_driver sl_text_driver = {
    .name = "text",
    .summary = "the lines of text of a show's cues, over UDP or TCP",
    .example = "text:to=192.0.2.21:4999,over=tcp,end=cr",
    .always = true,
    .options = text_options,
    .state_size = sizeof(cues),
    .open = open_cues,
    .wait = wait_for_connection,
    .prepare = prepare,
    .release = release,
    .process = process,
    .sending = sending,
    .poll = poll_output,
    .close = close_cues,
};
