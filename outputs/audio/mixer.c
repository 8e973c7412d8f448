#include "outputs/audio/mixer.h"

#include <stdlib.h>

#include "formats/show/payload.h"
#include "formats/wire/sync.h"

enum { FULL_SCALE = 1 << 23, GLIDE_A_SAMPLE = 64 };

bool sl_mixer_init(sl_mixer *mixer, const sl_mixer_config *config, sl_output *output, sl_error *err)
{
    *mixer = (sl_mixer){.config = *config};
    output->caps.sync = mixer->config.sync != SL_NO_SYNC;
    output->caps.tells_time = mixer->config.ltc != NULL;
    /* One edit unit that says "stopped" follows the end. */
    const sl_playlist *playlist = output->selection->playlist;
    for (size_t i = 0; output->caps.sync && i < playlist->count; i++) {
        sl_ratio edit_rate = playlist->items[i].show->base.edit_rate;
        output->caps.tail.n =
            sl_max(output->caps.tail.n, sl_scale_floor(output->rate, edit_rate.den, edit_rate.num));
    }
    size_t room = output->open_ended ? SL_MOST_MIXED : config->channels;
    mixer->samples = sl_alloc_resident(SL_LONGEST_CYCLE * room, sizeof(int32_t), err);
    return mixer->samples != NULL;
}

void sl_mixer_free(sl_mixer *mixer)
{
    free(mixer->samples);
    mixer->samples = NULL;
}

static void add_block(sl_mixer *mixer, const sl_cycle *cycle, const sl_cycle_event *due)
{
    int64_t from = sl_max(due->at.n, cycle->start.n);
    int64_t to = sl_min(due->at.n + due->event->length, cycle->end.n);
    size_t first = (size_t)due->track->first_channel;
    size_t channels = (size_t)due->track->channels;
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    sl_take(&in, (size_t)(from - due->at.n) * channels * 3);
    for (int64_t run = from; run < to; run++) {
        int32_t *frame = mixer->samples + (size_t)(run - cycle->start.n) * mixer->config.channels;
        for (size_t channel = first; channel < first + channels; channel++) {
            int64_t sample = sl_pcm_read(&in);
            if (channel < mixer->config.programme)
                frame[channel] =
                    (int32_t)sl_clamp(frame[channel] + sample, -FULL_SCALE, FULL_SCALE - 1);
        }
    }
}

static void apply_level(sl_mixer *mixer, size_t frames, int32_t dimmed)
{
    for (size_t i = 0; i < frames && (dimmed || mixer->dimmed); i++) {
        int32_t *frame = mixer->samples + i * mixer->config.channels;
        mixer->dimmed += (int32_t)sl_clamp(dimmed - mixer->dimmed, -GLIDE_A_SAMPLE, GLIDE_A_SAMPLE);
        for (size_t channel = 0; channel < mixer->config.channels; channel++)
            frame[channel] =
                (int32_t)((int64_t)frame[channel] * (SL_FULL - mixer->dimmed) / SL_FULL);
    }
}

static sl_sync_track_file track_file_at(const sl_reel_asset *asset, int64_t into_reel)
{
    sl_sync_track_file file = {.edit_unit = SL_SYNC_NO_TRACK_FILE};
    if (asset && into_reel < asset->units) {
        file.edit_unit = (uint32_t)(asset->entry + into_reel);
        memcpy(file.uuid, asset->id, sizeof file.uuid);
    }
    return file;
}

static void encode_sync(const sl_output *output, const sl_cycle *cycle, int32_t *samples)
{
    static const sl_sync_status statuses[] = {
        [SL_STOPPED] = SL_SYNC_STOPPED,
        [SL_PAUSED] = SL_SYNC_PAUSED,
        [SL_PLAYING] = SL_SYNC_PLAYING,
        [SL_ENDED] = SL_SYNC_STOPPED,
    };
    const sl_playlist *playlist = cycle->selection->playlist;
    const sl_playlist_item *item =
        &playlist->items[sl_playlist_item_of_unit(playlist, cycle->unit.index)];
    const sl_reel *reel = sl_manifest_reel_at(item->show, cycle->unit.index - item->first_unit);
    int64_t into_reel = reel ? cycle->unit.index - item->first_unit - reel->first_unit : 0;
    sl_sync_packet packet = {
        .status = statuses[cycle->state],
        .edit_unit = (uint32_t)cycle->unit.index,
        .playout = sl_playout_of(output->playout, playlist),
        .duration = (uint16_t)cycle->unit.length.n,
        .rate = (uint32_t)output->rate,
        .output_offset = (int32_t)output->output_offset.n,
        .screen_offset = (uint32_t)output->screen_offset.n,
        .picture = track_file_at(reel ? &reel->picture : NULL, into_reel),
        .sound = track_file_at(reel ? &reel->sound : NULL, into_reel),
    };
    memcpy(packet.composition, item->show->uuid, sizeof packet.composition);
    sl_sync_encode(&packet, samples);
}

static void put_sync(sl_mixer *mixer, const sl_output *output, const sl_cycle *cycle)
{
    int32_t packet[SL_SYNC_SAMPLES] = {0};
    int64_t into_unit = cycle->start.n - cycle->unit.start.n;
    if (into_unit < SL_SYNC_SAMPLES && !cycle->empty)
        encode_sync(output, cycle, packet);
    for (int64_t i = 0; i < cycle->end.n - cycle->start.n; i++)
        mixer->samples[(size_t)i * mixer->config.channels + (size_t)mixer->config.sync] =
            into_unit + i < SL_SYNC_SAMPLES ? packet[into_unit + i] : 0;
}

void sl_mixer_run(sl_mixer *mixer, const sl_output *output, const sl_cycle *cycle)
{
    assert(cycle->end.n - cycle->start.n <= SL_LONGEST_CYCLE);
    size_t frames = (size_t)(cycle->end.n - cycle->start.n);
    memset(mixer->samples, 0, frames * mixer->config.channels * sizeof *mixer->samples);
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);)
        if (due.track->kind == SL_KIND_AUDIO)
            add_block(mixer, cycle, &due);
    apply_level(mixer, frames, cycle->mix.dimmed[SL_MASTER_SOUND]);
    if (mixer->config.ltc)
        sl_timecoder_ltc(mixer->config.ltc, cycle, output->rate,
                         mixer->samples + mixer->config.ltc_channel, mixer->config.channels);
    if (mixer->config.sync != SL_NO_SYNC)
        put_sync(mixer, output, cycle);
}
