#include "formats/wire/avtp.h"

size_t sl_am824_stamped_block(uint8_t first_block, int rate)
{
    size_t syt_interval = rate == 96000 ? 16 : 8;
    return (syt_interval - first_block % syt_interval) % syt_interval;
}

void sl_am824_write(sl_buffer *out, const sl_am824 *packet, const int32_t *samples)
{
    size_t count = packet->channels * packet->blocks;
    sl_put_u8(out, 0x00); /* subtype: IEC 61883 */
    sl_put_u8(out, 0x80U | packet->stamped);
    sl_put_u8(out, packet->sequence);
    sl_put_u8(out, packet->uncertain);
    sl_put_be(out, packet->stream, 8);
    sl_put_be(out, packet->stamped ? packet->stamp : 0, 4);
    sl_put_be(out, 0, 4); /* gateway info */
    sl_put_be(out, 8 + 4 * count, 2);
    sl_put_be(out, 0x5FA0, 2); /* a CIP header follows; the source is native AVTP */

    sl_put_u8(out, 0x3F);
    sl_put_u8(out, packet->channels);
    sl_put_u8(out, 0);
    sl_put_u8(out, packet->first_block);
    sl_put_u8(out, 0x90); /* format: audio and music */
    sl_put_u8(out, packet->rate == 96000 ? 4 : 2);
    sl_put_be(out, 0xFFFF, 2); /* SYT is not used */
    for (size_t i = 0; i < count; i++)
        sl_put_be(out, 0x40000000U | ((uint32_t)samples[i] & 0xFFFFFF), 4);
}

void sl_avtp_set_sequence(sl_buffer *packet, size_t start, uint8_t sequence)
{
    sl_patch_be(packet, start + 2, sequence, 1);
}

void sl_avtp_write_ethernet(sl_buffer *out, const uint8_t to[6], const uint8_t from[6],
                            unsigned priority, unsigned vlan)
{
    sl_put(out, to, 6);
    sl_put(out, from, 6);
    sl_put_be(out, 0x8100, 2);
    sl_put_be(out, priority << 13 | vlan, 2);
    sl_put_be(out, SL_AVTP_ETHERTYPE, 2);
}
