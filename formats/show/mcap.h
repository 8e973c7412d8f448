/* The part of MCAP's record framing that the show reader and writer share. */
#ifndef SL_FORMATS_SHOW_MCAP_H
#define SL_FORMATS_SHOW_MCAP_H

#include <libdeflate.h>

#include "base/bytes.h"

#define SL_MCAP_MAGIC "\x89MCAP0\r\n"
#define SL_SHOW_PROFILE "showlock"
#define SL_SHOW_MANIFEST "manifest.json"
#define SL_SHOW_OPENING "opening.json"

enum {
    SL_MCAP_HEADER = 0x01,
    SL_MCAP_FOOTER = 0x02,
    SL_MCAP_CHANNEL = 0x04,
    SL_MCAP_MESSAGE = 0x05,
    SL_MCAP_CHUNK = 0x06,
    SL_MCAP_MESSAGE_INDEX = 0x07,
    SL_MCAP_CHUNK_INDEX = 0x08,
    SL_MCAP_ATTACHMENT = 0x09,
    SL_MCAP_ATTACHMENT_INDEX = 0x0A,
    SL_MCAP_STATISTICS = 0x0B,
    SL_MCAP_SUMMARY_OFFSET = 0x0E,
    SL_MCAP_DATA_END = 0x0F,

    SL_MCAP_MAGIC_SIZE = 8,
    SL_MCAP_PREFIX_SIZE = 9,
    SL_MCAP_DATA_END_SIZE = 13,
    SL_MCAP_TAIL_SIZE = 37, /* the footer and the closing magic */

    SL_LARGEST_CHUNK = 256 << 20, /* unpacked */
};

/* Starts a record; sl_mcap_end() takes the result and fills in the length. */
static inline size_t sl_mcap_begin(sl_buffer *out, uint8_t opcode)
{
    sl_put_u8(out, opcode);
    sl_put_le(out, 0, 8);
    return out->size;
}

static inline void sl_mcap_end(sl_buffer *out, size_t body)
{
    sl_patch_le(out, body - 8, out->size - body, 8);
}

static inline void sl_mcap_put_string(sl_buffer *out, const char *text)
{
    sl_put_le(out, strlen(text), 4);
    sl_put(out, text, strlen(text));
}

/* Steps over one record. False at the end, and with `in` failed if the record overruns. */
static inline bool sl_mcap_next(sl_cursor *in, uint8_t *opcode, sl_cursor *body)
{
    if (in->left == 0)
        return false;
    *opcode = sl_get_u8(in);
    *body = sl_take(in, sl_get_le(in, 8));
    return !in->failed;
}

/* Steps over a string, a map or an array. */
static inline sl_cursor sl_mcap_field(sl_cursor *in)
{
    return sl_take(in, sl_get_le(in, 4));
}

static inline bool sl_mcap_is(sl_cursor field, const char *text)
{
    return field.left == strlen(text) && sl_starts_with(field, text, field.left);
}

static inline uint32_t sl_crc32(uint32_t so_far, const void *data, size_t size)
{
    return size ? libdeflate_crc32(so_far, data, size) : so_far;
}

#endif
