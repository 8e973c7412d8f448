/* Bounds-checked cursors. Failure is sticky: a read past the end gives zeros and a write that does
 * not fit is dropped, so a codec does all its work and tests `failed` once.
 * Everything is real-time safe, except writing to a buffer that grows. */
#ifndef SL_BASE_BYTES_H
#define SL_BASE_BYTES_H

#include <string.h>

#include "base/util.h"

typedef struct {
    const uint8_t *at;
    size_t left;
    bool failed;
} sl_cursor;

static inline sl_cursor sl_cursor_over(const void *data, size_t size)
{
    return (sl_cursor){.at = data, .left = data ? size : 0};
}

/* Steps over `size` bytes and returns a cursor over just those. */
static inline sl_cursor sl_take(sl_cursor *in, uint64_t size)
{
    if (in->failed || size > in->left) {
        in->failed = true;
        in->left = 0;
        return *in;
    }
    sl_cursor part = sl_cursor_over(in->at, size);
    if (size) {
        in->at += size;
        in->left -= size;
    }
    return part;
}

static inline void sl_get(sl_cursor *in, void *to, size_t size)
{
    sl_cursor part = sl_take(in, size);
    if (part.failed || !part.at)
        memset(to, 0, size);
    else if (size)
        memcpy(to, part.at, size);
}

/* Unsigned integers of 1 to 8 bytes, big- and little-endian. */
static inline uint64_t sl_get_be(sl_cursor *in, size_t size)
{
    sl_cursor part = sl_take(in, size);
    uint64_t value = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < part.left; i++)
        value = value << 8 | part.at[i];
    return value;
}

static inline uint64_t sl_get_le(sl_cursor *in, size_t size)
{
    sl_cursor part = sl_take(in, size);
    uint64_t value = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < part.left; i++)
        value |= (uint64_t)part.at[i] << (8 * i);
    return value;
}

static inline uint8_t sl_get_u8(sl_cursor *in)
{
    return (uint8_t)sl_get_le(in, 1);
}

/* Whether what is left begins with these bytes. Does not advance. */
static inline bool sl_starts_with(sl_cursor in, const void *bytes, size_t size)
{
    return size == 0 || (in.at && bytes && in.left >= size && memcmp(in.at, bytes, size) == 0);
}

/* A zeroed sl_buffer is empty and grows on the heap; sl_buffer_over() gives one that cannot. */
typedef struct {
    uint8_t *data;
    size_t size, capacity;
    bool fixed, failed;
} sl_buffer;

static inline sl_buffer sl_buffer_over(void *data, size_t capacity)
{
    return (sl_buffer){.data = data, .capacity = capacity, .fixed = true};
}

static inline sl_cursor sl_buffer_cursor(const sl_buffer *buffer)
{
    return sl_cursor_over(buffer->data, buffer->size);
}

/* Empties the buffer and keeps its memory. */
static inline void sl_buffer_clear(sl_buffer *buffer)
{
    buffer->size = 0;
    buffer->failed = false;
}

/* Makes room for `extra` more bytes, or marks the buffer failed. */
bool sl_buffer_reserve(sl_buffer *buffer, size_t extra);
void sl_buffer_free(sl_buffer *buffer);

/* Appends `size` bytes for the caller to fill. NULL on failure. */
static inline uint8_t *sl_extend(sl_buffer *out, size_t size)
{
    if (out->failed || !out->data || size > out->capacity - out->size) {
        out->failed |= out->fixed;
        if (out->fixed || !sl_buffer_reserve(out, size))
            return NULL;
    }
    out->size += size;
    return out->data + out->size - size;
}

static inline void sl_put(sl_buffer *out, const void *data, size_t size)
{
    uint8_t *to = sl_extend(out, size);
    if (to && data && size)
        memcpy(to, data, size);
}

static inline void sl_put_zeros(sl_buffer *out, size_t size)
{
    uint8_t *to = sl_extend(out, size);
    if (to)
        memset(to, 0, size);
}

/* Overwrites an integer that was written before, once its value is known. */
static inline void sl_patch_be(sl_buffer *out, size_t offset, uint64_t value, size_t size)
{
    if (out->failed || offset + size > out->size)
        return;
    uint8_t *to = out->data + offset;
#pragma GCC unroll 8
    for (size_t i = 0; i < size; i++)
        to[i] = (uint8_t)(value >> (8 * (size - 1 - i)));
}

static inline void sl_patch_le(sl_buffer *out, size_t offset, uint64_t value, size_t size)
{
    if (out->failed || offset + size > out->size)
        return;
    uint8_t *to = out->data + offset;
#pragma GCC unroll 8
    for (size_t i = 0; i < size; i++)
        to[i] = (uint8_t)(value >> (8 * i));
}

/* Appends the low `size` bytes of `value`. */
static inline void sl_put_be(sl_buffer *out, uint64_t value, size_t size)
{
    if (sl_extend(out, size))
        sl_patch_be(out, out->size - size, value, size);
}

static inline void sl_put_le(sl_buffer *out, uint64_t value, size_t size)
{
    if (sl_extend(out, size))
        sl_patch_le(out, out->size - size, value, size);
}

static inline void sl_put_u8(sl_buffer *out, uint64_t value)
{
    sl_put_le(out, value, 1);
}

/* FNV-1a: tells contents apart, but not against someone who wants them confused. */
uint64_t sl_digest(sl_cursor in);

#endif
