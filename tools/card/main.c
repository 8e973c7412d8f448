/* showlock-card, the process that plays one sound card for a player. See system/card_share.h. */
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "system/card_stream.h"
#include "system/thread.h"
#include "tools/card/playback.h"

#define WATCH_INTERVAL (100 * SL_MILLISECOND)

/* Below the threads that send packets. One that runs for so long without a pause is spinning, and
 * the kernel ends it. */
enum { PRIORITY = 38, LONGEST_RUN_US = 200000 };

static sl_card_share *map_share(void)
{
    struct stat file;
    void *share = fstat(SL_CARD_SHARE_FD, &file) == 0
                      ? mmap(NULL, (size_t)file.st_size, PROT_READ | PROT_WRITE,
                             MAP_SHARED | MAP_POPULATE, SL_CARD_SHARE_FD, 0)
                      : MAP_FAILED;
    closefrom(SL_CARD_SHARE_FD);
    return share == MAP_FAILED ? NULL : share;
}

/* A thread of its own, since a library may hold the main one for good. */
static void *end_with_the_player(void *context)
{
    while (poll(&(struct pollfd){.fd = STDIN_FILENO}, 1, -1) != 1) {
    }
    _exit(0);
}

/* Left to itself, PortAudio fills up a card that takes no fewer channels by repeating the last. */
static size_t channels_for(const sl_card_request *request, const sl_card_facts *facts)
{
    return request->channels == 1 && request->doubles_mono
               ? 1
               : sl_max_size(request->channels, (size_t)facts->least_channels);
}

static bool open_card(sl_card_stream *stream, card_playback *playback, sl_error *err)
{
    sl_card_share *share = playback->share;
    const sl_card_request *request = &share->request;
    stream->config = (sl_card_stream_config){.use = SL_CARD_PLAYS,
                                             .device = request->device[0] ? request->device : NULL,
                                             .own = &request->own,
                                             .rate = request->rate,
                                             .latency = (double)request->buffer.n / request->rate,
                                             .callback = card_playback_run,
                                             .context = playback};
    if (!sl_card_stream_find(stream, err))
        return false;
    playback->channels = channels_for(request, &stream->facts);
    if (!sl_card_stream_open(stream, playback->channels, err))
        return false;
    share->answer = (sl_card_answer){
        .found = stream->found,
        .is_16_bit = stream->facts.is_16_bit,
        .latency = {llrint(Pa_GetStreamInfo(stream->stream)->outputLatency * request->rate)}};
    share->stage = SL_CARD_OPEN;
    return true;
}

/* The callback's thread inherits its priority from the one that starts it. The player has said so
 * if real-time scheduling is refused. */
static bool start_card(sl_card_stream *stream, sl_error *err)
{
    setrlimit(RLIMIT_RTTIME, &(struct rlimit){LONGEST_RUN_US, LONGEST_RUN_US});
    pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){PRIORITY});
    bool ok = sl_card_stream_start(stream, err);
    pthread_setschedparam(pthread_self(), SCHED_OTHER, &(struct sched_param){0});
    sl_lock_memory();
    return ok;
}

int main(void)
{
    sl_card_share *share = map_share();
    if (!share) {
        (void)fputs("showlock-card: showlock starts this program by itself\n", stderr);
        return 2;
    }
    if (share->request.version != SL_CARD_SHARE_VERSION)
        return SL_CARD_OTHER_VERSION;
    card_playback playback = {.share = share, .expected = -SL_NEVER, .broken = true};
    sl_card_stream stream = {0};
    pthread_t watcher;
    sl_error err;
    char go = 0;
    if (!sl_thread_start(&watcher, "watcher", 0, end_with_the_player, NULL, NULL, &err) ||
        !open_card(&stream, &playback, &err) ||
        (read(STDIN_FILENO, &go, 1) == 1 && !start_card(&stream, &err))) {
        sl_copy_name(share->answer.fault, sizeof share->answer.fault, err.text);
        share->stage = playback.channels ? SL_CARD_REFUSED : SL_CARD_MISSING;
        _exit(1);
    }
    while (Pa_IsStreamActive(stream.stream) == 1)
        sl_sleep_for(SL_NANOS(WATCH_INTERVAL));
    _exit(0); /* closing a card that has failed can take for ever */
}
