#include "formats/wire/sync_decoder.h"

#include <stdlib.h>

#include "base/bytes.h"

enum { STATUS_BITS = 0xF, HEADER_SAMPLES = 4 };

static void get_track_file(sl_cursor *in, sl_sync_track_file *file)
{
    file->edit_unit = (uint32_t)sl_get_be(in, 4);
    sl_get(in, file->uuid, sizeof file->uuid);
}

static bool read_payload(sl_cursor in, sl_sync_packet *packet)
{
    uint64_t status = sl_get_be(&in, 6) & STATUS_BITS;
    packet->edit_unit = (uint32_t)sl_get_be(&in, 4);
    packet->playout = (uint32_t)sl_get_be(&in, 4);
    packet->duration = (uint16_t)sl_get_be(&in, 2);
    uint64_t numerator = sl_get_be(&in, 4);
    uint64_t denominator = sl_get_be(&in, 4);
    packet->output_offset = (int32_t)sl_get_be(&in, 4);
    packet->screen_offset = (uint32_t)sl_get_be(&in, 4);
    get_track_file(&in, &packet->picture);
    get_track_file(&in, &packet->sound);
    sl_get(&in, packet->composition, sizeof packet->composition);
    if (status > SL_SYNC_PLAYING || packet->duration == 0 || numerator == 0 ||
        denominator < numerator || denominator > INT32_MAX)
        return false;
    packet->status = (sl_sync_status)status;
    packet->rate = (uint32_t)((denominator + numerator / 2) / numerator);
    return llabs(packet->output_offset) <= packet->rate / 2 &&
           packet->screen_offset <= packet->rate / 2;
}

int64_t sl_sync_decode(sl_sync_decoder *decoder, int32_t sample, sl_sync_packet *packet)
{
    bool is_tail = decoder->taken % 2;
    if (sample == SL_SYNC_MARKER ||
        (decoder->taken &&
         (is_tail ? sample != -decoder->lead : sample < 0 || sample > UINT16_MAX))) {
        decoder->invalid += decoder->taken > 1;
        decoder->taken = sample == SL_SYNC_MARKER;
        decoder->length = SL_SYNC_SAMPLES;
        decoder->lead = sample;
        return 0;
    }
    if (decoder->taken == 0)
        return 0;
    if (!is_tail && decoder->taken < SL_SYNC_SAMPLES) {
        decoder->payload[decoder->taken] = (uint8_t)(sample >> 8);
        decoder->payload[decoder->taken + 1] = (uint8_t)sample;
    }
    if (decoder->taken == 2)
        decoder->length = HEADER_SAMPLES + 2 * (int64_t)sample;
    decoder->lead = sample;
    if (++decoder->taken < decoder->length)
        return 0;
    decoder->taken = 0;
    bool valid = decoder->length >= SL_SYNC_SAMPLES &&
                 read_payload(sl_cursor_over(decoder->payload, sizeof decoder->payload), packet);
    decoder->invalid += !valid;
    return valid ? decoder->length : 0;
}
