#include "formats/wire/maap.h"

enum { VERSION = 1, DATA_SIZE = 16 };

static void put_range(sl_buffer *out, sl_maap_range range)
{
    sl_put_be(out, range.start << 16 | range.count, 8);
}

static sl_maap_range get_range(sl_cursor *in)
{
    uint64_t both = sl_get_be(in, 8);
    return (sl_maap_range){both >> 16, (uint16_t)both};
}

void sl_maap_write(sl_buffer *out, const sl_maap *message)
{
    sl_put_u8(out, SL_MAAP_SUBTYPE);
    sl_put_u8(out, message->type);
    sl_put_be(out, VERSION << 11 | DATA_SIZE, 2);
    sl_put_zeros(out, 8); /* no stream */
    put_range(out, message->requested);
    put_range(out, message->conflict);
}

bool sl_maap_read(sl_cursor in, sl_maap *message)
{
    uint8_t subtype = sl_get_u8(&in);
    uint8_t type = sl_get_u8(&in) & 0x7F; /* with the AVTP version, which must be 0 */
    sl_take(&in, 10);
    message->requested = get_range(&in);
    message->conflict = get_range(&in);
    if (in.failed || subtype != SL_MAAP_SUBTYPE || type < SL_MAAP_PROBE || type > SL_MAAP_ANNOUNCE)
        return false;
    message->type = (sl_maap_type)type;
    return true;
}
