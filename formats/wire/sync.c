#include "formats/wire/sync.h"

#include "base/bytes.h"

enum { MARKER = 0xAAF0, START_BIT = 0x10000, WORDS = SL_SYNC_SAMPLES / 2 };

static void put_track_file(sl_buffer *out, const sl_sync_track_file *file)
{
    sl_put_be(out, file->edit_unit, 4);
    sl_put(out, file->uuid, sizeof file->uuid);
}

void sl_sync_encode(const sl_sync_packet *packet, int32_t samples[SL_SYNC_SAMPLES])
{
    uint8_t payload[WORDS * 2];
    sl_buffer out = sl_buffer_over(payload, sizeof payload);
    sl_put_be(&out, MARKER, 2);
    sl_put_be(&out, WORDS - 2, 2);
    sl_put_be(&out, packet->status, 2);
    sl_put_be(&out, packet->edit_unit, 4);
    sl_put_be(&out, packet->playout, 4);
    sl_put_be(&out, packet->duration, 2);
    sl_put_be(&out, 1, 4);
    sl_put_be(&out, packet->rate, 4);
    sl_put_be(&out, (uint32_t)packet->output_offset, 4);
    sl_put_be(&out, packet->screen_offset, 4);
    put_track_file(&out, &packet->picture);
    put_track_file(&out, &packet->sound);
    sl_put(&out, packet->composition, sizeof packet->composition);

    sl_cursor words = sl_buffer_cursor(&out);
    for (size_t i = 0; i < WORDS; i++) {
        samples[2 * i] = (int32_t)sl_get_be(&words, 2) | (i == 0 ? START_BIT : 0);
        samples[2 * i + 1] = -samples[2 * i];
    }
}
