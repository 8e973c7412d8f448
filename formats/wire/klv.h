/* KLV triplets (SMPTE ST 336). */
#ifndef SL_FORMATS_WIRE_KLV_H
#define SL_FORMATS_WIRE_KLV_H

#include "base/bytes.h"

#define SL_UL_PREFIX "\x06\x0E\x2B\x34"

enum { SL_KEY_SIZE = 16, SL_LONGEST_KLV_HEADER = SL_KEY_SIZE + 9 };

typedef struct {
    uint8_t key[SL_KEY_SIZE];
    uint64_t length; /* of the value */
} sl_klv;

/* A BER length. */
uint64_t sl_get_ber(sl_cursor *in);

/* Steps over such a length and its value, and returns a cursor over the value. */
static inline sl_cursor sl_take_ber(sl_cursor *in)
{
    return sl_take(in, sl_get_ber(in));
}

/* Writes one in the long form, `size` bytes in all. */
void sl_put_ber(sl_buffer *out, uint64_t length, size_t size);

/* Reads a key and a length; the value follows. False if they are cut off, or are not those. */
bool sl_klv_read(sl_cursor *in, sl_klv *triplet);

/* Writes a key, of which `rest` gives the 12 bytes after the prefix, and a length of 4 bytes or, if
 * it needs them, 9. */
void sl_klv_write(sl_buffer *out, const char *rest, uint64_t length);

/* Compares the start of a key after the prefix, but for the registry version, which varies. */
bool sl_key_starts(const uint8_t key[SL_KEY_SIZE], const char *rest, size_t size);

#define SL_KEY_IS(key, rest) sl_key_starts(key, rest, sizeof(rest) - 1)

/* Reads a universal label or a UUID, with or without its urn: prefix. */
bool sl_parse_label(const char *text, uint8_t label[SL_KEY_SIZE]);

#endif
