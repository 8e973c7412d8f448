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
    return mixer->samples &&
           (!output->open_ended ||
            (mixer->scratch = sl_alloc_resident(SL_LONGEST_CYCLE * room, sizeof(int32_t), err)));
}

void sl_mixer_free(sl_mixer *mixer)
{
    free(mixer->samples);
    free(mixer->scratch);
    mixer->samples = mixer->scratch = NULL;
}

static int32_t clipped(int64_t sample)
{
    return (int32_t)sl_clamp(sample, -FULL_SCALE, FULL_SCALE - 1);
}

static void add_block(const sl_mixer_config *config, const sl_cycle_event *due, int32_t *samples)
{
    const sl_cycle *cycle = due->cycle;
    int64_t from = sl_max(due->at.n, cycle->start.n);
    int64_t to = sl_min(due->at.n + due->event->length, cycle->end.n);
    size_t first = (size_t)due->track->first_channel;
    size_t channels = (size_t)due->track->channels;
    bool doubles = config->doubles_mono && cycle->selection->channels == 1;
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    sl_take(&in, (size_t)(from - due->at.n) * channels * 3);
    for (int64_t run = from; run < to; run++) {
        int32_t *frame = samples + (size_t)(run - cycle->start.n) * config->channels;
        for (size_t channel = first; channel < first + channels; channel++) {
            int64_t sample = sl_pcm_read(&in);
            if (channel < config->programme)
                frame[channel] = clipped(frame[channel] + sample);
            if (doubles)
                frame[1] = clipped(frame[1] + sample);
        }
    }
}

static void add_blocks(const sl_mixer_config *config, const sl_cycle *cycle, int32_t *samples)
{
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);)
        if (due.track->kind == SL_KIND_AUDIO)
            add_block(config, &due, samples);
}

static int32_t glide(int32_t dimmed, const sl_cycle *cycle, int64_t frames)
{
    return dimmed + (int32_t)sl_clamp(cycle->mix.dimmed[SL_MASTER_SOUND] - dimmed,
                                      -GLIDE_A_SAMPLE * frames, GLIDE_A_SAMPLE * frames);
}

/* Adds a deck at its level. The first that sounds needs no room beside the result. */
static void add_deck(sl_mixer *mixer, const sl_cycle *cycle, bool is_first)
{
    size_t frames = (size_t)(cycle->end.n - cycle->start.n);
    size_t channels = mixer->config.channels;
    int32_t dimmed = mixer->dimmed[cycle->zone];
    bool fades = cycle->is_outgoing || cycle->start.n < cycle->fade.from.n + cycle->fade.length.n;
    fades &= cycle->fade.length.n != 0;
    if (!fades && !dimmed && !cycle->mix.dimmed[SL_MASTER_SOUND]) {
        add_blocks(&mixer->config, cycle, mixer->samples);
        return;
    }
    int32_t *own = is_first ? mixer->samples : mixer->scratch;
    memset(own, 0, frames * channels * sizeof *own);
    add_blocks(&mixer->config, cycle, own);
    for (size_t i = 0; i < frames; i++) {
        dimmed = glide(dimmed, cycle, 1);
        int64_t level = SL_FULL - dimmed;
        if (fades)
            level =
                (int64_t)((double)level * sl_fade_gain(cycle->fade, cycle->is_outgoing,
                                                       SL_SAMPLES(cycle->start.n + (int64_t)i)));
        for (size_t at = i * channels; at < (i + 1) * channels; at++)
            mixer->samples[at] =
                clipped((is_first ? 0 : mixer->samples[at]) + own[at] * level / SL_FULL);
    }
}

static void add_decks(sl_mixer *mixer, const sl_cycle *cycles)
{
    sl_zones sounding = 0;
    for (const sl_cycle *cycle = cycles; cycle; cycle = cycle->next) {
        if (cycle->state != SL_PLAYING || !cycle->selection->channels)
            continue;
        add_deck(mixer, cycle, sounding == 0);
        sounding |= sl_zone_bit(cycle->zone);
    }
    for (const sl_cycle *cycle = cycles; cycle; cycle = cycle->next)
        if (!cycle->is_outgoing)
            mixer->dimmed[cycle->zone] = glide(
                mixer->dimmed[cycle->zone], cycle,
                sounding & sl_zone_bit(cycle->zone) ? cycle->end.n - cycle->start.n : SL_FULL);
}

size_t sl_mixer_channels_of(const sl_cycle *cycles)
{
    size_t channels = 0;
    for (; cycles; cycles = cycles->next)
        channels = sl_max_size(channels, cycles->selection->channels);
    return channels;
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
    add_decks(mixer, cycle);
    if (mixer->config.ltc)
        sl_timecoder_ltc(mixer->config.ltc, cycle, output->rate,
                         mixer->samples + mixer->config.ltc_channel, mixer->config.channels);
    if (mixer->config.sync != SL_NO_SYNC)
        put_sync(mixer, output, cycle);
}
