#include "formats/wire/klv.h"

#include <strings.h>

#include "base/text.h"

uint64_t sl_get_ber(sl_cursor *in)
{
    uint8_t first = sl_get_u8(in);
    if (first < 0x80)
        return first;
    in->failed |= first > 0x88;
    return sl_get_be(in, first & 0x7FU);
}

void sl_put_ber(sl_buffer *out, uint64_t length, size_t size)
{
    sl_put_u8(out, 0x80 + size - 1);
    sl_put_be(out, length, size - 1);
}

bool sl_klv_read(sl_cursor *in, sl_klv *triplet)
{
    sl_get(in, triplet->key, SL_KEY_SIZE);
    triplet->length = sl_get_ber(in);
    return !in->failed && memcmp(triplet->key, SL_UL_PREFIX, 4) == 0;
}

void sl_klv_write(sl_buffer *out, const char *rest, uint64_t length)
{
    sl_put(out, SL_UL_PREFIX, 4);
    sl_put(out, rest, SL_KEY_SIZE - 4);
    sl_put_ber(out, length, length >> 24 ? 9 : 4);
}

bool sl_key_starts(const uint8_t key[SL_KEY_SIZE], const char *rest, size_t size)
{
    return memcmp(key, SL_UL_PREFIX, 4) == 0 && memcmp(key + 4, rest, 3) == 0 &&
           memcmp(key + 8, rest + 4, size - 4) == 0;
}

bool sl_parse_label(const char *text, uint8_t label[SL_KEY_SIZE])
{
    static const char *const prefixes[] = {"urn:smpte:ul:", "urn:uuid:"};
    for (size_t i = 0; i < SL_COUNT(prefixes); i++)
        if (strncasecmp(text, prefixes[i], strlen(prefixes[i])) == 0)
            return sl_parse_hex(text + strlen(prefixes[i]), label, SL_KEY_SIZE);
    return sl_parse_hex(text, label, SL_KEY_SIZE);
}
